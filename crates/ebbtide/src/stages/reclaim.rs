//! Stage 4: despawning, always children before their parent.
//!
//! Of the nodes that have no children left, the one with the highest id goes next, under any budget.
//! High ids tend to be in the last rows of their archetypes, where a despawn copies nothing.

use std::time::Duration;
use std::{mem, process};

use hecs::Entity;

use super::drop_order::DropOrder;
use super::leaves::{Leaves, PIECE};
use super::slice::Slice;
use crate::account::Tally;
use crate::components::{Children, Destructors, Lifecycle, Name, Parent};
use crate::error::Error;
use crate::forest::{Flags, NONE, Node, Salt};
use crate::hierarchy::{Census, PartColumns, count_children};
use crate::report::Stage;
use crate::storage::{BulkDespawn, Despawner, DropKind, rows_with};
use crate::threshold::threshold;

/// A smaller batch is not worth a look at every archetype.
const FEWEST_AT_ONCE: usize = threshold(2048, 3);
/// How many rows a scan can read in the time that it saves on one entity.
const ROWS_PER_ENTITY: usize = 16;

/// How far the reclaim of one batch has got.
#[derive(Default)]
pub(crate) struct Progress {
    has_begun: bool,
    unrun: Unrun,
}

pub(crate) struct Reclaimer {
    pub(crate) despawner: Despawner<PartColumns>,
    /// Whether a panic in a component's `Drop` ends the process.
    pub(crate) aborts: bool,
    leaves: Leaves,
    order: DropOrder,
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
        let (aborts, leaves, order) = Default::default();
        Self { despawner, aborts, leaves, order, row_time: Duration::from_nanos(500) }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.despawner.shrink_to_fit();
        self.order = DropOrder::default();
    }

    /// Returns `true` when the whole batch is gone.
    pub(crate) fn advance(
        &mut self,
        Progress { has_begun, unrun }: &mut Progress,
        slice: &mut Slice<'_>,
    ) -> bool {
        if !mem::replace(has_begun, true) && may_go_at_once(slice) {
            self.despawn_at_once(unrun, slice);
        }
        while !(unrun.discard(slice.tally) && slice.roster[slice.batch].is_reclaimed()) {
            if slice.tally.meter.is_spent() {
                return false;
            }
            self.despawn_chunk(unrun, slice);
            for (parent, lost) in self.leaves.lost_children.drain(..) {
                count_children(slice.world, &slice.census.forest, parent, -lost);
            }
        }
        true
    }

    /// Drops components for as long as the budget allows, and then removes their rows together.
    fn despawn_chunk(&mut self, unrun: &mut Unrun, slice: &mut Slice<'_>) {
        let Slice { world, census, roster, batch, tally, .. } = slice;
        let mut bulk = BulkDespawn::new(world, &mut self.despawner);
        loop {
            let limit = tally.meter.user_allowance(PIECE).min(PIECE);
            let steps = self.leaves.free(census, roster, *batch, limit);
            for stray in self.leaves.strays.drain(..) {
                record_missing(stray, census, tally);
            }
            let (entities, salt) = (self.leaves.entities(), census.forest.salt);
            for entity in add(&mut bulk, entities, (salt, self.aborts), unrun, tally) {
                record_missing(entity, census, tally);
            }
            tally.meter.spend_on_user(steps, steps);
            let owed = self.row_time.saturating_mul(bulk.len() as u32).saturating_mul(5) / 4;
            if steps < limit || !tally.meter.can_afford(owed) {
                break;
            }
        }
        let rows = bulk.len();
        drop(bulk);
        if tally.meter.has_deadline() && roster[*batch].len >= 8192 {
            let_allocator_catch_up();
        }
        if let Some(took) = tally.meter.read_clock().filter(|_| rows >= PIECE) {
            self.row_time = (took / rows as u32).min(Duration::from_micros(2));
        }
    }

    /// Has the effect of one chunk of the whole batch, or none at all. It mends no link inside a teardown.
    fn despawn_at_once(&mut self, unrun: &mut Unrun, slice: &mut Slice<'_>) {
        let Slice { world, census, roster, batch, tally, .. } = slice;
        let (forest, ids) = (&census.forest, &roster[*batch].ids);
        let (salt, trusts_ids, before) =
            (forest.salt, !census.losses.includes_marked, tally.destroyed);
        let scanned = BulkDespawn::new(world, &mut self.despawner).scan(
            |(life, _)| life.is_destroying(),
            #[inline(always)]
            |entity, parts| {
                ids.contains(entity.id())
                    && (trusts_ids || forest.find(entity).is_some())
                    && unrun.accept(salt, entity, parts)
            },
        );
        tally.destroyed += scanned.unwrap_or(0);
        if scanned.is_none() {
            if roster[*batch].flags.has(Flags::DEPENDENCY) {
                return;
            }
            let mut bulk = BulkDespawn::new(world, &mut self.despawner);
            let mut order = self.order.children_first(forest, roster, *batch);
            let mut piece = [Entity::DANGLING; PIECE];
            while let len @ 1.. =
                piece.iter_mut().zip(&mut order).map(|(slot, it)| *slot = it).count()
            {
                add(&mut bulk, &piece[..len], (salt, self.aborts), unrun, tally);
            }
        }

        cut_roots(slice);
        let Slice { census, roster, batch, tally, .. } = slice;
        let missing = census.forest.vacate_all(&roster[*batch].ids) - (tally.destroyed - before);
        roster[*batch].ids.clear();
        census.losses.count += missing as u64;
        census.losses.includes_marked |= missing > 0;
        tally.missing += missing;
    }
}

/// Drops the components of `entities`, and returns those that were not there.
fn add(
    bulk: &mut BulkDespawn<'_, PartColumns>,
    entities: &[Entity],
    (salt, aborts): (Salt, bool),
    unrun: &mut Unrun,
    tally: &mut Tally,
) -> Vec<Entity> {
    let mut missing = Vec::new();
    bulk.add(
        entities,
        |entity, parts| {
            let is_found = parts.is_some_and(|parts| unrun.accept(salt, entity, parts));
            if !is_found {
                missing.push(entity);
            }
            is_found
        },
        |entity, message| match aborts {
            true => process::abort(),
            false => tally.panics.record(Some(entity), Stage::Reclaim, message),
        },
    );
    tally.destroyed += entities.len() - missing.len();
    missing
}

/// Whether that is likely to pay, and the order in which nodes are freed cannot show.
#[inline]
fn may_go_at_once(Slice { world, census, roster, batch, tally, .. }: &Slice<'_>) -> bool {
    let batch = &roster[*batch];
    batch.len >= FEWEST_AT_ONCE
        && tally.meter.is_unlimited()
        && batch.strays.is_empty()
        && census.sites.is_none()
        && !roster.teardowns.awaits_any_teardown()
        && rows_with::<Lifecycle>(world) / ROWS_PER_ENTITY <= batch.len
}

/// Ends each teardown, and takes it off whatever it hangs from.
fn cut_roots(Slice { world, census, roster, batch, .. }: &mut Slice<'_>) {
    roster.finish_all(&mut census.forest, *batch, |roster, forest, root| {
        let Node { parent, next, .. } = forest[root];
        if parent != NONE {
            forest.unlink(root);
            count_children(world, forest, parent, -1);
            roster.put_up_after(forest, parent, next);
        }
    });
}

#[cold]
fn record_missing(entity: Entity, census: &mut Census, tally: &mut Tally) {
    tally.missing += 1;
    census.losses.includes_marked = true;
    // Without tracking, one that was on its way out anyway is only counted.
    census.mourn(census.sites.is_some().then_some(entity));
}

/// The callbacks that entities still had when they were despawned.
#[derive(Default)]
struct Unrun {
    new: Vec<(Entity, Destructors)>,
    reported: Vec<(Entity, Destructors)>,
}

impl Unrun {
    /// Whether `entity` is marked by this engine. If so, this takes its callbacks.
    #[inline(always)]
    fn accept(
        &mut self,
        salt: Salt,
        entity: Entity,
        (life, callbacks): (&mut Lifecycle, Option<&mut Destructors>),
    ) -> bool {
        let is_ours = life.0 == salt.marked(entity);
        if let Some(callbacks) = callbacks.filter(|it| is_ours && !it.is_empty()) {
            self.take(entity, callbacks);
        }
        is_ours
    }

    #[cold]
    fn take(&mut self, entity: Entity, callbacks: &mut Destructors) {
        self.new.push((entity, mem::replace(callbacks, Destructors::new())));
    }

    /// Reports and drops them, in an order that does not tell how they were found. Returns `true` when none
    /// is left, as it is unless time runs out.
    #[inline]
    fn discard(&mut self, tally: &mut Tally) -> bool {
        if !self.new.is_empty() {
            self.new.sort_unstable_by_key(|&(entity, _)| entity);
            let skipped = |(entity, all): &(_, Destructors)| Error::CallbacksSkipped {
                entity: *entity,
                count: all.len(),
            };
            tally.failures.extend(self.new.iter().rev().map(skipped));
            self.reported.append(&mut self.new);
        }
        while let Some((entity, callbacks)) = self
            .reported
            .last_mut()
            .filter(|_| !(tally.meter.has_deadline() && tally.meter.is_spent()))
        {
            let callback = callbacks.drain().next();
            tally.panics.contain(Some(*entity), Stage::Reclaim, || drop(callback));
            tally.meter.spend_on_user(1, 1);
            self.reported.pop_if(|(_, callbacks)| callbacks.is_empty());
        }
        self.reported.is_empty()
    }
}

/// glibc puts off merging small freed blocks until it is asked for a large one. That would come when
/// hecs next grows its free list, and take several milliseconds of one slice.
fn let_allocator_catch_up() {
    if cfg!(target_env = "gnu") {
        drop(std::hint::black_box(Vec::<u8>::with_capacity(2048)));
    }
}
