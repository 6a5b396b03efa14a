//! A destructor or finalizer with the context's type erased, so that no component is generic.

use std::any::Any;
use std::fmt;
use std::num::NonZeroU64;
use std::sync::Arc;

use hecs::{Entity, World};

use crate::callbacks::{Hold, Origin, Site};
use crate::forest::{Flags, Forest, Node};
use crate::hierarchy::Hierarchy;

/// Identifies one registered destructor or finalizer, for
/// [`Engine::unregister_destructor`](crate::Engine::unregister_destructor). An engine never
/// repeats one, unless it is [restored](crate::Engine::restore) to an earlier state.
///
/// The id of a saved callback stays valid. With the feature `serde` it can be saved too.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct DestructorId {
    pub(crate) entity: Entity,
    pub(crate) key: Key,
}

impl fmt::Debug for DestructorId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "DestructorId({} of {:?})", self.key.serial(), self.entity)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Destructor,
    Finalizer,
}

impl Kind {
    /// The flag of a node that may have such a callback.
    #[inline(always)]
    pub(crate) fn hint(self) -> Flags {
        match self {
            Self::Destructor => Flags::DESTRUCTORS,
            Self::Finalizer => Flags::FINALIZERS,
        }
    }
}

/// A serial number and a [`Kind`]. Its bits are saved with a `DestructorId`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub(crate) struct Key(NonZeroU64);

impl Key {
    #[inline]
    pub(crate) fn new(serial: u64, kind: Kind) -> Self {
        Self(NonZeroU64::MIN | serial << 2 | (kind as u64) << 1)
    }

    pub(crate) fn serial(self) -> u64 {
        self.0.get() >> 2
    }

    #[inline]
    pub(crate) fn kind(self) -> Kind {
        if self.0.get() & 2 == 0 { Kind::Destructor } else { Kind::Finalizer }
    }
}

/// A callback's arguments.
pub(crate) struct Call<'w> {
    pub(crate) entity: Entity,
    pub(crate) world: &'w World,
    pub(crate) forest: &'w Forest,
    pub(crate) context: &'w mut dyn Any,
    pub(crate) requests: &'w mut dyn Requests,
}

/// What a callback can ask of the sweep that runs it.
pub(crate) trait Requests {
    /// The `Commands` for a later round, and `origins`.
    fn split(&mut self) -> (&mut dyn Any, &dyn Origins);

    fn origins(&self) -> &dyn Origins;

    fn hold(&mut self, entity: Entity, site: Site) -> Hold;

    /// Whether the living `node` counts as destroyed together with what is dying now.
    fn is_doomed(&mut self, hierarchy: Hierarchy<'_>, node: u32) -> bool;
}

pub(crate) trait Origins: Sync {
    /// `node` is marked.
    fn of(&self, node: &Node) -> Origin;
}

/// Boxed twice so that the pointer is thin, which keeps a [`Callback`] to two words.
pub(crate) type SharedFn = Arc<SharedBox>;
pub(crate) type SharedBox = Box<dyn Fn(&mut Call<'_>) + Send + Sync>;

pub(crate) enum Callback {
    /// Boxing a closure that captures nothing does not allocate.
    Once(Box<dyn FnOnce(&mut Call<'_>) + Send + Sync>),
    Shared(SharedFn),
}
