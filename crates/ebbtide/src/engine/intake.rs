//! The start of a round: commands, then due timers, then dropped handles become marks.

use hecs::{Entity, World};

use super::Engine;
use crate::callbacks::Command;
use crate::report::Stage;
use crate::sweep::Tally;
use crate::triggers::Deadline;

/// The requests that were waiting when a round opened. Later ones wait for the next round, so a
/// steady stream of them cannot keep this one from starting.
pub(super) struct Intake {
    commands: usize,
    timers_due_by: Option<Deadline>,
    handles: usize,
}

/// Which requests a sweep serves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sources {
    All,
    /// `destroy_now` leaves timers and handles to the next real sweep.
    CommandsOnly,
}

impl<C: 'static> Engine<C> {
    /// The requests that are waiting, or `None` if there are none.
    #[inline]
    pub(super) fn waiting_requests(&self, sources: Sources) -> Option<Intake> {
        let mut intake =
            Intake { commands: self.schedule.commands.len(), timers_due_by: None, handles: 0 };
        if sources == Sources::All {
            let now = self.timers.horizon();
            intake.timers_due_by = self.timers.first_due(now).map(|_| now);
            intake.handles = self.owners.released_count();
        }
        (intake.commands + intake.handles > 0 || intake.timers_due_by.is_some()).then_some(intake)
    }

    /// Works until the intake is over, and then returns `true`, or until the budget is spent.
    pub(super) fn finish_intake(&mut self, world: &mut World, tally: &mut Tally) -> bool {
        while self.schedule.intake.is_some() && !tally.meter.is_spent() {
            self.advance_intake(world, tally);
        }
        self.schedule.intake.is_none()
    }

    /// Serves one request, or takes its marking further. Ends the intake when none is left.
    pub(super) fn advance_intake(&mut self, world: &mut World, tally: &mut Tally) {
        if self.schedule.marker.is_paused() {
            let (marker, mut around) = self.marker();
            let steps = marker.resume(world, &mut around, tally.meter.allowance());
            return tally.meter.spend(steps);
        }
        let Some(intake) = &mut self.schedule.intake else { return };
        if intake.commands > 0 {
            intake.commands -= 1;
            self.apply_next_command(world, tally);
        } else if let Some(entity) = intake.timers_due_by.and_then(|t| self.timers.first_due(t)) {
            self.timers.cancel(entity);
            self.begin_marking(world, entity, tally);
        } else if intake.handles > 0 {
            intake.handles -= 1;
            match self.owners.settle_one() {
                Some(entity) => self.begin_marking(world, entity, tally),
                None => tally.meter.spend(1),
            }
        } else {
            self.schedule.intake = None;
        }
    }

    fn apply_next_command(&mut self, world: &mut World, tally: &mut Tally) {
        match self.schedule.commands.0.pop_front() {
            Some(Command::Destroy(entity)) => self.begin_marking(world, entity, tally),
            Some(Command::Change(target, change)) => {
                let failures = &mut tally.failures;
                tally.panics.contain(target, Stage::Mark, || {
                    failures.extend(change(self, world).err());
                });
                tally.meter.spend_on_user(1);
            }
            None => {}
        }
    }

    fn begin_marking(&mut self, world: &mut World, entity: Entity, tally: &mut Tally) {
        let (marker, mut around) = self.marker();
        match marker.begin(world, &mut around, entity, tally.meter.allowance() - 1) {
            Ok(steps) => tally.meter.spend(steps + 1),
            Err(error) => {
                tally.failures.push(error);
                tally.meter.spend(1);
            }
        }
    }
}
