//! Telling one registered callback from another.

use std::fmt;
use std::num::NonZeroU64;

use hecs::Entity;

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
