//! The callbacks stored on an entity.

use std::any::Any;
use std::collections::VecDeque;
use std::mem::ManuallyDrop;
use std::num::NonZeroU64;
use std::sync::Arc;
use std::{fmt, mem};

use hecs::{Entity, World};

use crate::forest::Forest;

/// Identifies one registered destructor or finalizer, for
/// [`Engine::unregister_destructor`](crate::Engine::unregister_destructor). An engine never
/// repeats one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DestructorId {
    pub(crate) entity: Entity,
    pub(crate) key: Key,
}

impl fmt::Debug for DestructorId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "DestructorId({} of {:?})", self.key.0.get() >> 2, self.entity)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Destructor,
    Finalizer,
}

/// A serial number and a [`Kind`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Key(NonZeroU64);

impl Key {
    #[inline]
    pub(crate) fn new(serial: u64, kind: Kind) -> Self {
        Self(NonZeroU64::MIN | serial << 2 | (kind as u64) << 1)
    }

    #[inline]
    fn kind(self) -> Kind {
        if self.0.get() & 2 == 0 { Kind::Destructor } else { Kind::Finalizer }
    }
}

/// A callback's arguments with the context's type erased, so that no component is generic.
pub(crate) struct Call<'w> {
    pub(crate) entity: Entity,
    /// More entities for the same function.
    pub(crate) later: &'w [Entity],
    pub(crate) world: &'w World,
    pub(crate) forest: &'w Forest,
    pub(crate) context: &'w mut dyn Any,
    pub(crate) commands: &'w mut dyn Any,
}

impl Call<'_> {
    /// Moves on to the next entity, if there is one.
    #[inline]
    pub(crate) fn advance(&mut self) -> bool {
        self.later
            .split_first()
            .map(|(&next, rest)| (self.entity, self.later) = (next, rest))
            .is_some()
    }

    /// Calls `f` for this entity and the later ones. After a panic, `entity` is the one to blame.
    #[inline]
    pub(crate) fn for_each(&mut self, mut f: impl FnMut(&mut Self)) {
        loop {
            f(self);
            if !self.advance() {
                break;
            }
        }
    }
}

/// Boxed twice so that the pointer is thin, which keeps a [`Callback`] to two words.
pub(crate) type SharedFn = Arc<Box<dyn Fn(&mut Call<'_>) + Send + Sync>>;

pub(crate) enum Callback {
    /// Boxing a closure that captures nothing does not allocate.
    Once(Box<dyn FnOnce(&mut Call<'_>) + Send + Sync>),
    Shared(SharedFn),
}

/// The destructors and finalizers that a destroyable has yet to run.
pub struct Destructors(ManuallyDrop<Store>);

/// A list for each [`Kind`], in the order registered and so sorted by key.
type Lists = [VecDeque<(Key, Callback)>; 2];

enum Store {
    Sole(Key, Callback),
    Lists(Option<Box<Lists>>),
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
        match &*self.0 {
            Store::Sole(..) => 1,
            Store::Lists(lists) => {
                lists.as_ref().map_or(0, |lists| lists[0].len() + lists[1].len())
            }
        }
    }

    /// Whether there is nothing to run.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn contains(&self, shared: &SharedFn) -> bool {
        let is_it = |c: &Callback| matches!(c, Callback::Shared(f) if Arc::ptr_eq(f, shared));
        match &*self.0 {
            Store::Sole(_, callback) => is_it(callback),
            Store::Lists(None) => false,
            Store::Lists(Some(lists)) => {
                lists.iter().flatten().any(|(_, callback)| is_it(callback))
            }
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, key: Key, callback: Callback) {
        let add = |mut lists: Box<Lists>, key: Key, callback| {
            lists[key.kind() as usize].push_back((key, callback));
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
        let Store::Lists(Some(lists)) = &mut *self.0 else {
            return self.take_sole_if(|sole| sole == key);
        };
        let list = &mut lists[key.kind() as usize];
        let index = list.binary_search_by_key(&key, |(key, _)| *key).ok()?;
        list.remove(index).map(|(_, callback)| callback)
    }

    /// Takes the entity's callback, if it has just one and that is of `kind`.
    #[inline(always)]
    pub(crate) fn take_sole(&mut self, kind: Kind) -> Option<Callback> {
        self.take_sole_if(|sole| sole.kind() == kind)
    }

    /// Takes the callback of `kind` whose turn it is.
    pub(crate) fn take_next(&mut self, kind: Kind) -> Option<Callback> {
        let Store::Lists(Some(lists)) = &mut *self.0 else { return self.take_sole(kind) };
        let list = &mut lists[kind as usize];
        let next = if kind == Kind::Destructor { list.pop_front() } else { list.pop_back() };
        next.map(|(_, callback)| callback)
    }

    #[inline(always)]
    fn take_sole_if(&mut self, is_wanted: impl FnOnce(Key) -> bool) -> Option<Callback> {
        if !matches!(*self.0, Store::Sole(key, _) if is_wanted(key)) {
            return None;
        }
        match mem::replace(&mut *self.0, EMPTY) {
            Store::Sole(_, callback) => Some(callback),
            Store::Lists(_) => None,
        }
    }
}

/// hecs calls this for every despawn. Written out, the empty case is a test and a return.
impl Drop for Destructors {
    #[inline]
    fn drop(&mut self) {
        #[cold]
        #[inline(never)]
        fn discard(store: &mut Store) {
            *store = EMPTY;
        }
        if !matches!(*self.0, Store::Lists(None)) {
            discard(&mut self.0);
        }
    }
}

impl fmt::Debug for Destructors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Destructors").field("len", &self.len()).finish()
    }
}
