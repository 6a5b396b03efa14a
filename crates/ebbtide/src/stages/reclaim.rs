//! Stage 4: despawning, always children before their parent.
//!
//! The batch is eaten from both ends, a chunk at a time. hecs fills each hole with the last row of
//! its archetype. The end of the batch tends to be in those last rows, where a despawn copies
//! nothing; its start makes the holes that a survivor can move to for good. So each chunk takes as
//! much from the start as the one before had survivors to move.

use std::time::Duration;

use super::slice::{Slice, load_ahead};
use crate::account::Tally;
use crate::error::Error;
use crate::forest::{Flags, NONE};
use crate::hierarchy::{Census, count_children};
use crate::roster::{Batch, BatchId, Blocker, Cursor, Order, Roster};
use crate::storage::{Demolition, Despawner};

/// The steps of one demolition. Its rows should still be in the cache when they are removed.
const CHUNK: usize = 16_384;
/// The steps that are taken from one end in a row.
const PIECE: usize = 128;

/// How far the reclaim of one batch has got.
pub(crate) struct Reclaim {
    start: Cursor,
    end: Cursor,
    /// The entries between the two.
    left: usize,
    /// How many of the last chunk's despawns moved a survivor, and out of how many.
    moved: (usize, usize),
}

impl Reclaim {
    #[inline]
    pub(crate) fn new(batch: &Batch) -> Self {
        let (start, end) =
            (Cursor::new(batch, Order::Forward), Cursor::new(batch, Order::Backward));
        Self { start, end, left: batch.len, moved: (0, 1) }
    }
}

pub(crate) struct Reclaimer {
    pub(crate) despawner: Despawner,
    /// Nodes outside the teardowns that lost children, and how many.
    bereaved: Vec<(u32, i32)>,
    /// What it last took to remove a row, so that a chunk can end in time.
    row_time: Duration,
}

impl Reclaimer {
    pub(crate) fn new(despawner: Despawner) -> Self {
        Self { despawner, bereaved: Vec::new(), row_time: Duration::from_nanos(500) }
    }

    /// Returns `true` when the whole batch is gone.
    pub(crate) fn advance(&mut self, reclaim: &mut Reclaim, slice: &mut Slice<'_>) -> bool {
        while reclaim.left > 0 || !slice.roster[slice.batch].ripe.is_empty() {
            if slice.tally.meter.is_spent() {
                return false;
            }
            self.take_chunk(reclaim, slice);
            for (parent, lost) in self.bereaved.drain(..) {
                count_children(slice.world, &slice.census.forest, parent, -lost);
            }
        }
        true
    }

    fn take_chunk(&mut self, reclaim: &mut Reclaim, slice: &mut Slice<'_>) {
        let Slice { world, census, roster, batch, tally, .. } = slice;
        let (demolition, before) = (Demolition::new(world, &mut self.despawner), tally.destroyed);
        let bereaved = &mut self.bereaved;
        let mut crew = Crew { demolition, census, roster, batch: *batch, tally, bereaved };
        let (mut steps, mut from_start) = (0, 0);
        loop {
            let limit = crew.tally.meter.user_allowance(PIECE);
            let (survivors, despawns) = reclaim.moved;
            let taken = if from_start * despawns < steps * survivors {
                let taken = crew.take::<true>(&mut reclaim.start, &mut reclaim.left, limit);
                from_start += taken;
                taken
            } else {
                crew.take::<false>(&mut reclaim.end, &mut reclaim.left, limit)
            };
            steps += taken;
            let meter = &mut crew.tally.meter;
            meter.spend_on_user(taken, taken);
            let owed = self.row_time.saturating_mul(steps as u32 * 3 / 2);
            let is_late = meter.is_spent() || meter.time_left().is_some_and(|left| left < owed);
            if taken < limit || steps >= CHUNK || is_late {
                break;
            }
        }
        let despawns = crew.tally.destroyed - before;
        reclaim.moved = (crew.demolition.finish(), despawns.max(1));
        if let Some(took) = crew.tally.meter.read_clock().filter(|_| despawns >= PIECE) {
            self.row_time = (took / despawns as u32).min(Duration::from_micros(2));
        }
    }
}

/// All that is at hand during one chunk.
struct Crew<'a> {
    demolition: Demolition<'a>,
    census: &'a mut Census,
    roster: &'a mut Roster,
    batch: BatchId,
    tally: &'a mut Tally,
    bereaved: &'a mut Vec<(u32, i32)>,
}

impl Crew<'_> {
    /// Takes up to `limit` steps along `cursor`, and returns how many.
    #[inline(never)]
    fn take<const FORWARD: bool>(
        &mut self,
        cursor: &mut Cursor,
        left: &mut usize,
        limit: usize,
    ) -> usize {
        let books = (&*self.census, &*self.roster, self.batch);
        load_ahead(books, cursor, limit.min(*left), |entity| self.demolition.warm(entity));
        let mut steps = 0;
        while steps < limit {
            if let Some(parent) = self.roster[self.batch].ripe.pop() {
                steps += 1;
                // `destroy_now` may have taken it meanwhile.
                let node = self.census.forest.get(parent).filter(|it| it.flags.has(Flags::DUE));
                if node.is_some_and(|it| {
                    it.first == NONE && self.roster.batch_of(it) == Some(self.batch)
                }) {
                    self.free(parent);
                }
                continue;
            }
            let most = (limit - steps).min(*left);
            let run = cursor.next_run(&self.roster[self.batch], most).filter(|_| most > 0);
            let Some(mut run) = run else { break };
            (steps, *left) = (steps + run.len(), *left - run.len());
            while let Some(position) = if FORWARD { run.next() } else { run.next_back() } {
                let Some(index) = self.roster.member(&self.census.forest, position) else {
                    continue;
                };
                match &mut self.census.forest[index] {
                    node if node.first == NONE => self.free(index),
                    node => node.flags.insert(Flags::DUE),
                }
            }
        }
        steps
    }

    #[inline(always)]
    fn free(&mut self, index: u32) {
        let forest = &self.census.forest;
        let (entity, parent) = (forest[index].entity, forest[index].parent);
        let is_root = forest[index].flags.has(Flags::ROOT);
        match self.demolition.condemn(entity, forest.ticket(index), &mut self.tally.panics) {
            Some(0) => self.tally.destroyed += 1,
            other => self.report(index, other),
        }
        if let Some(sites) = &mut self.census.sites {
            sites.remove(index);
        }
        if is_root {
            self.end_teardown(index, parent);
        } else if self.census.forest.bypass(index)
            && self.census.forest[parent].flags.has(Flags::DUE)
        {
            self.roster[self.batch].ripe.push(parent);
        }
        self.census.forest.vacate(index);
    }

    #[inline]
    fn end_teardown(&mut self, root: u32, parent: u32) {
        self.roster.waiting.lift(Blocker::Teardown(root));
        if parent == NONE {
            return;
        }
        self.census.forest.unlink(root);
        match self.bereaved.last_mut() {
            Some((last, lost)) if *last == parent => *lost += 1,
            _ => self.bereaved.push((parent, 1)),
        }
        let above = &self.census.forest[parent];
        if above.first == NONE
            && above.flags.has(Flags::DUE)
            && let Some(batch) = self.roster.batch_of(above)
        {
            self.roster[batch].ripe.push(parent);
        }
    }

    #[cold]
    fn report(&mut self, index: u32, unrun_callbacks: Option<usize>) {
        match unrun_callbacks {
            Some(count) => {
                let entity = self.census.forest[index].entity;
                self.tally.destroyed += 1;
                self.tally.failures.push(Error::CallbacksSkipped { entity, count });
            }
            None => {
                self.tally.missing += 1;
                self.census.mourn(index);
            }
        }
    }
}
