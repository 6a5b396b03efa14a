//! A destructor or finalizer with the context's type erased, so that no component is generic.

use std::any::Any;
use std::fmt;
use std::num::NonZeroU64;
use std::sync::Arc;

use hecs::{Entity, World};

use crate::forest::{Flags, Forest};
use crate::triggers::Holds;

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
pub(crate) struct Call<'w, 'o> {
    pub(crate) entity: Entity,
    pub(crate) world: &'w World,
    pub(crate) forest: &'w Forest,
    pub(crate) outbox: &'w mut Outbox<'o>,
}

/// What a callback can change.
pub(crate) struct Outbox<'w> {
    pub(crate) context: &'w mut dyn Any,
    pub(crate) requests: Requests<'w>,
}

pub(crate) struct Requests<'w> {
    pub(crate) commands: &'w mut dyn Any,
    /// `None` once it is too late to take a hold.
    pub(crate) holds: Option<&'w mut Holds>,
    /// The entities that asked for one.
    pub(crate) holders: &'w mut Vec<Entity>,
}

/// Boxed twice so that the pointer is thin, which keeps a [`Callback`] to two words.
pub(crate) type SharedFn = Arc<SharedBox>;
pub(crate) type SharedBox = Box<dyn Fn(&mut Call<'_, '_>) + Send + Sync>;

pub(crate) enum Callback {
    /// Boxing a closure that captures nothing does not allocate.
    Once(Box<dyn FnOnce(&mut Call<'_, '_>) + Send + Sync>),
    Shared(SharedFn),
}
