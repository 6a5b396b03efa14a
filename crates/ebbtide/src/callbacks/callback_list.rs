//! The callbacks of one kind on one entity.

use smallvec::SmallVec;

use super::callback::Callback;
use crate::destructor_id::Key;

/// In the order registered, and so sorted by key. A removal leaves a gap, so that it moves nothing.
#[derive(Default)]
pub(super) struct CallbackList {
    items: SmallVec<[(Key, Option<Callback>); 1]>,
    /// Everything before this is a gap.
    start: usize,
    len: usize,
}

impl CallbackList {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Key, &Callback)> {
        self.items.iter().filter_map(|(key, callback)| Some((*key, callback.as_ref()?)))
    }

    pub(super) fn push(&mut self, key: Key, callback: Callback) {
        self.items.push((key, Some(callback)));
        self.len += 1;
    }

    pub(super) fn remove(&mut self, key: Key) -> Option<Callback> {
        let index = self.items.binary_search_by_key(&key, |(key, _)| *key).ok()?;
        let removed = self.take(index);
        if self.len < self.items.len() / 2 {
            self.items.retain(|(_, callback)| callback.is_some());
            self.start = 0;
        }
        removed
    }

    pub(super) fn pop_first(&mut self) -> Option<Callback> {
        self.start += self.items.get(self.start..)?.iter().position(|(_, it)| it.is_some())?;
        self.take(self.start)
    }

    pub(super) fn pop_last(&mut self) -> Option<Callback> {
        let last = self.items.iter().rposition(|(_, callback)| callback.is_some())?;
        let callback = self.take(last);
        self.items.truncate(last);
        callback
    }

    fn take(&mut self, index: usize) -> Option<Callback> {
        self.items[index].1.take().inspect(|_| self.len -= 1)
    }
}
