//! One destroyable's row in the forest.

use std::num::NonZeroU16;

use hecs::Entity;

/// In place of a node's index: there is none.
pub(crate) const NONE: u32 = u32::MAX;

pub(crate) struct Node {
    pub(crate) entity: Entity,
    pub(crate) parent: u32,
    pub(crate) first: u32,
    /// The last child that is not a dependency. Not kept up once the node is marked.
    pub(crate) last_ordinary: u32,
    pub(crate) prev: u32,
    pub(crate) next: u32,
    /// The batch that marked it, or `None` while it is alive.
    pub(crate) batch: Option<BatchId>,
    pub(crate) flags: Flags,
}

impl Node {
    #[inline]
    pub(super) fn new(entity: Entity) -> Self {
        let (parent, first, last_ordinary, prev, next) = (NONE, NONE, NONE, NONE, NONE);
        Self { entity, parent, first, last_ordinary, prev, next, batch: None, flags: Flags(0) }
    }

    #[inline]
    pub(super) fn vacate(&mut self) {
        (self.entity, self.batch) = (Entity::DANGLING, None);
    }

    pub(crate) fn is_vacant(&self) -> bool {
        self.entity == Entity::DANGLING
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct BatchId(NonZeroU16);

impl BatchId {
    pub(super) fn new(index: usize) -> Self {
        let id = u16::try_from(index + 1).ok().and_then(NonZeroU16::new);
        Self(id.expect("`destroy_now` is nested too deeply"))
    }

    #[inline]
    pub(super) fn index(self) -> usize {
        usize::from(self.0.get()) - 1
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Flags(u16);

impl Flags {
    // Hints: set when the entity first gets such a thing, and never cleared.
    pub(crate) const DESTRUCTORS: Self = Self(1);
    pub(crate) const FINALIZERS: Self = Self(1 << 1);
    pub(crate) const TIMER: Self = Self(1 << 2);

    /// The top of a marked subtree, which has its own place in the batch's order.
    pub(crate) const ROOT: Self = Self(1 << 3);
    /// Everything below is marked, even if a paused walk has yet to come by.
    pub(crate) const SEALED: Self = Self(1 << 4);
    /// Its component hooks have run.
    pub(crate) const HOOKED: Self = Self(1 << 5);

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
