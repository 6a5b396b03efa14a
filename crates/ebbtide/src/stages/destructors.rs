//! Stages 1 and 2: destructors and finalizers.
//!
//! Callbacks are taken off their entities a chunk at a time and then run, so the engine holds no
//! borrow of the world while user code does. No chunk is left half run at a pause.

use hecs::Entity;

use super::slice::{Slice, load_ahead};
use crate::components::{Callback, Destructors, Kind, Lifecycle};
use crate::forest::Flags;
use crate::hierarchy::row_of;
use crate::report::Stage;
use crate::roster::Cursor;
use crate::storage::Place;

const CHUNK: usize = 128;

#[derive(Default)]
pub(crate) struct Runner {
    taken: Vec<(Entity, Callback)>,
    holders: Vec<Entity>,
}

impl Runner {
    /// Runs callbacks of one kind. Returns `true` when none is left.
    #[inline(always)]
    pub(crate) fn advance(
        &mut self,
        kind: Kind,
        cursor: &mut Cursor,
        slice: &mut Slice<'_>,
    ) -> bool {
        while !cursor.is_done() {
            if slice.tally.meter.is_spent() {
                return false;
            }
            let allowance = slice.tally.meter.user_allowance(CHUNK);
            load_ahead((slice.census, slice.roster, slice.batch), cursor, allowance, |entity| {
                if let Some(place) = Place::of(slice.world, entity) {
                    place.warm::<Lifecycle>();
                    place.warm::<Destructors>();
                }
            });
            let steps = self.take(kind, cursor, slice, allowance);
            self.run(kind, slice);
            slice.tally.meter.spend_on_user(steps, steps);
        }
        true
    }

    /// Takes callbacks for up to `limit` steps, and returns how many steps.
    #[inline(always)]
    fn take(
        &mut self,
        kind: Kind,
        cursor: &mut Cursor,
        slice: &mut Slice<'_>,
        limit: usize,
    ) -> usize {
        let hint = if kind == Kind::Destructor { Flags::DESTRUCTORS } else { Flags::FINALIZERS };
        let (forest, roster, batch) = (&mut slice.census.forest, &*slice.roster, slice.batch);
        let (batch, mut left) = (&roster[batch], limit);
        while left > 0
            && let Some(position) = cursor.peek(batch)
        {
            left -= 1;
            if let Some(index) = roster.member(forest, position)
                && forest[index].flags.has(hint)
            {
                let row = row_of(slice.world, forest, index);
                if let Some(callbacks) = row.and_then(|row| row.into_mut::<Destructors>())
                    && let Some(callback) = callbacks.take_next(kind)
                {
                    self.taken.push((forest[index].entity, callback));
                    if callbacks.count(kind) > 0 {
                        continue;
                    }
                }
                // Whoever takes the node over must not go back to this stage.
                forest[index].flags.remove(hint);
            }
            cursor.pass();
        }
        limit - left
    }

    #[inline(never)]
    fn run(&mut self, kind: Kind, slice: &mut Slice<'_>) {
        let stage = if kind == Kind::Destructor { Stage::Destructors } else { Stage::Finalizers };
        slice.run_callbacks(stage, &mut self.holders, |call, panics| {
            for (entity, callback) in self.taken.drain(..) {
                call.entity = entity;
                match callback {
                    Callback::Once(f) => panics.contain(Some(entity), stage, || f(call)),
                    Callback::Shared(f) => {
                        panics.contain(Some(entity), stage, || f(call));
                        panics.contain(Some(entity), stage, || drop(f));
                    }
                }
            }
        });
    }
}
