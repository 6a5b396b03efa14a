//! The callbacks stored on an entity.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::Arc;
use std::{fmt, mem};

use hecs::{Entity, World};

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
        write!(f, "DestructorId({} of {:?})", self.key.bits() >> 1, self.entity)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Destructor,
    Finalizer,
}

/// A serial number and a [`Kind`], in seven bytes so that they fit beside an enum's tag.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Key([u8; 7]);

impl Key {
    pub(crate) fn new(serial: u64, kind: Kind) -> Self {
        let [bytes @ .., _] = (serial << 1 | kind as u64).to_le_bytes();
        Self(bytes)
    }

    fn bits(self) -> u64 {
        let mut bytes = [0; 8];
        bytes[..7].copy_from_slice(&self.0);
        u64::from_le_bytes(bytes)
    }

    #[inline]
    fn kind(self) -> Kind {
        if self.0[0] & 1 == 0 { Kind::Destructor } else { Kind::Finalizer }
    }
}

/// A callback's arguments with the context's type erased, so that no component is generic.
pub(crate) struct Call<'w> {
    pub(crate) entity: Entity,
    pub(crate) world: &'w World,
    pub(crate) context: &'w mut dyn Any,
    pub(crate) commands: &'w mut dyn Any,
}

pub(crate) type SharedFn = Arc<dyn Fn(&mut Call<'_>) + Send + Sync>;

pub(crate) enum Callback {
    /// Boxing a closure that captures nothing does not allocate.
    Once(Key, Box<dyn FnOnce(&mut Call<'_>) + Send + Sync>),
    Shared(Key, SharedFn),
}

impl Callback {
    #[inline]
    fn key(&self) -> Key {
        let (Self::Once(key, _) | Self::Shared(key, _)) = self;
        *key
    }

    #[inline]
    pub(crate) fn run(self, call: &mut Call<'_>) {
        match self {
            Self::Once(_, f) => f(call),
            Self::Shared(_, f) => f(call),
        }
    }
}

/// The destructors and finalizers that a destroyable has yet to run.
pub struct Destructors(Store);

enum Store {
    Empty,
    One(Callback),
    /// A list for each [`Kind`], in the order registered and so sorted by key.
    Many(Box<[VecDeque<Callback>; 2]>),
}

impl Destructors {
    pub(crate) fn new() -> Self {
        Self(Store::Empty)
    }

    /// How many destructors and finalizers have yet to run. O(1).
    #[must_use]
    pub fn len(&self) -> usize {
        match &self.0 {
            Store::Empty => 0,
            Store::One(_) => 1,
            Store::Many(lists) => lists.iter().map(VecDeque::len).sum(),
        }
    }

    /// Whether there is nothing to run.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn contains(&self, shared: &SharedFn) -> bool {
        let is_it = |c: &Callback| matches!(c, Callback::Shared(_, f) if Arc::ptr_eq(f, shared));
        match &self.0 {
            Store::Empty => false,
            Store::One(callback) => is_it(callback),
            Store::Many(lists) => lists.iter().flatten().any(is_it),
        }
    }

    pub(crate) fn push(&mut self, callback: Callback) {
        let add = |mut lists: Box<[VecDeque<Callback>; 2]>, callback: Callback| {
            lists[callback.key().kind() as usize].push_back(callback);
            lists
        };
        self.0 = match mem::replace(&mut self.0, Store::Empty) {
            Store::Empty => Store::One(callback),
            Store::One(first) => Store::Many(add(add(Box::default(), first), callback)),
            Store::Many(lists) => Store::Many(add(lists, callback)),
        };
    }

    pub(crate) fn remove(&mut self, key: Key) -> Option<Callback> {
        match &mut self.0 {
            Store::Many(lists) => {
                let list = &mut lists[key.kind() as usize];
                let index = list.binary_search_by_key(&key.bits(), |c| c.key().bits()).ok()?;
                list.remove(index)
            }
            _ => self.take_only(|only| only == key),
        }
    }

    /// Takes the callback of `kind` whose turn it is, and tells whether another follows.
    #[inline]
    pub(crate) fn take_next(&mut self, kind: Kind) -> Option<(Callback, bool)> {
        match &mut self.0 {
            Store::Many(lists) => {
                let list = &mut lists[kind as usize];
                let next = match kind {
                    Kind::Destructor => list.pop_front(),
                    Kind::Finalizer => list.pop_back(),
                };
                Some((next?, !list.is_empty()))
            }
            _ => Some((self.take_only(|only| only.kind() == kind)?, false)),
        }
    }

    #[inline]
    fn take_only(&mut self, wanted: impl FnOnce(Key) -> bool) -> Option<Callback> {
        if !matches!(&self.0, Store::One(only) if wanted(only.key())) {
            return None;
        }
        match mem::replace(&mut self.0, Store::Empty) {
            Store::One(only) => Some(only),
            _ => None,
        }
    }
}

impl fmt::Debug for Destructors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Destructors").field("len", &self.len()).finish()
    }
}
