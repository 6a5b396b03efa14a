//! Stage 4: despawning, always children before their parent.
//!
//! Among the nodes that have no children left, the highest goes first. Nodes follow the order of
//! spawning, as hecs's rows do, and hecs copies least when the last row goes first.

use std::ptr;

use hecs::Entity;

use super::budget::CALLBACKS_PER_READING;
use super::slice::Slice;
use crate::components::{Children, Lifecycle};
use crate::forest::{BatchId, Freed};
use crate::storage::{ArchetypeOf, Lookup};

const CHUNK: usize = 256;

/// Why an entity cannot simply be despawned.
#[derive(Clone, Copy)]
enum Catch {
    /// Dropping it may run user code.
    Guarded,
    /// Other code has despawned it.
    Gone,
}

#[derive(Default)]
pub(super) struct Reclaimer {
    rows: Lookup<(&'static Lifecycle, ArchetypeOf)>,
    parents: Lookup<&'static mut Children>,
    freed: Vec<Freed>,
    bereaved: Vec<Entity>,
    /// Positions in `freed`, ascending.
    catches: Vec<(usize, Catch)>,
}

impl Reclaimer {
    /// Returns `true` when the whole batch is gone.
    pub(super) fn advance(&mut self, batch: BatchId, slice: &mut Slice<'_>) -> bool {
        while !slice.tally.meter.is_spent() {
            let allowance = slice.tally.meter.user_allowance(CALLBACKS_PER_READING, CHUNK);
            let forest = &mut slice.census.forest;
            let steps = forest.free_marked(batch, allowance, &mut self.freed, &mut self.bereaved);
            self.update_parents(slice);
            self.find_catches(slice);
            self.despawn(slice);
            slice.tally.meter.spend_on_user(steps);
            if steps < allowance {
                return true;
            }
        }
        slice.census.forest.next_marked(batch, 0).is_none()
    }

    fn update_parents(&mut self, slice: &mut Slice<'_>) {
        let mut rows = self.parents.open(slice.world, self.bereaved.len());
        for parent in self.bereaved.drain(..) {
            if let Some(children) = rows.get(parent) {
                children.0 = children.0.saturating_sub(1);
            }
        }
    }

    #[inline(never)]
    fn find_catches(&mut self, slice: &mut Slice<'_>) {
        let mut rows = self.rows.open(slice.world, self.freed.len());
        let (mut harmless, mut guarded) = (ptr::null(), ptr::null());
        for (position, &Freed { entity, ticket }) in self.freed.iter().enumerate() {
            match rows.get(entity).filter(|(life, _)| life.is_doomed(ticket)) {
                Some((_, archetype)) if ptr::eq(archetype, harmless) => {}
                Some((_, archetype)) => {
                    if ptr::eq(archetype, guarded) || !slice.despawner.is_harmless(archetype) {
                        guarded = archetype;
                        self.catches.push((position, Catch::Guarded));
                    } else {
                        harmless = archetype;
                    }
                }
                None => self.catches.push((position, Catch::Gone)),
            }
        }
    }

    fn despawn(&mut self, slice: &mut Slice<'_>) {
        let Slice { world, despawner, census, tally, .. } = slice;
        let mut done = 0;
        tally.destroyed += self.freed.len();
        for (position, catch) in self.catches.drain(..) {
            self.freed[done..position].iter().for_each(|freed| _ = world.despawn(freed.entity));
            done = position + 1;
            let entity = &mut self.freed[position].entity;
            match catch {
                Catch::Guarded => despawner.despawn_guarded(world, *entity, &mut tally.panics),
                Catch::Gone => {
                    tally.destroyed -= 1;
                    census.lost += 1;
                    // Its source line is kept for the audit.
                    *entity = Entity::DANGLING;
                }
            }
        }
        self.freed[done..].iter().for_each(|freed| _ = world.despawn(freed.entity));
        if let Some(sites) = &mut census.sites {
            self.freed.iter().for_each(|freed| _ = sites.remove(&freed.entity));
        }
        self.freed.clear();
    }
}
