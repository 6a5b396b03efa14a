//! The entities of one round.

use hecs::Entity;

use super::paged::Paged;
use crate::components::{Flags, Lifecycle};

/// A marked entity and its place in its subtree.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) entity: Entity,
    /// The parent's slot, with `DEPENDENCY` in the spare bit; or `ROOT`.
    link: u32,
}

impl Entry {
    const ROOT: u32 = u32::MAX;
    const DEPENDENCY: u32 = 1 << 31;

    /// The parent's slot, or `None` for the root of a subtree.
    #[inline]
    pub(crate) fn parent(self) -> Option<u32> {
        (self.link != Self::ROOT).then_some(self.link & !Self::DEPENDENCY)
    }

    /// Meaningless for a root.
    #[inline]
    pub(crate) fn is_dependency(self) -> bool {
        self.link & Self::DEPENDENCY != 0
    }
}

/// Marked subtrees. Their entries may interleave, but within a subtree a parent comes before its
/// children, and siblings come in attach order.
#[derive(Default)]
pub(crate) struct Batch {
    pub(crate) entries: Paged<Entry>,
    /// The slots of the subtrees' roots, in teardown order.
    pub(crate) roots: Paged<u32>,
    /// The flags of all entries together, for skipping stages that have no work.
    pub(crate) flags: Flags,
    /// Whether one subtree hangs below another.
    pub(crate) is_nested: bool,
}

impl Batch {
    #[inline]
    pub(crate) fn len(&self) -> u32 {
        self.entries.len()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Marks `entity` and returns its slot.
    #[inline]
    pub(super) fn add(&mut self, entity: Entity, life: &mut Lifecycle, parent: Option<u32>) -> u32 {
        let dependency = if life.flags.has(Flags::DEPENDENCY) { Entry::DEPENDENCY } else { 0 };
        life.slot = self.len();
        self.flags.insert(life.flags);
        self.entries.push(Entry { entity, link: parent.map_or(Entry::ROOT, |p| p | dependency) });
        life.slot
    }

    #[inline]
    pub(crate) fn lists(&self, entity: Entity, lifecycle: &Lifecycle) -> bool {
        lifecycle.slot < self.len() && self.entries[lifecycle.slot].entity == entity
    }

    pub(crate) fn clear(&mut self) {
        self.entries.clear();
        self.roots.clear();
        self.flags = Flags::default();
        self.is_nested = false;
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.entries.shrink_to_fit();
        self.roots.shrink_to_fit();
    }
}
