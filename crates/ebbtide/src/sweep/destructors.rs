//! Stages 1 and 2: destructors and finalizers.
//!
//! Callbacks are taken off their entities a chunk at a time and then run, so the engine holds no
//! borrow of the world while user code does. No chunk is left half run at a pause.

use hecs::Entity;

use super::order::{Cursor, Order};
use super::slice::Slice;
use crate::components::{Callback, Destructors, Kind, Lifecycle};
use crate::mark::Batch;
use crate::report::Stage;
use crate::storage::Lookup;

const CHUNK: usize = 256;
/// The most callbacks between two readings of the clock.
pub(super) const TIMED_CHUNK: usize = 32;

#[derive(Default)]
pub(super) struct Runner {
    rows: Lookup<(&'static Lifecycle, &'static mut Destructors)>,
    taken: Vec<(Entity, Callback)>,
}

impl Runner {
    /// Runs callbacks of one kind. Returns `true` when none is left.
    pub(super) fn advance(
        &mut self,
        kind: Kind,
        (batch, order): (&Batch, &Order),
        cursor: &mut Cursor,
        slice: &mut Slice<'_>,
    ) -> bool {
        let stage = match kind {
            Kind::Destructor => Stage::Destructors,
            Kind::Finalizer => Stage::Finalizers,
        };
        while cursor.done < batch.len() && !slice.tally.meter.is_spent() {
            let allowance = slice.tally.meter.user_allowance(TIMED_CHUNK, CHUNK);
            let left = (batch.len() - cursor.done) as usize;
            let mut rows = self.rows.open(slice.world, allowance.min(left));
            let mut steps = 0;
            while steps < allowance && cursor.done < batch.len() {
                steps += 1;
                let slot = match kind {
                    Kind::Destructor => order.downward(cursor),
                    Kind::Finalizer => order.upward(cursor),
                };
                let entity = batch.entries[slot].entity;
                let row = rows.get(entity).filter(|(life, _)| life.slot == slot);
                match row.and_then(|(_, callbacks)| callbacks.take_next(kind)) {
                    Some((callback, has_more)) => {
                        self.taken.push((entity, callback));
                        cursor.done += u32::from(!has_more);
                    }
                    None => cursor.done += 1,
                }
            }

            let (mut call, panics) = slice.call();
            for (entity, callback) in self.taken.drain(..) {
                call.entity = entity;
                panics.contain(Some(entity), stage, || callback.run(&mut call));
            }
            slice.tally.meter.spend_on_user(steps);
        }
        cursor.done == batch.len()
    }
}
