//! Alive or destroying, and the hints that let a sweep leave other columns unread.

use std::fmt;
use std::sync::atomic::{AtomicU16, Ordering};

/// Whether a destroyable is alive or marked for teardown.
///
/// Add it to a query to skip the dying, at the cost of one comparison:
///
/// ```
/// use ebbtide::{Engine, Lifecycle, hecs::World};
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// engine.spawn(&mut world, (1_u32,));
/// let doomed = engine.spawn(&mut world, (2_u32,));
/// engine.destroy(&mut world, doomed)?;
///
/// let query = world.query_mut::<(&u32, &Lifecycle)>().into_iter();
/// let living: Vec<_> = query.filter(|(_, life)| life.is_alive()).map(|(n, _)| *n).collect();
/// assert_eq!(living, [1]);
/// # Ok::<(), ebbtide::Error>(())
/// ```
pub struct Lifecycle {
    /// The entity's index in the batch that marked it.
    pub(crate) slot: u32,
    pub(crate) engine: EngineId,
    pub(crate) flags: Flags,
}

impl Lifecycle {
    const UNMARKED: u32 = u32::MAX;

    pub(crate) fn new(engine: EngineId) -> Self {
        Self { slot: Self::UNMARKED, engine, flags: Flags::default() }
    }

    /// Whether the entity is not marked for teardown.
    #[inline]
    #[must_use]
    pub fn is_alive(&self) -> bool {
        self.slot == Self::UNMARKED
    }

    /// Whether the entity is marked for teardown.
    #[inline]
    #[must_use]
    pub fn is_destroying(&self) -> bool {
        !self.is_alive()
    }
}

impl fmt::Debug for Lifecycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_alive() { "Alive" } else { "Destroying" })
    }
}

/// Tells engines apart, for clear errors. It wraps, so soundness never rests on it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct EngineId(u16);

impl EngineId {
    pub(crate) fn next() -> Self {
        static NEXT: AtomicU16 = AtomicU16::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Flags(u16);

impl Flags {
    // Hints: set when the entity first gets such a thing, and never cleared.
    pub(crate) const PARENT: Self = Self(1);
    pub(crate) const CHILDREN: Self = Self(1 << 1);
    pub(crate) const DESTRUCTORS: Self = Self(1 << 2);
    pub(crate) const FINALIZERS: Self = Self(1 << 3);
    pub(crate) const TIMER: Self = Self(1 << 4);

    /// Attached as a dependency of its parent.
    pub(crate) const DEPENDENCY: Self = Self(1 << 5);
    /// Everything below is marked, even if a paused walk has yet to come by.
    pub(crate) const SEALED: Self = Self(1 << 6);
    /// Its component hooks have run.
    pub(crate) const HOOKED: Self = Self(1 << 7);

    #[inline]
    pub(crate) fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    #[inline]
    pub(crate) fn insert(&mut self, flags: Self) {
        self.0 |= flags.0;
    }

    pub(crate) fn remove(&mut self, flags: Self) {
        self.0 &= !flags.0;
    }
}
