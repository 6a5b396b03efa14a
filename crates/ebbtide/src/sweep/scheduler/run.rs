//! Sharing one call's budget out among the lanes and the releasers.

use std::any::Any;

use hecs::World;

use super::lane::Lane;
use super::lanes::{BACKGROUND, FOREGROUND, Halt, Reach, Scheduler};
use crate::lifetime::Registry;
use crate::stage::Stage;
use crate::sweep::budget::{Share, SweepState};
use crate::sweep::stages::Slice;
use crate::sweep::teardowns::{Blocker, Priority};

impl<C: 'static> Scheduler<C> {
    /// Call at the start of a budgeted call.
    #[inline]
    pub(crate) fn begin_call(
        &mut self,
        registry: &Registry,
        context: &mut dyn Any,
        sweep: &mut SweepState,
    ) {
        self.release_outdated(context, sweep);
        if !sweep.meter.is_unlimited() {
            sweep.meter.reserve(self.releasers.due() > 0, self.has_background_work(registry));
        }
    }

    /// The values of a game that a restore has replaced cost no steps, or the replay's slices would end elsewhere.
    #[inline]
    pub(crate) fn release_outdated(&mut self, context: &mut dyn Any, sweep: &mut SweepState) {
        if self.releasers.outdated() > 0 && !sweep.meter.has_deadline() {
            sweep.enter(Stage::Reclaim);
            self.releasers.release(self.releasers.outdated(), context, &mut sweep.panics);
        }
    }

    /// The loop behind every sweep. A command may sweep too, so it carries nothing between halts.
    pub(crate) fn run(
        &mut self,
        world: &mut World,
        registry: &mut Registry,
        context: &mut dyn Any,
        reach: Reach,
        sweep: &mut SweepState,
    ) -> Halt {
        loop {
            self.close_abandoned_lanes(registry);
            let (lowest, may_release) = match reach {
                Reach::All => (FOREGROUND, true),
                Reach::Urgent { lane, dropped_before } => {
                    (lane, self.releasers.dropped() != dropped_before)
                }
            };
            let lane = (lowest..=self.current).rfind(|&lane| self.has_work(lane, registry));
            let has_values = may_release && self.releasers.due() > 0;
            let has_work = |share| match share {
                Share::Foreground => lane.is_some(),
                Share::Values => has_values,
                Share::Background => reach == Reach::All && self.has_background_work(registry),
            };
            let share = match sweep.meter.share() {
                own if own != Share::Foreground && has_work(own) => own,
                _ if has_work(Share::Foreground) => Share::Foreground,
                _ if has_work(Share::Values) => Share::Values,
                _ if has_work(Share::Background) => Share::Background,
                _ => return Halt::OutOfWork,
            };
            if sweep.meter.is_spent() {
                match sweep.meter.open_next_share(has_work) {
                    true => continue,
                    false => return Halt::OutOfBudget,
                }
            }
            sweep.meter.note_turn(share);
            let lane = lane.filter(|_| share == Share::Foreground).unwrap_or(BACKGROUND);
            if share == Share::Values {
                self.release(context, sweep);
            } else if lane == BACKGROUND && self.has_notifications(registry) {
                self.notify_one(registry, sweep);
            } else if let Some(command) = self.advance(lane, world, registry, context, sweep) {
                return command;
            }
        }
    }

    /// A command that has swapped this engine out has left its `destroy_now` no way to close its lane.
    #[inline]
    fn close_abandoned_lanes(&mut self, registry: &Registry) {
        while self.current > FOREGROUND
            && !self.lease.is_lent()
            && !self.has_work(self.current, registry)
        {
            self.current -= 1;
        }
    }

    /// Hands the values that are due to their releasers.
    fn release(&mut self, context: &mut dyn Any, sweep: &mut SweepState) {
        sweep.enter(Stage::Reclaim);
        sweep.meter.reset_stride();
        while self.releasers.due() > 0 && !sweep.meter.is_spent() {
            let count = sweep.meter.user_allowance(usize::MAX).min(self.releasers.due());
            self.releasers.release(count, context, &mut sweep.panics);
            sweep.meter.spend_on_user(count, count);
        }
        sweep.meter.reset_stride();
    }

    /// Whether a waiting teardown has something to hear that is the background's to tell.
    #[inline]
    fn has_notifications(&self, registry: &Registry) -> bool {
        self.batches.teardowns.has_changes() || registry.holds.released_count(true) > 0
    }

    /// Takes one step of that. It may wake the foreground, so it does not wait for the end of a round.
    fn notify_one(&mut self, registry: &Registry, sweep: &mut SweepState) {
        sweep.enter(Stage::Mark);
        match registry.holds.take_released(true) {
            Some(node) => self.batches.teardowns.lift(Blocker::Held(node)),
            None => self.batches.teardowns.pass_on_change(),
        }
        sweep.meter.spend(1);
    }

    /// Takes one lane to the end of a round, unless a command or the budget comes first.
    fn advance(
        &mut self,
        index: usize,
        world: &mut World,
        registry: &mut Registry,
        context: &mut dyn Any,
        sweep: &mut SweepState,
    ) -> Option<Halt> {
        if !self.lanes[index].round.is_active() {
            if self.lanes[index].is_between_rounds() {
                self.lanes[index].intake = self.waiting_requests(index, registry);
            }
            match self.take_in(index, world, registry, sweep) {
                Halt::OutOfWork => self.lanes[index].begin_round(&self.batches, &self.stages.hooks),
                Halt::OutOfBudget => return None,
                command @ Halt::Command(..) => return Some(command),
            }
        }
        let Lane { round, commands, follow_ups, priority, .. } = &mut self.lanes[index];
        let (batches, batch, notes) = (&mut self.batches, round.batch, &mut self.notes);
        let mut slice =
            Slice { world, registry, batches, batch, context, commands: follow_ups, notes, sweep };
        // Another lane's callbacks say nothing of how fast this one's are.
        slice.sweep.meter.reset_stride();
        round.advance(&mut self.stages, &self.releasers, *priority, &mut slice);
        registry.doomed.queue(follow_ups);
        // What callbacks queue waits for the end of their round, wherever the slices fall.
        if !round.is_active() && !follow_ups.is_empty() {
            commands.0.append(&mut follow_ups.0);
        }
        None
    }

    #[inline]
    fn has_work(&self, lane: usize, registry: &Registry) -> bool {
        self.lanes[lane].is_busy(&self.batches) || self.waiting_requests(lane, registry).is_some()
    }

    #[inline]
    fn has_background_work(&self, registry: &Registry) -> bool {
        self.has_work(BACKGROUND, registry) || self.has_notifications(registry)
    }

    /// How many teardowns wait for a hold.
    #[inline]
    pub(crate) fn waiting(&self, registry: &Registry) -> usize {
        let [parked, held_up] = self.batches.teardowns.counts();
        if parked == 0 || registry.holds.is_empty() {
            return 0;
        }
        // With nothing else left to do, there is nothing else to wait for.
        let is_idle = !self.has_background_work(registry)
            && registry.holds.released_count(false) == 0
            && self.batches.teardowns.woken_count(Priority::Foreground) == 0
            && !self.lanes.iter().any(|lane| lane.is_busy(&self.batches));
        if is_idle { parked } else { held_up }
    }
}
