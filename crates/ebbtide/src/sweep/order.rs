//! Depth-first positions for a batch, from the sizes of its subtrees.
//!
//! The passes read only the batch, so they never miss the cache in the world's storage.

use super::budget::{ITEMS_PER_STEP, Meter};
use crate::components::Flags;
use crate::mark::{Batch, Paged};

#[derive(Default, Clone, Copy)]
enum Pass {
    /// Give every entry a size of one.
    #[default]
    Allocate,
    /// Add each entry's size to its parent's, last entry first.
    Measure,
    /// Lay the subtrees end to end.
    PlaceRoots,
    /// Put each entry at the next free position of its parent, first entry first.
    PlaceChildren,
    Done,
}

#[derive(Default)]
pub(super) struct Order {
    pass: Pass,
    done: u32,
    /// For each slot: the size of its subtree, and once placed, the position for its next child.
    spans: Paged<u32>,
    /// For each placed slot: where its free positions end. Only kept if there are dependencies.
    limits: Paged<u32>,
    /// The slot at each position.
    slots: Paged<u32>,
    /// The position at which each subtree ends.
    ends: Paged<u32>,
}

/// A place in a pass over the order.
#[derive(Default, Clone, Copy)]
pub(super) struct Cursor {
    pub(super) done: u32,
    subtree: u32,
}

impl Order {
    /// The slot at the cursor, with parents before their children.
    #[inline]
    pub(super) fn downward(&self, cursor: &Cursor) -> u32 {
        self.slots[cursor.done]
    }

    /// The slot at the cursor, with each subtree reversed.
    #[inline]
    pub(super) fn upward(&self, cursor: &mut Cursor) -> u32 {
        if cursor.done == self.ends[cursor.subtree] {
            cursor.subtree += 1;
        }
        let start = cursor.subtree.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        self.slots[self.ends[cursor.subtree] - 1 - (cursor.done - start)]
    }

    /// Works until the order is ready, and then returns `true`, or until the budget is spent.
    pub(super) fn advance(&mut self, batch: &Batch, meter: &mut Meter) -> bool {
        let has_dependencies = batch.flags.has(Flags::DEPENDENCY);
        loop {
            let (total, next) = match self.pass {
                Pass::Allocate => (batch.len(), Pass::Measure),
                Pass::Measure => (batch.len(), Pass::PlaceRoots),
                Pass::PlaceRoots => (batch.roots.len(), Pass::PlaceChildren),
                Pass::PlaceChildren => (batch.len(), Pass::Done),
                Pass::Done => return true,
            };
            if meter.is_spent() {
                return false;
            }
            let count = (total - self.done).min((meter.allowance() * ITEMS_PER_STEP) as u32);
            let items = self.done..self.done + count;
            match self.pass {
                Pass::Allocate => items.for_each(|_| self.allocate(has_dependencies)),
                Pass::Measure => items.for_each(|item| self.measure(batch, total - 1 - item)),
                Pass::PlaceRoots => items.for_each(|i| self.place_root(batch.roots[i])),
                Pass::PlaceChildren => items.for_each(|slot| self.place_child(batch, slot)),
                Pass::Done => {}
            }
            meter.spend((count as usize).div_ceil(ITEMS_PER_STEP));
            self.done += count;
            if self.done == total {
                (self.pass, self.done) = (next, 0);
            }
        }
    }

    #[inline]
    fn allocate(&mut self, has_dependencies: bool) {
        self.spans.push(1);
        self.slots.push(0);
        if has_dependencies {
            self.limits.push(0);
        }
    }

    #[inline]
    fn measure(&mut self, batch: &Batch, slot: u32) {
        if let Some(parent) = batch.entries[slot].parent() {
            self.spans[parent] += self.spans[slot];
        }
    }

    #[inline]
    fn place_root(&mut self, slot: u32) {
        let start = self.ends.len().checked_sub(1).map_or(0, |previous| self.ends[previous]);
        self.ends.push(start + self.spans[slot]);
        self.place(slot, start);
    }

    #[inline]
    fn place_child(&mut self, batch: &Batch, slot: u32) {
        let entry = batch.entries[slot];
        let Some(parent) = entry.parent() else { return };
        let size = self.spans[slot];
        let position = if entry.is_dependency() {
            self.limits[parent] -= size;
            self.limits[parent]
        } else {
            self.spans[parent] += size;
            self.spans[parent] - size
        };
        self.place(slot, position);
    }

    #[inline]
    fn place(&mut self, slot: u32, position: u32) {
        if slot < self.limits.len() {
            self.limits[slot] = position + self.spans[slot];
        }
        self.slots[position] = slot;
        self.spans[slot] = position + 1;
    }

    pub(super) fn clear(&mut self) {
        (self.pass, self.done) = (Pass::Allocate, 0);
        self.buffers().into_iter().for_each(Paged::clear);
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.buffers().into_iter().for_each(Paged::shrink_to_fit);
    }

    fn buffers(&mut self) -> [&mut Paged<u32>; 4] {
        [&mut self.spans, &mut self.limits, &mut self.slots, &mut self.ends]
    }
}
