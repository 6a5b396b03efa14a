//! The downward half of a link: an ordered list in which unlinking leaves a hole.

use std::{fmt, slice};

use hecs::Entity;
use thin_vec::{ThinVec, thin_vec};

/// Stands where a child was unlinked. No world resolves it, so walks need no special case.
pub(crate) const HOLE: Entity = Entity::DANGLING;

/// A destroyable's children, in the order they were attached. Leaves have this component too.
///
/// It may still list a child that was despawned with [`World::despawn`](hecs::World::despawn), or
/// that a paused sweep of this entity has reclaimed.
/// [`Hierarchy::children`](crate::Hierarchy::children) leaves those out.
pub struct Children(List);

enum List {
    Empty,
    One(Entity),
    Many { holes: u32, slots: ThinVec<Entity> },
}

impl Children {
    pub(crate) fn new() -> Self {
        Self(List::Empty)
    }

    /// The children, in attach order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Entity> + '_ {
        self.slots().iter().copied().filter(|&child| child != HOLE)
    }

    /// How many children there are. O(1).
    #[must_use]
    pub fn len(&self) -> usize {
        self.slots().len() - self.holes()
    }

    /// Whether this is a leaf.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        matches!(self.0, List::Empty)
    }

    /// Children and holes.
    #[inline]
    pub(crate) fn slots(&self) -> &[Entity] {
        match &self.0 {
            List::Empty => &[],
            List::One(child) => slice::from_ref(child),
            List::Many { slots, .. } => slots,
        }
    }

    pub(crate) fn holes(&self) -> usize {
        match self.0 {
            List::Many { holes, .. } => holes as usize,
            _ => 0,
        }
    }

    /// Whether the next `push` has to grow an allocation.
    pub(crate) fn is_full(&self) -> bool {
        matches!(&self.0, List::Many { slots, .. } if slots.len() == slots.capacity())
    }

    #[inline]
    pub(crate) fn push(&mut self, child: Entity) {
        match &mut self.0 {
            List::Empty => self.0 = List::One(child),
            List::One(first) => self.0 = List::Many { holes: 0, slots: thin_vec![*first, child] },
            List::Many { slots, .. } => slots.push(child),
        }
    }

    /// Moves no other child, so their indices and a paused walk's position stay right.
    pub(crate) fn remove(&mut self, index: u32, child: Entity) {
        if self.slots().get(index as usize) != Some(&child) {
            return;
        }
        let is_last_child = self.len() == 1;
        match &mut self.0 {
            List::Many { holes, slots } if !is_last_child => {
                slots[index as usize] = HOLE;
                *holes += 1;
                while slots.last() == Some(&HOLE) {
                    slots.pop();
                    *holes -= 1;
                }
            }
            _ => self.0 = List::Empty,
        }
    }

    /// Closes the holes. `keep` gets each child with the index that it would move to.
    pub(crate) fn retain(&mut self, mut keep: impl FnMut(Entity, u32) -> bool) {
        let List::Many { holes, slots } = &mut self.0 else { return };
        let mut kept = 0;
        slots.retain(|&child| {
            let stays = child != HOLE && keep(child, kept);
            kept += u32::from(stays);
            stays
        });
        *holes = 0;
        if kept == 0 {
            self.0 = List::Empty;
        }
    }
}

impl fmt::Debug for Children {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
