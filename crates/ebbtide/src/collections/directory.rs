//! A number for each of some indices, such as the node that each of hecs's ids was last given.

/// What an index has until it is given a number.
const NONE: u32 = u32::MAX;

/// Pages are made on demand, since most indices may never have one.
const PAGE: usize = 1024;

#[derive(Default)]
pub(crate) struct Directory {
    pages: Vec<Option<Box<[u32; PAGE]>>>,
}

impl Directory {
    #[inline]
    pub(crate) fn get(&self, id: u32) -> u32 {
        let page = self.pages.get(id as usize / PAGE).and_then(Option::as_ref);
        page.map_or(NONE, |page| page[id as usize % PAGE])
    }

    /// No index from this one on has a number.
    pub(crate) fn extent(&self) -> u32 {
        u32::try_from(self.pages.len() * PAGE).unwrap_or(u32::MAX)
    }

    /// The numbers of the 64 indices from `word * 64` on.
    #[inline]
    pub(crate) fn word(&self, word: u32) -> &[u32; 64] {
        let page = self.pages.get(word as usize * 64 / PAGE).and_then(Option::as_ref);
        page.map_or(&[NONE; 64], |page| &page.as_chunks().0[word as usize % (PAGE / 64)])
    }

    #[inline]
    pub(crate) fn replace(&mut self, id: u32, number: u32) -> u32 {
        let page = match self.pages.get_mut(id as usize / PAGE) {
            Some(Some(page)) => page,
            _ => self.add_page(id as usize / PAGE),
        };
        std::mem::replace(&mut page[id as usize % PAGE], number)
    }

    #[cold]
    fn add_page(&mut self, page: usize) -> &mut Box<[u32; PAGE]> {
        if page >= self.pages.len() {
            self.pages.resize(page + 1, None);
        }
        self.pages[page].insert(Box::new([NONE; PAGE]))
    }

    /// Frees the pages in which `is_current` accepts no index with its number.
    pub(crate) fn shrink(&mut self, is_current: impl Fn(u32, u32) -> bool) {
        for (first, page) in (0..=u32::MAX).step_by(PAGE).zip(&mut self.pages) {
            page.take_if(|page| !(first..).zip(**page).any(|(id, number)| is_current(id, number)));
        }
        while self.pages.pop_if(|page| page.is_none()).is_some() {}
        self.pages.shrink_to_fit();
    }
}
