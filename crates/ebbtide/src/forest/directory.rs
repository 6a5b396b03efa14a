//! The node that each of hecs's ids was last given.

use super::NONE;

/// Pages are made on demand, since most of a world's ids may never be a destroyable's.
const PAGE: usize = 1024;

#[derive(Default)]
pub(super) struct Directory {
    pages: Vec<Option<Box<[u32; PAGE]>>>,
}

impl Directory {
    /// The node may have been freed or reused since.
    #[inline]
    pub(super) fn get(&self, id: u32) -> u32 {
        let page = self.pages.get(id as usize / PAGE).and_then(Option::as_ref);
        page.map_or(NONE, |page| page[id as usize % PAGE])
    }

    /// The nodes of the 64 ids from `word * 64` on.
    #[inline]
    pub(super) fn word(&self, word: u32) -> &[u32; 64] {
        let page = self.pages.get(word as usize * 64 / PAGE).and_then(Option::as_ref);
        page.map_or(&[NONE; 64], |page| &page.as_chunks().0[word as usize % (PAGE / 64)])
    }

    #[inline]
    pub(super) fn replace(&mut self, id: u32, node: u32) -> u32 {
        let page = match self.pages.get_mut(id as usize / PAGE) {
            Some(Some(page)) => page,
            _ => self.add_page(id as usize / PAGE),
        };
        std::mem::replace(&mut page[id as usize % PAGE], node)
    }

    #[cold]
    fn add_page(&mut self, page: usize) -> &mut Box<[u32; PAGE]> {
        if page >= self.pages.len() {
            self.pages.resize(page + 1, None);
        }
        self.pages[page].insert(Box::new([NONE; PAGE]))
    }

    /// Frees the pages in which `is_current` accepts no id with its node.
    pub(super) fn shrink(&mut self, is_current: impl Fn(u32, u32) -> bool) {
        for (first, page) in (0..=u32::MAX).step_by(PAGE).zip(&mut self.pages) {
            page.take_if(|page| !(first..).zip(**page).any(|(id, node)| is_current(id, node)));
        }
        while self.pages.pop_if(|page| page.is_none()).is_some() {}
        self.pages.shrink_to_fit();
    }
}
