//! A growable array that never moves its items.
//!
//! Regrowing a `Vec` of a million items would take several frames' budget in one go.

use std::ops::{Index, IndexMut};

const PAGE: usize = 1024;

pub(crate) struct Paged<T> {
    pages: Vec<Box<[T; PAGE]>>,
    len: u32,
}

impl<T> Default for Paged<T> {
    fn default() -> Self {
        Self { pages: Vec::new(), len: 0 }
    }
}

impl<T: Copy> Paged<T> {
    #[inline]
    pub(crate) fn len(&self) -> u32 {
        self.len
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        let index = self.len as usize;
        match self.pages.get_mut(index / PAGE) {
            Some(page) => page[index % PAGE] = item,
            None => self.add_page(item),
        }
        self.len += 1;
    }

    #[cold]
    fn add_page(&mut self, filler: T) {
        let page = vec![filler; PAGE].into_boxed_slice().try_into().ok();
        self.pages.push(page.expect("the length is PAGE"));
    }

    /// Keeps the pages for the next use.
    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.pages.truncate((self.len as usize).div_ceil(PAGE));
        self.pages.shrink_to_fit();
    }
}

impl<T> Index<u32> for Paged<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: u32) -> &T {
        debug_assert!(index < self.len);
        &self.pages[index as usize / PAGE][index as usize % PAGE]
    }
}

impl<T> IndexMut<u32> for Paged<T> {
    #[inline]
    fn index_mut(&mut self, index: u32) -> &mut T {
        debug_assert!(index < self.len);
        &mut self.pages[index as usize / PAGE][index as usize % PAGE]
    }
}
