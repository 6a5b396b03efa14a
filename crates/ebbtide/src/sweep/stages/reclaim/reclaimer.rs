//! Stage 4: despawning, always children before their parent.
//!
//! Of the nodes that have no children left, the one with the highest id goes next, under any budget.
//! High ids tend to be in the last rows of their archetypes, where a despawn copies nothing.

use std::time::Duration;
use std::{mem, process};

use hecs::Entity;

use super::leaves::{Leaves, PIECE};
use super::unrun::Unrun;
use crate::callbacks::Destructors;
use crate::fast_path::reached;
use crate::lifetime::{PartColumns, Registry};
use crate::stage::Stage;
use crate::storage::{BulkDespawn, Despawner, DropKind, rows_with};
use crate::sweep::budget::SweepState;
use crate::sweep::stages::slice::Slice;
use crate::threshold::threshold;
use crate::tree::{Children, Lifecycle, NONE, Name, Node, Parent, Salt, count_children};

/// A smaller batch is not worth a look at every archetype.
const FEWEST_AT_ONCE: usize = threshold(2048, 3);
/// How many rows a scan can read in the time that it saves on one entity.
const ROWS_PER_ENTITY: usize = 16;

pub(crate) struct Reclaimer {
    pub(crate) despawner: Despawner<PartColumns>,
    /// Whether a panic in a component's `Drop` ends the process.
    pub(crate) aborts: bool,
    leaves: Leaves,
    /// What it last took to remove a row, so that a chunk can end in time.
    row_time: Duration,
}

impl Reclaimer {
    pub(crate) fn new() -> Self {
        let mut despawner = Despawner::default();
        despawner.declare::<Lifecycle>(DropKind::Trivial);
        despawner.declare::<Parent>(DropKind::Trivial);
        despawner.declare::<Children>(DropKind::Trivial);
        // It is emptied first.
        despawner.declare::<Destructors>(DropKind::Trivial);
        despawner.declare::<Name>(DropKind::Silent);
        despawner.declare::<String>(DropKind::Silent);
        let (aborts, leaves) = Default::default();
        Self { despawner, aborts, leaves, row_time: Duration::from_nanos(500) }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.despawner.shrink_to_fit();
    }

    /// Returns `true` when the whole batch is gone.
    #[inline]
    pub(crate) fn advance(
        &mut self,
        has_begun: &mut bool,
        unrun: &mut Unrun,
        slice: &mut Slice<'_>,
    ) -> bool {
        if !mem::replace(has_begun, true) && may_go_at_once(slice) {
            self.despawn_at_once(unrun, slice);
        }
        while !(unrun.discard(slice.sweep) && slice.batches[slice.batch].is_reclaimed()) {
            if slice.sweep.meter.is_spent() {
                return false;
            }
            self.despawn_chunk(unrun, slice);
            while let Some((parent, lost)) = self.leaves.lost_children.pop() {
                count_children(slice.world, &slice.registry.forest, parent, -lost);
            }
        }
        true
    }

    /// Drops components for as long as the budget allows, and then removes their rows together.
    #[inline]
    fn despawn_chunk(&mut self, unrun: &mut Unrun, slice: &mut Slice<'_>) {
        let Slice { world, registry, batches, batch, sweep, .. } = slice;
        let mut bulk = BulkDespawn::new(world, &mut self.despawner);
        loop {
            let limit = sweep.meter.user_allowance(PIECE).min(PIECE);
            let steps = self.leaves.free(registry, batches, *batch, limit);
            self.leaves.replaced.iter().for_each(|&ghost| record_missing(ghost, registry, sweep));
            self.leaves.replaced.clear();
            let (entities, salt) = (self.leaves.entities(), registry.forest.salt);
            for entity in add(&mut bulk, entities, (salt, self.aborts), unrun, sweep) {
                record_missing(entity, registry, sweep);
            }
            sweep.meter.spend_on_user(steps, steps);
            if steps < limit
                || !sweep.meter.can_afford(|| self.row_time * bulk.len() as u32 * 5 / 4)
            {
                break;
            }
        }
        let rows = bulk.len();
        drop(bulk);
        if !sweep.meter.has_deadline() {
            return;
        }
        if batches[*batch].len >= 8192 {
            let_allocator_catch_up();
        }
        if let Some(took) = sweep.meter.read_clock().filter(|_| rows >= PIECE) {
            self.row_time = (took / rows as u32).min(Duration::from_micros(2));
        }
    }

    /// Has the effect of one chunk of the whole batch, or none at all if a component has to be dropped in
    /// order. It finds the entities by scanning their archetypes, and mends no link inside a teardown.
    #[inline(never)]
    fn despawn_at_once(&mut self, unrun: &mut Unrun, slice: &mut Slice<'_>) {
        let Slice { world, registry, batches, batch, sweep, .. } = slice;
        let (forest, ids) = (&registry.forest, &batches[*batch].ids);
        let (salt, trusts_ids) = (forest.salt, !registry.losses.includes_marked);
        let scanned = BulkDespawn::new(world, &mut self.despawner).scan(
            |(life, _)| life.is_destroying(),
            #[inline(always)]
            move |entity, parts| {
                ids.contains(entity.id())
                    && (trusts_ids || forest.find(entity).is_some())
                    && unrun.accept(salt, entity, parts)
            },
        );
        let Some(destroyed) = scanned else { return };
        reached("reclaim at once");
        sweep.destroyed += destroyed;

        cut_roots(slice);
        let Slice { registry, batches, batch, sweep, .. } = slice;
        let missing = registry.forest.vacate_all(&batches[*batch].ids) - destroyed;
        batches[*batch].ids.clear();
        registry.losses.count += missing as u64;
        registry.losses.includes_marked |= missing > 0;
        sweep.missing += missing;
    }
}

/// Drops the components of `entities`, and returns those that were not there.
fn add(
    bulk: &mut BulkDespawn<'_, PartColumns>,
    entities: &[Entity],
    (salt, aborts): (Salt, bool),
    unrun: &mut Unrun,
    sweep: &mut SweepState,
) -> Vec<Entity> {
    let mut missing = Vec::new();
    bulk.add(
        entities,
        move |entity, parts| Unrun::is_ordinary(salt, entity, &parts),
        |entity, parts| {
            let is_found = parts.is_some_and(|parts| unrun.accept(salt, entity, parts));
            if !is_found {
                missing.push(entity);
            }
            is_found
        },
        |entity, message| match aborts {
            true => process::abort(),
            false => sweep.panics.record(Some(entity), Stage::Reclaim, message),
        },
    );
    sweep.destroyed += entities.len() - missing.len();
    missing
}

/// Whether that is likely to pay, and the order in which nodes are freed cannot show.
#[inline]
fn may_go_at_once(Slice { world, registry, batches, batch, sweep, .. }: &Slice<'_>) -> bool {
    let batch = &batches[*batch];
    batch.len >= FEWEST_AT_ONCE
        && sweep.meter.is_unlimited()
        && batch.late.is_empty()
        && registry.sites.is_none()
        && !batches.teardowns.awaits_any_teardown()
        && rows_with::<Lifecycle>(world) / ROWS_PER_ENTITY <= batch.len
}

/// Ends each teardown, and takes it off whatever it hangs from.
fn cut_roots(Slice { world, registry, batches, batch, .. }: &mut Slice<'_>) {
    let (mut last_parent, mut lost) = (NONE, 0);
    batches.finish_all(&mut registry.forest, *batch, |batches, forest, root| {
        let Node { parent, next, .. } = forest[root];
        if parent != NONE {
            if parent != last_parent {
                count_children(
                    world,
                    forest,
                    mem::replace(&mut last_parent, parent),
                    -mem::take(&mut lost),
                );
            }
            lost += 1;
            forest.unlink(root);
            batches.queue_next_for_reclaim(forest, parent, next);
        }
    });
    count_children(world, &registry.forest, last_parent, -lost);
}

#[cold]
fn record_missing(entity: Entity, registry: &mut Registry, sweep: &mut SweepState) {
    sweep.missing += 1;
    registry.losses.includes_marked = true;
    // Without tracking, one that was on its way out anyway is only counted.
    registry.record_lost(registry.sites.is_some().then_some(entity));
}

/// glibc puts off merging small freed blocks until it is asked for a large one. That would come when
/// hecs next grows its free list, and take several milliseconds of one slice.
fn let_allocator_catch_up() {
    if cfg!(target_env = "gnu") {
        drop(std::hint::black_box(Vec::<u8>::with_capacity(2048)));
    }
}
