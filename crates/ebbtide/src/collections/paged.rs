//! A list that never moves its items.

use std::ops::{Index, IndexMut};

const PAGE: usize = 4096;

pub(crate) struct Paged<T> {
    pages: Vec<Vec<T>>,
    len: usize,
}

impl<T> Default for Paged<T> {
    fn default() -> Self {
        Self { pages: Vec::new(), len: 0 }
    }
}

impl<T> Paged<T> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        match self.pages.get_mut(self.len / PAGE) {
            Some(page) => page.push(item),
            None => self.add_page(item),
        }
        self.len += 1;
    }

    /// Only the first starts small.
    #[cold]
    fn add_page(&mut self, item: T) {
        self.pages.push_mut(Vec::with_capacity(self.len.min(PAGE))).push(item);
    }

    /// Keeps the pages for the next use.
    pub(crate) fn clear(&mut self) {
        self.pages.iter_mut().take_while(|page| !page.is_empty()).for_each(Vec::clear);
        self.len = 0;
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.pages.truncate(self.len.div_ceil(PAGE));
        self.pages.shrink_to_fit();
    }
}

impl<T> Index<usize> for Paged<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: usize) -> &T {
        &self.pages[index / PAGE][index % PAGE]
    }
}

impl<T> IndexMut<usize> for Paged<T> {
    #[inline]
    fn index_mut(&mut self, index: usize) -> &mut T {
        &mut self.pages[index / PAGE][index % PAGE]
    }
}
