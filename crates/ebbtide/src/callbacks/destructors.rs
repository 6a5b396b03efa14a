//! The callbacks stored on an entity.

use std::mem::ManuallyDrop;
use std::{fmt, iter, mem};

use super::callback::{Callback, SharedFn};
use super::callback_list::CallbackList;
use crate::destructor_id::{Key, Kind};
use crate::unwind::catch;

/// The destructors and finalizers that a destroyable has yet to run.
///
/// If other code drops it, as [`World::despawn`](hecs::World::despawn) does, the callbacks are
/// dropped unrun. A panic in the `Drop` of what they captured goes no further, since hecs would not
/// survive it.
pub struct Destructors(ManuallyDrop<Store>);

enum Store {
    Sole(Key, Callback),
    /// One for each [`Kind`]. There is at least one callback in them.
    Lists(Option<Box<[CallbackList; 2]>>),
}

const EMPTY: Store = Store::Lists(None);

impl Destructors {
    #[inline]
    pub(crate) fn new() -> Self {
        Self(ManuallyDrop::new(EMPTY))
    }

    /// How many destructors and finalizers have yet to run. O(1).
    #[must_use]
    pub fn len(&self) -> usize {
        self.count(Kind::Destructor) + self.count(Kind::Finalizer)
    }

    /// How many of those are finalizers. O(1).
    #[must_use]
    pub fn finalizer_count(&self) -> usize {
        self.count(Kind::Finalizer)
    }

    /// Whether there is nothing to run.
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        matches!(*self.0, Store::Lists(None))
    }

    #[inline]
    pub(crate) fn count(&self, kind: Kind) -> usize {
        match &*self.0 {
            Store::Sole(key, _) => usize::from(key.kind() == kind),
            Store::Lists(lists) => lists.as_ref().map_or(0, |lists| lists[kind as usize].len()),
        }
    }

    /// Destructors and then finalizers, each in the order registered.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (Key, &Callback)> {
        let (sole, lists) = match &*self.0 {
            Store::Sole(key, callback) => (Some((*key, callback)), None),
            Store::Lists(lists) => (None, lists.as_deref()),
        };
        sole.into_iter().chain(lists.into_iter().flatten().flat_map(CallbackList::iter))
    }

    pub(crate) fn shared(&self) -> impl Iterator<Item = (Kind, &SharedFn)> {
        self.iter().filter_map(|(key, callback)| match callback {
            Callback::Shared(f) => Some((key.kind(), f)),
            Callback::Once(_) => None,
        })
    }

    #[inline]
    pub(crate) fn push(&mut self, key: Key, callback: Callback) {
        let add = |mut lists: Box<[CallbackList; 2]>, key: Key, callback| {
            lists[key.kind() as usize].push(key, callback);
            lists
        };
        self.0 = ManuallyDrop::new(match mem::replace(&mut *self.0, EMPTY) {
            Store::Lists(None) => Store::Sole(key, callback),
            Store::Lists(Some(lists)) => Store::Lists(Some(add(lists, key, callback))),
            Store::Sole(first_key, first) => {
                Store::Lists(Some(add(add(Box::default(), first_key, first), key, callback)))
            }
        });
    }

    pub(crate) fn remove(&mut self, key: Key) -> Option<Callback> {
        Some(self.take(key.kind(), |sole| sole == key, |list| list.remove(key))?.0)
    }

    /// Takes the callback of `kind` whose turn it is, and tells whether there are more.
    #[inline(always)]
    pub(crate) fn take_next(&mut self, kind: Kind) -> Option<(Callback, bool)> {
        let pop = match kind {
            Kind::Destructor => CallbackList::pop_first,
            Kind::Finalizer => CallbackList::pop_last,
        };
        self.take(kind, |sole| sole.kind() == kind, pop)
    }

    /// Takes every callback, in the order of `iter`.
    pub(crate) fn drain(&mut self) -> impl Iterator<Item = (Kind, Callback)> {
        iter::from_fn(|| {
            [Kind::Destructor, Kind::Finalizer].into_iter().find_map(|kind| {
                let (callback, _) =
                    self.take(kind, |it| it.kind() == kind, CallbackList::pop_first)?;
                Some((kind, callback))
            })
        })
    }

    /// Also tells whether there are more of `kind`.
    #[inline(always)]
    fn take(
        &mut self,
        kind: Kind,
        is_wanted: impl FnOnce(Key) -> bool,
        from_list: impl FnOnce(&mut CallbackList) -> Option<Callback>,
    ) -> Option<(Callback, bool)> {
        match mem::replace(&mut *self.0, EMPTY) {
            Store::Sole(key, callback) if is_wanted(key) => Some((callback, false)),
            other => {
                self.0 = ManuallyDrop::new(other);
                Some((self.take_listed(kind, from_list)?, self.count(kind) > 0))
            }
        }
    }

    #[inline(never)]
    fn take_listed(
        &mut self,
        kind: Kind,
        take: impl FnOnce(&mut CallbackList) -> Option<Callback>,
    ) -> Option<Callback> {
        let Store::Lists(slot) = &mut *self.0 else { return None };
        let callback = take(&mut slot.as_mut()?[kind as usize]);
        slot.take_if(|lists| lists.iter().all(|list| list.len() == 0));
        callback
    }
}

/// hecs calls this for every despawn. Written out, the empty case is a test and a return.
impl Drop for Destructors {
    #[inline]
    fn drop(&mut self) {
        #[cold]
        #[inline(never)]
        fn discard(all: &mut Destructors) {
            all.drain().for_each(|callback| _ = catch(|| drop(callback)));
        }
        if !self.is_empty() {
            discard(self);
        }
    }
}

impl fmt::Debug for Destructors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Destructors").field("len", &self.len()).finish()
    }
}
