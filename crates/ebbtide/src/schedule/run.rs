//! Sharing one call's budget out among the lanes.

use std::any::Any;

use hecs::World;

use super::intake::{Intake, Sources};
use super::lane::Lane;
use super::{BACKGROUND, FOREGROUND, Halt, Scheduler};
use crate::account::Tally;
use crate::hierarchy::Census;
use crate::report::Stage;
use crate::roster::Priority;
use crate::stages::Slice;

impl<C: 'static> Scheduler<C> {
    /// Call at the start of a budgeted call. The values of a game that a restore has replaced cost no
    /// steps, or the replay's slices would end elsewhere.
    #[inline]
    pub(crate) fn release_outdated(&mut self, context: &mut dyn Any, tally: &mut Tally) {
        while self.releasers.outdated() > 0 && !tally.meter.has_deadline() {
            tally.enter(Stage::Reclaim);
            tally.panics.contain(None, Stage::Reclaim, || self.releasers.release_one(context));
        }
    }

    /// Call at the start of a budgeted call, so that the foreground leaves the background a share.
    #[inline]
    pub(crate) fn reserve_for_background(&mut self, census: &Census, tally: &mut Tally) {
        if self.has_background_work(census) || self.releasers.due() > 0 {
            tally.meter.close_reserve();
        }
    }

    /// The loop behind every sweep. A command may sweep too, so it carries nothing between halts.
    pub(crate) fn run(
        &mut self,
        (world, census): (&mut World, &mut Census),
        context: &mut dyn Any,
        sources: Sources,
        tally: &mut Tally,
    ) -> Halt<C> {
        loop {
            let is_busy = self.lanes[self.current].is_busy(&self.roster)
                || self.waiting_requests(census, sources).is_some();
            let lane = if is_busy && !tally.meter.is_spent() {
                self.current
            } else {
                let (has_values, has_background) =
                    (self.releasers.due() > 0, self.has_background_work(census));
                if !has_values && !has_background {
                    return if is_busy { Halt::OutOfBudget } else { Halt::OutOfWork };
                }
                tally.meter.open_reserve();
                if has_values && !tally.meter.is_spent() {
                    self.release(context, tally);
                    // A foreground that had spent its share must not get the rest of the reserve.
                    if !(is_busy && has_background) {
                        continue;
                    }
                }
                if has_background {
                    tally.meter.ensure_one_step();
                }
                if tally.meter.is_spent() {
                    return Halt::OutOfBudget;
                }
                BACKGROUND
            };
            if let Some(command) = self.advance(lane, (world, census), context, sources, tally) {
                return command;
            }
        }
    }

    /// Hands the values that are due to their releasers.
    fn release(&mut self, context: &mut dyn Any, tally: &mut Tally) {
        tally.enter(Stage::Reclaim);
        tally.meter.reset_stride();
        while self.releasers.due() > 0 && !tally.meter.is_spent() {
            let count = tally.meter.user_allowance(usize::MAX).min(self.releasers.due());
            for _ in 0..count {
                tally.panics.contain(None, Stage::Reclaim, || self.releasers.release_one(context));
            }
            tally.meter.spend_on_user(count, count);
        }
    }

    /// Takes one lane to the end of a round, unless a command or the budget comes first.
    fn advance(
        &mut self,
        index: usize,
        (world, census): (&mut World, &mut Census),
        context: &mut dyn Any,
        sources: Sources,
        tally: &mut Tally,
    ) -> Option<Halt<C>> {
        if !self.lanes[index].round.is_active() {
            if self.lanes[index].is_between_rounds() {
                self.lanes[index].intake = match index {
                    BACKGROUND => Some(Intake::for_background(census)),
                    _ => self.waiting_requests(census, sources),
                };
            }
            match self.take_in(index, (world, census), tally) {
                Halt::OutOfWork => self.lanes[index].begin_round(&self.roster, &self.stages.hooks),
                Halt::OutOfBudget => return None,
                command @ Halt::Command(..) => return Some(command),
            }
        }
        let Lane { round, follow_ups, priority, .. } = &mut self.lanes[index];
        let (roster, batch) = (&mut self.roster, round.batch);
        let mut slice = Slice {
            world,
            census,
            roster,
            batch,
            context,
            commands: follow_ups,
            holders: &mut self.holders,
            tally,
        };
        round.advance(&mut self.stages, *priority, &mut slice);
        self.pass_on_follow_ups(index);
        None
    }

    /// What callbacks queue waits for the end of their round. That of the background has no end in
    /// sight, and is the foreground's to do.
    #[inline]
    fn pass_on_follow_ups(&mut self, index: usize) {
        if let (BACKGROUND, [background, foreground, ..]) = (index, &mut self.lanes[..]) {
            foreground.commands.0.append(&mut background.follow_ups.0);
        } else if let lane = &mut self.lanes[index]
            && !lane.round.is_active()
            && !lane.follow_ups.is_empty()
        {
            lane.commands.0.append(&mut lane.follow_ups.0);
        }
    }

    #[inline]
    fn has_background_work(&mut self, census: &Census) -> bool {
        self.current == FOREGROUND
            && (self.lanes[BACKGROUND].is_busy(&self.roster)
                || census.triggers.holds.dropped_count() > 0
                || !self.roster.waiting.backlog.is_empty()
                || !self.roster.waiting.woken(Priority::Background).is_empty())
    }
}
