//! Picks a large batch's entities in storage order, last row first.
//!
//! hecs fills a despawned row from the end, so this order copies least and reads memory in
//! sequence. An entity is picked only after all its children. What the scan passes over, for that
//! reason or because rows moved during a pause, is left to the list.

use hecs::{Archetype, Entity, World};

use super::budget::ITEMS_PER_STEP;
use crate::components::{Children, Flags, HOLE, Lifecycle};
use crate::mark::Batch;

/// Smaller batches fit the cache in any order.
const SMALLEST_BATCH: u32 = 4096;
/// Keeps the cost of a scan in proportion to the batch.
const MOST_ROWS_PER_ENTITY: u32 = 16;
/// Checking more children than this would be too long a step.
const WIDEST_PARENT: usize = 256;

/// An entity that is ready to be despawned.
#[derive(Clone, Copy)]
pub(super) struct Pick {
    pub(super) entity: Entity,
    /// Whether it may be listed by a parent that outlives it.
    pub(super) needs_unlink: bool,
}

#[derive(Default)]
pub(super) struct Scan {
    /// Archetypes below this index are still to do.
    archetypes_left: usize,
    /// Rows below this index are still to do, in the last of those archetypes.
    rows_left: u32,
    /// A bit for each entity id that was picked.
    picked: Vec<u64>,
}

impl Scan {
    /// Gets ready for a new batch, or decides not to scan for it.
    pub(super) fn start(&mut self, world: &World, batch: &Batch) {
        let rows = world.len() as usize + world.archetypes().len();
        let pays = batch.len() >= SMALLEST_BATCH
            && rows / MOST_ROWS_PER_ENTITY as usize <= batch.len() as usize;
        self.archetypes_left = if pays { world.archetypes().len() } else { 0 };
        self.rows_left = u32::MAX;
        self.picked.clear();
    }

    /// The archetype to scan next, if any.
    pub(super) fn archetype<'w>(&self, world: &'w World) -> Option<&'w Archetype> {
        world.archetypes().nth(self.archetypes_left.checked_sub(1)?)
    }

    #[inline]
    pub(super) fn has_picked(&self, entity: Entity) -> bool {
        let id = entity.id() as usize;
        self.picked.get(id / 64).is_some_and(|word| word >> (id % 64) & 1 == 1)
    }

    /// Picks up to `limit` entities of `archetype`. Returns the steps taken.
    pub(super) fn pick(
        &mut self,
        archetype: &Archetype,
        batch: &Batch,
        limit: usize,
        picks: &mut Vec<Pick>,
    ) -> usize {
        let top = self.rows_left.min(archetype.len()) as usize;
        let mut row = 0;
        let mut scanned = 0;
        if let (Some(lives), Some(children)) =
            (archetype.get::<&Lifecycle>(), archetype.get::<&Children>())
        {
            let bottom = top.saturating_sub(limit * ITEMS_PER_STEP);
            let ids = archetype.ids();
            row = top;
            while row > bottom && picks.len() < limit {
                row -= 1;
                let life = &lives[row];
                if life.slot >= batch.len() {
                    continue;
                }
                let entry = batch.entries[life.slot];
                if entry.entity.id() == ids[row]
                    && (!life.flags.has(Flags::CHILDREN) || self.has_picked_all(&children[row]))
                {
                    self.note(entry.entity);
                    let needs_unlink = entry.parent().is_none() && life.flags.has(Flags::PARENT);
                    picks.push(Pick { entity: entry.entity, needs_unlink });
                }
            }
            scanned = top - row;
        }
        self.rows_left = row as u32;
        if row == 0 {
            self.archetypes_left -= 1;
            self.rows_left = u32::MAX;
        }
        picks.len().max(scanned / ITEMS_PER_STEP).max(1)
    }

    #[inline]
    fn has_picked_all(&self, children: &Children) -> bool {
        let slots = children.slots();
        slots.len() <= WIDEST_PARENT && slots.iter().all(|&c| self.has_picked(c) || c == HOLE)
    }

    #[inline]
    fn note(&mut self, entity: Entity) {
        let id = entity.id() as usize;
        if id / 64 >= self.picked.len() {
            self.picked.resize(id / 64 + 1, 0);
        }
        self.picked[id / 64] |= 1 << (id % 64);
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.picked.shrink_to_fit();
    }
}
