//! Stages 1 and 2: destructors and finalizers.
//!
//! Callbacks are taken off their entities a chunk at a time and then run, so the engine holds no
//! borrow of the world while user code does. No chunk is left half run at a pause.

use std::sync::Arc;

use hecs::Entity;

use super::budget::CALLBACKS_PER_READING;
use super::cursor::Cursor;
use super::slice::{Slice, call_for_all};
use crate::components::{Callback, Destructors, Kind, Lifecycle};
use crate::forest::{Direction, Flags};
use crate::mark::Batch;
use crate::report::Stage;
use crate::storage::{Lookup, Rows};

const CHUNK: usize = 128;

type Row = (&'static Lifecycle, &'static mut Destructors);

#[derive(Default)]
pub(super) struct Runner {
    rows: Lookup<Row>,
    /// An entity with several callbacks, and its ticket. It can keep the rest waiting across a pause.
    busy: Option<(Entity, u32)>,
    taken: Vec<(Entity, Callback)>,
    /// Consecutive entities with the same shared callback.
    series: Vec<Entity>,
}

impl Runner {
    /// Runs callbacks of one kind. Returns `true` when none is left.
    #[inline(always)]
    pub(super) fn advance(
        &mut self,
        kind: Kind,
        batch: &Batch,
        cursor: &mut Cursor,
        slice: &mut Slice<'_>,
    ) -> bool {
        cursor.recover(batch, &slice.census.forest);
        while self.busy.is_some() || !cursor.is_done(batch) {
            if slice.tally.meter.is_spent() {
                return false;
            }
            let allowance = slice.tally.meter.user_allowance(CALLBACKS_PER_READING, CHUNK);
            let steps = self.take(kind, batch, cursor, slice, allowance);
            self.run(kind, slice);
            slice.tally.meter.spend_on_user(steps);
        }
        true
    }

    /// Takes callbacks for up to `limit` steps, and returns how many steps.
    #[inline(always)]
    fn take(
        &mut self,
        kind: Kind,
        batch: &Batch,
        saved: &mut Cursor,
        slice: &mut Slice<'_>,
        limit: usize,
    ) -> usize {
        let (direction, flag) = match kind {
            Kind::Destructor => (Direction::Down, Flags::DESTRUCTORS),
            Kind::Finalizer => (Direction::Up, Flags::FINALIZERS),
        };
        let forest = &slice.census.forest;
        let mut rows = self.rows.open(slice.world, limit.min(batch.len));
        // Locals can stay in registers.
        let (mut cursor, mut busy, mut left) = (*saved, self.busy, limit);
        'chunk: loop {
            while let Some((entity, ticket)) = busy {
                if left == 0 {
                    break 'chunk;
                }
                match callbacks(&mut rows, entity, ticket).and_then(|all| all.take_next(kind)) {
                    Some(callback) => {
                        self.taken.push((entity, callback));
                        left -= 1;
                    }
                    None => busy = None,
                }
            }
            if left == 0 || cursor.is_done(batch) {
                break;
            }
            left -= 1;
            let Some(index) = cursor.step(batch, forest, direction) else { continue };
            let (node, ticket) = (&forest[index], forest.ticket(index));
            if !node.flags.has(flag) {
                continue;
            }
            match callbacks(&mut rows, node.entity, ticket).and_then(|all| all.take_sole(kind)) {
                Some(callback) => self.taken.push((node.entity, callback)),
                None => busy = Some((node.entity, ticket)),
            }
        }
        (*saved, self.busy) = (cursor, busy);
        limit - left
    }

    #[inline(never)]
    fn run(&mut self, kind: Kind, slice: &mut Slice<'_>) {
        let stage = if kind == Kind::Destructor { Stage::Destructors } else { Stage::Finalizers };
        let mut taken = self.taken.drain(..);
        loop {
            let (mut call, panics) = slice.call();
            let shared = taken.find_map(|(entity, callback)| match callback {
                Callback::Once(f) => {
                    call.entity = entity;
                    panics.contain(Some(entity), stage, || f(&mut call));
                    None
                }
                Callback::Shared(f) => Some((entity, f)),
            });
            let Some((first, f)) = shared else { return };
            let is_same =
                |(_, next): &&(_, _)| matches!(next, Callback::Shared(g) if Arc::ptr_eq(&f, g));
            let more = taken.as_slice().iter().take_while(is_same).count();
            self.series.clear();
            self.series.push(first);
            self.series.extend(taken.by_ref().take(more).map(|(entity, _)| entity));
            call_for_all(&self.series, &mut call, (panics, stage), &**f);
            panics.contain(Some(call.entity), stage, || drop(f));
        }
    }
}

#[inline(always)]
fn callbacks<'a>(
    rows: &'a mut Rows<'_, Row>,
    entity: Entity,
    ticket: u32,
) -> Option<&'a mut Destructors> {
    rows.get(entity).and_then(|(life, callbacks)| life.is_doomed(ticket).then_some(callbacks))
}
