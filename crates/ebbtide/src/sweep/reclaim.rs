//! Stage 4: despawning, always children before their parent.
//!
//! A [`Scan`] takes what it can of a large batch. The batch's own list supplies the rest.

use hecs::World;

use super::budget::ITEMS_PER_STEP;
use super::destructors::TIMED_CHUNK;
use super::order::{Cursor, Order};
use super::scan::{Pick, Scan};
use super::slice::Slice;
use crate::components::{Flags, Lifecycle};
use crate::hierarchy::unlink;
use crate::mark::Batch;
use crate::storage::Lookup;

const CHUNK: usize = 256;

#[derive(Default)]
pub(super) struct Reclaimer {
    scan: Scan,
    cursor: Cursor,
    /// Entities of the batch that this has not despawned.
    left: u32,
    rows: Lookup<&'static Lifecycle>,
    picks: Vec<Pick>,
}

impl Reclaimer {
    pub(super) fn start(&mut self, world: &World, batch: &Batch) {
        self.scan.start(world, batch);
        self.cursor = Cursor::default();
        self.left = batch.len();
    }

    /// Returns `true` when the whole batch is gone.
    pub(super) fn advance(&mut self, batch: &Batch, order: &Order, slice: &mut Slice<'_>) -> bool {
        while self.left > 0 && self.cursor.done < batch.len() {
            let meter = &slice.tally.meter;
            if meter.is_spent() {
                return false;
            }
            let cautious = meter.user_allowance(TIMED_CHUNK, CHUNK);
            match self.scan.archetype(slice.world) {
                Some(archetype) if slice.despawner.is_harmless(archetype.component_types()) => {
                    let steps = self.scan.pick(archetype, batch, meter.allowance(), &mut self.picks);
                    self.despawn_picks(slice, true);
                    slice.tally.meter.spend(steps);
                }
                Some(archetype) => {
                    let steps = self.scan.pick(archetype, batch, cautious, &mut self.picks);
                    self.despawn_picks(slice, false);
                    slice.tally.meter.spend_on_user(steps);
                }
                None => {
                    let steps = self.pick_from_list(batch, order, slice.world, cautious);
                    let all_harmless = is_world_harmless(slice, self.picks.len());
                    self.despawn_picks(slice, all_harmless);
                    slice.tally.meter.spend_on_user(steps);
                }
            }
        }
        true
    }

    /// Picks up to `limit` entities, and returns the steps taken.
    fn pick_from_list(
        &mut self,
        batch: &Batch,
        order: &Order,
        world: &mut World,
        limit: usize,
    ) -> usize {
        let start = self.cursor.done;
        let end = batch.len().min(start + (limit * ITEMS_PER_STEP) as u32);
        let mut rows = self.rows.open(world, limit.min(self.left as usize));
        while self.cursor.done < end && self.picks.len() < limit {
            // Backwards suits the storage, but a nested subtree is listed before its ancestors.
            let slot = if batch.is_nested {
                order.upward(&mut self.cursor)
            } else {
                batch.len() - 1 - self.cursor.done
            };
            self.cursor.done += 1;
            let entry = batch.entries[slot];
            if self.scan.has_picked(entry.entity) {
                continue;
            }
            if let Some(life) = rows.get(entry.entity).filter(|life| life.slot == slot) {
                let needs_unlink = entry.parent().is_none() && life.flags.has(Flags::PARENT);
                self.picks.push(Pick { entity: entry.entity, needs_unlink });
            }
        }
        self.picks.len().max((self.cursor.done - start) as usize / ITEMS_PER_STEP).max(1)
    }

    fn despawn_picks(&mut self, slice: &mut Slice<'_>, all_harmless: bool) {
        let Slice { world, despawner, census, tally, .. } = slice;
        for Pick { entity, needs_unlink } in self.picks.drain(..) {
            if needs_unlink {
                unlink(world, entity);
            }
            let existed = if all_harmless || despawner.is_entity_harmless(world, entity) {
                world.despawn(entity).is_ok()
            } else {
                despawner.despawn_guarded(world, entity, &mut tally.panics)
            };
            if existed {
                census.strike(entity);
                tally.destroyed += 1;
                self.left -= 1;
            }
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.scan.shrink_to_fit();
    }
}

/// Whether no destroyable runs user code when dropped. Only looks if that is cheaper than asking
/// about each of `picks` entities.
fn is_world_harmless(slice: &Slice<'_>, picks: usize) -> bool {
    let mut archetypes = slice.world.archetypes();
    archetypes.len() * 2 <= picks
        && archetypes.all(|archetype| {
            slice.despawner.is_harmless(archetype.component_types()) || !archetype.has::<Lifecycle>()
        })
}
