//! Sharing one call's budget out among the lanes and the releasers.

use std::any::Any;

use hecs::World;

use super::lane::Lane;
use super::{BACKGROUND, FOREGROUND, Halt, Scheduler};
use crate::account::{Share, Tally};
use crate::hierarchy::Census;
use crate::report::Stage;
use crate::roster::{Blocker, Priority};
use crate::stages::Slice;

/// Which work a call is there for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    All,
    /// That of the current lane. If it drops a managed value, those before it have to be released too.
    Urgent {
        dropped_before: usize,
    },
}

impl<C: 'static> Scheduler<C> {
    /// Call at the start of a budgeted call.
    #[inline]
    pub(crate) fn begin_call(&mut self, census: &Census, context: &mut dyn Any, tally: &mut Tally) {
        // The values of a game that a restore has replaced cost no steps, or the replay's slices would
        // end elsewhere.
        while self.releasers.outdated() > 0 && !tally.meter.has_deadline() {
            tally.enter(Stage::Reclaim);
            tally.panics.contain(None, Stage::Reclaim, || self.releasers.release_one(context));
        }
        tally.meter.reserve(self.releasers.due() > 0, self.has_background_work(census));
    }

    /// The loop behind every sweep. A command may sweep too, so it carries nothing between halts.
    pub(crate) fn run(
        &mut self,
        (world, census): (&mut World, &mut Census),
        context: &mut dyn Any,
        reach: Reach,
        tally: &mut Tally,
    ) -> Halt {
        loop {
            let (lowest, has_values, has_background) = match reach {
                Reach::All => {
                    (FOREGROUND, self.releasers.due() > 0, self.has_background_work(census))
                }
                Reach::Urgent { dropped_before } => {
                    let has_dropped = self.releasers.dropped() != dropped_before;
                    (self.current, has_dropped && self.releasers.due() > 0, false)
                }
            };
            let lane = (lowest..=self.current).rfind(|&lane| self.has_work(lane, census));
            let has_work = |share| match share {
                Share::Foreground => lane.is_some(),
                Share::Values => has_values,
                Share::Background => has_background,
            };
            let turns = [tally.meter.share(), Share::Foreground, Share::Values, Share::Background];
            let Some(share) = turns.into_iter().find(|&it| has_work(it)) else {
                return Halt::OutOfWork;
            };
            if tally.meter.is_spent() {
                match tally.meter.open_next_share(has_work) {
                    true => continue,
                    false => return Halt::OutOfBudget,
                }
            }
            tally.meter.note_turn(share);
            let lane = lane.filter(|_| share == Share::Foreground).unwrap_or(BACKGROUND);
            if share == Share::Values {
                self.release(context, tally);
            } else if lane == BACKGROUND && self.has_news(census) {
                self.pass_on_news(census, tally);
            } else if let Some(command) = self.advance(lane, (world, census), context, tally) {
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
        tally.meter.reset_stride();
    }

    /// Whether a waiting teardown has something to hear that is the background's to tell.
    #[inline]
    fn has_news(&self, census: &Census) -> bool {
        self.roster.teardowns.has_changes() || census.triggers.holds.released_count(true) > 0
    }

    /// Takes one step of that. It may wake the foreground, so it does not wait for the end of a round.
    fn pass_on_news(&mut self, census: &Census, tally: &mut Tally) {
        tally.enter(Stage::Mark);
        match census.triggers.holds.take_released(true) {
            Some(node) => self.roster.teardowns.lift(Blocker::Held(node)),
            None => self.roster.teardowns.pass_on_change(),
        }
        tally.meter.spend(1);
    }

    /// Takes one lane to the end of a round, unless a command or the budget comes first.
    fn advance(
        &mut self,
        index: usize,
        (world, census): (&mut World, &mut Census),
        context: &mut dyn Any,
        tally: &mut Tally,
    ) -> Option<Halt> {
        if !self.lanes[index].round.is_active() {
            if self.lanes[index].is_between_rounds() {
                self.lanes[index].intake = self.waiting_requests(index, census);
            }
            match self.take_in(index, (world, census), tally) {
                Halt::OutOfWork => self.lanes[index].begin_round(&self.roster, &self.stages.hooks),
                Halt::OutOfBudget => return None,
                command @ Halt::Command(..) => return Some(command),
            }
        }
        let Lane { round, commands, follow_ups, priority, .. } = &mut self.lanes[index];
        let (roster, batch, notes) = (&mut self.roster, round.batch, &mut self.notes);
        let mut slice =
            Slice { world, census, roster, batch, context, commands: follow_ups, notes, tally };
        // Another lane's callbacks say nothing of how fast this one's are.
        slice.tally.meter.reset_stride();
        round.advance(&mut self.stages, *priority, &mut slice);
        // What callbacks queue waits for the end of their round, wherever the slices fall.
        if !round.is_active() && !follow_ups.is_empty() {
            commands.0.append(&mut follow_ups.0);
        }
        None
    }

    #[inline]
    fn has_work(&self, lane: usize, census: &Census) -> bool {
        self.lanes[lane].is_busy(&self.roster) || self.waiting_requests(lane, census).is_some()
    }

    #[inline]
    fn has_background_work(&self, census: &Census) -> bool {
        self.has_work(BACKGROUND, census) || self.has_news(census)
    }

    /// How many teardowns wait for a hold.
    #[inline]
    pub(crate) fn waiting(&self, census: &Census) -> usize {
        let [parked, held_up] = self.roster.teardowns.counts();
        if parked == 0 || census.triggers.holds.is_empty() {
            return 0;
        }
        // With nothing else left to do, there is nothing else to wait for.
        let is_idle = !self.has_background_work(census)
            && census.triggers.holds.released_count(false) == 0
            && self.roster.teardowns.woken_count(Priority::Foreground) == 0
            && !self.lanes.iter().any(|lane| lane.is_busy(&self.roster));
        if is_idle { parked } else { held_up }
    }
}
