//! The loop behind every sweep: take in requests, run a round, and again.

use hecs::World;

use super::intake::Sources;
use super::{Engine, Schedule};
use crate::report::Stage;
use crate::sweep::{Slice, Tally};

impl<C: 'static> Engine<C> {
    /// Works until nothing is left, and then returns `true`, or until the budget is spent.
    ///
    /// A command may sweep too, so no state is carried from one turn of the loop to the next.
    pub(super) fn work(
        &mut self,
        world: &mut World,
        context: &mut C,
        sources: Sources,
        tally: &mut Tally,
    ) -> bool {
        loop {
            let Schedule { intake, marker, round, .. } = &*self.schedule;
            if !round.is_active() && intake.is_none() {
                let requests = self.waiting_requests(sources);
                if requests.is_none() && marker.pending.is_empty() {
                    return true;
                }
                if tally.meter.is_spent() {
                    return false;
                }
                self.schedule.intake = requests;
                self.begin_round_if_ready();
            } else if tally.meter.is_spent() {
                return false;
            } else if round.is_active() {
                self.advance_round(world, context, tally);
            } else {
                tally.enter(Stage::Mark);
                self.advance_intake(world, tally);
                self.begin_round_if_ready();
            }
        }
    }

    #[inline]
    fn begin_round_if_ready(&mut self) {
        let Schedule { intake, marker, round, .. } = &mut *self.schedule;
        if intake.is_none() && !round.is_active() && !marker.pending.is_empty() {
            round.begin(&mut marker.pending, &self.hooks);
        }
    }

    fn advance_round(&mut self, world: &mut World, context: &mut C, tally: &mut Tally) {
        let Self { schedule, hooks, census, despawner, .. } = self;
        let Schedule { commands, follow_ups, marker, round, .. } = &mut **schedule;
        let mut slice = Slice { world, context, commands: follow_ups, census, despawner, tally };
        round.advance(&mut marker.pending, hooks, &mut slice);
        if !round.is_active() && !follow_ups.is_empty() {
            commands.take_from(follow_ups);
        }
    }
}
