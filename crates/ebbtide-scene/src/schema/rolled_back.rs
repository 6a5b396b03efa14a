//! A releaser whose values the game rolls back by itself, with their type erased.

use std::any::type_name;

use ebbtide::Releaser;

pub(crate) trait RolledBack: Send + Sync {
    fn type_name(&self) -> &'static str;
    fn pending(&self) -> usize;
    /// Drops all pending values but the first `count`, unreleased.
    fn discard_after(&self, count: usize);
}

impl<T: 'static> RolledBack for Releaser<T> {
    fn type_name(&self) -> &'static str {
        type_name::<T>()
    }

    fn pending(&self) -> usize {
        self.pending()
    }

    fn discard_after(&self, count: usize) {
        drop(self.drain_after(count));
    }
}
