//! One destroyable's row in the forest.

use std::ops::BitOr;

use hecs::Entity;

use crate::destructor_id::Kind;

/// In place of a node's index or of a position: there is none.
pub(crate) const NONE: u32 = u32::MAX;

/// A node's index that leads nowhere once another entity has the node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct VersionedNode {
    pub(crate) node: u32,
    pub(crate) incarnation: u16,
}

impl VersionedNode {
    /// One that no node has.
    pub(crate) const OVER: Self = Self { node: NONE, incarnation: 0 };
}

/// A place in a list of children. One that is left with the forest moves out of the way of each
/// node that is unlinked.
#[derive(Clone, Copy)]
pub(crate) struct Bookmark {
    pub(crate) parent: u32,
    /// The child that was visited last, or `NONE` at the start.
    pub(crate) after: u32,
}

pub(crate) struct Node {
    pub(crate) entity: Entity,
    pub(crate) parent: u32,
    pub(crate) first: u32,
    pub(crate) prev: u32,
    pub(crate) next: u32,
    /// While it is alive, its last child that is not a dependency. Once marked, its position in a
    /// batch, or else the record of its teardown.
    pub(super) slot: u32,
    /// Tells the entities apart that have had this node.
    pub(crate) incarnation: u16,
    pub(crate) flags: Flags,
}

const _: () = assert!(size_of::<Node>() == 32, "two nodes share a cache line");

impl Node {
    #[inline]
    pub(super) fn new(entity: Entity, incarnation: u16) -> Self {
        let [parent, first, prev, next, slot] = [NONE; 5];
        Self { entity, parent, first, prev, next, slot, incarnation, flags: Flags::default() }
    }

    #[inline(always)]
    pub(crate) fn is_marked(&self) -> bool {
        self.flags.has(Flags::MARKED)
    }

    /// Marks it, as listed at `position` in a batch.
    #[inline(always)]
    pub(crate) fn mark(&mut self, position: u32) {
        self.flags.insert(Flags::MARKED | Flags::LISTED);
        self.slot = position;
    }

    /// Marks it, as in no batch and a part of the teardown with that record.
    #[inline]
    pub(crate) fn mark_unlisted(&mut self, teardown: u32) {
        self.flags.insert(Flags::MARKED);
        self.flags.remove(Flags::LISTED);
        self.slot = teardown;
    }

    /// What `mark_unlisted` was given, if that was last.
    #[inline]
    pub(crate) fn unlisted_teardown(&self) -> u32 {
        self.slot
    }

    /// Where a batch lists it.
    #[inline(always)]
    pub(crate) fn position(&self) -> Option<u32> {
        self.flags.has(Flags::LISTED).then_some(self.slot)
    }

    #[inline(always)]
    pub(crate) fn is_at(&self, position: u32) -> bool {
        self.slot == position && self.flags.has(Flags::LISTED)
    }

    /// The last child that is not a dependency, while it is alive.
    pub(crate) fn last_ordinary(&self) -> Option<u32> {
        (!self.is_marked() && self.slot != NONE).then_some(self.slot)
    }
}

/// What holds for a whole teardown belongs in its record, since bits are scarce here.
#[derive(Clone, Copy, Default)]
pub(crate) struct Flags(u16);

impl Flags {
    // Hints: it may have such a thing.
    pub(crate) const DESTRUCTORS: Self = Self(1);
    pub(crate) const FINALIZERS: Self = Self(1 << 1);
    pub(crate) const HELD: Self = Self(1 << 2);
    /// Something that ends when it is marked: a timer or an owning handle.
    pub(crate) const CANCEL_ON_MARK: Self = Self(1 << 3);
    /// It is in the background's queue.
    pub(crate) const BACKGROUND: Self = Self(1 << 4);

    /// It was attached as a dependency.
    pub(crate) const DEPENDENCY: Self = Self(1 << 5);

    pub(crate) const MARKED: Self = Self(1 << 6);
    /// The top of a teardown.
    pub(crate) const ROOT: Self = Self(1 << 7);
    /// Marked, with descendants that may not be.
    pub(crate) const OPEN: Self = Self(1 << 8);
    /// Its component hooks have run.
    pub(crate) const HOOKED: Self = Self(1 << 9);
    /// It is in a batch.
    pub(crate) const LISTED: Self = Self(1 << 10);
    /// A ghost whose id now leads to another node.
    pub(crate) const REPLACED: Self = Self(1 << 11);

    /// A hint: it may be at either end of a link or a watch.
    pub(crate) const LINKED: Self = Self(1 << 12);
    /// A hint: some of its children may be dependencies.
    pub(crate) const HAS_DEPENDENCIES: Self = Self(1 << 13);
    /// It or a node above it has a pause.
    pub(crate) const PAUSED: Self = Self(1 << 14);

    /// The hint for a callback of `kind`.
    #[inline(always)]
    pub(crate) fn of_kind(kind: Kind) -> Self {
        match kind {
            Kind::Destructor => Self::DESTRUCTORS,
            Kind::Finalizer => Self::FINALIZERS,
        }
    }

    #[inline(always)]
    pub(crate) fn only(self, flags: Self) -> Self {
        Self(self.0 & flags.0)
    }

    /// Whether any of `flags` is set.
    #[inline(always)]
    pub(crate) fn has(self, flags: Self) -> bool {
        self.0 & flags.0 != 0
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, flags: Self) {
        self.0 |= flags.0;
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, flags: Self) {
        self.0 &= !flags.0;
    }
}

impl BitOr for Flags {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
