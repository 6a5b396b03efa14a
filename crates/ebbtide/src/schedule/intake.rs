//! The start of a round: woken teardowns, commands, due timers and dropped handles become marks.
//!
//! A new way in is a count in [`Intake`] and an arm of `serve`.

use std::mem;

use hecs::{Entity, World};

use super::{Halt, Scheduler};
use crate::account::Tally;
use crate::callbacks::{Cause, Command};
use crate::forest::{Flags, Life};
use crate::hierarchy::{Census, row_of};
use crate::report::Stage;
use crate::roster::{Blocker, Priority};
use crate::stages::{Rules, Scope};
use crate::triggers::Deadline;

/// The requests that were waiting when a round opened. Later ones wait for the next round, so a
/// steady stream of them cannot keep this one from starting.
#[derive(Default)]
pub(super) struct Intake {
    holds: usize,
    woken: usize,
    commands: usize,
    timers_due_by: Option<Deadline>,
    handles: usize,
    takes_backlog: bool,
}

/// What one request comes to.
enum Served {
    Nothing,
    /// A living entity to destroy.
    Destroy(u32, Cause),
    /// The root of a teardown that is in no batch.
    Relist(u32),
    Command(Halt),
}

impl<C: 'static> Scheduler<C> {
    /// The requests of a lane, or `None` if there are none.
    #[inline]
    pub(super) fn waiting_requests(&self, lane: usize, census: &Census) -> Option<Intake> {
        let (lane, triggers) = (&self.lanes[lane], &census.triggers);
        let woken = self.roster.teardowns.woken_count(lane.priority);
        let mut intake = Intake { woken, commands: lane.commands.len(), ..Intake::default() };
        match lane.priority {
            // A round has one thing: what the last has queued, a woken teardown, or a new one.
            Priority::Background => {
                intake.woken = woken.min(usize::from(intake.commands == 0));
                intake.takes_backlog = intake.commands + woken == 0 && !self.backlog.is_empty();
            }
            Priority::Foreground => {
                let now = triggers.timers.horizon();
                intake.timers_due_by = triggers.timers.first_due(now).map(|_| now);
                intake.handles = triggers.owners.dropped_count();
                intake.holds = triggers.holds.released_count(false);
            }
            Priority::Urgent => {}
        }
        let count = intake.holds + intake.woken + intake.commands + intake.handles;
        (count > 0 || intake.timers_due_by.is_some() || intake.takes_backlog).then_some(intake)
    }

    /// Serves the intake of a lane until it is over.
    pub(super) fn take_in(
        &mut self,
        index: usize,
        (world, census): (&mut World, &mut Census),
        tally: &mut Tally,
    ) -> Halt {
        while self.lanes[index].intake.is_some() {
            if tally.meter.is_spent() {
                return Halt::OutOfBudget;
            }
            tally.enter(Stage::Mark);
            let (allowance, rules) = (tally.meter.allowance(), self.lanes[index].rules());
            let start = match self.lanes[index].walk.root() {
                Some(_) => None,
                None => match self.serve(index, (world, census), tally) {
                    None => break,
                    Some(Served::Command(command)) => return command,
                    Some(Served::Nothing) => {
                        tally.meter.spend(1);
                        continue;
                    }
                    Some(Served::Destroy(node, cause)) => Some((node, cause, rules)),
                    // Taking over again would undo the gate's sorting.
                    Some(Served::Relist(node)) => {
                        Some((node, Cause::Requested, Rules { takes_over: false, ..rules }))
                    }
                },
            };
            let (walk, roster) = (&mut self.lanes[index].walk, &mut self.roster);
            let scope = &mut Scope { world, census, roster };
            let steps = match start {
                Some((node, cause, rules)) => walk.begin(scope, rules, (node, cause), allowance),
                None => walk.resume(scope, allowance),
            };
            walk.enlist_if_done(scope);
            tally.meter.spend(steps);
        }
        self.lanes[index].intake = None;
        Halt::OutOfWork
    }

    /// Takes the next request of a lane's intake, if there is one.
    fn serve(
        &mut self,
        index: usize,
        (world, census): (&mut World, &mut Census),
        tally: &mut Tally,
    ) -> Option<Served> {
        let (lane, teardowns) = (&mut self.lanes[index], &mut self.roster.teardowns);
        let (intake, triggers) = (lane.intake.as_mut()?, &mut census.triggers);
        Some(if take_one(&mut intake.holds) {
            if let Some(node) = triggers.holds.take_released(false) {
                teardowns.lift(Blocker::Held(node));
            }
            intake.woken = teardowns.woken_count(lane.priority);
            Served::Nothing
        } else if take_one(&mut intake.woken) {
            teardowns.take_woken(lane.priority).map_or(Served::Nothing, Served::Relist)
        } else if take_one(&mut intake.commands) {
            match lane.commands.0.pop() {
                Some(Command::Destroy(entity)) => by_handle(world, census, entity, tally),
                Some(Command::DestroyInBackground(entity)) => {
                    self.destroy_in_background(census, entity);
                    Served::Nothing
                }
                Some(Command::Change([target, _], change)) => {
                    Served::Command(Halt::Command(target, change))
                }
                None => Served::Nothing,
            }
        } else if let Some(node) = intake.timers_due_by.and_then(|t| triggers.timers.first_due(t)) {
            triggers.timers.cancel(node);
            by_node(world, census, node, Cause::Timer)
        } else if take_one(&mut intake.handles) {
            let node = triggers.owners.settle_one();
            node.map_or(Served::Nothing, |node| by_node(world, census, node, Cause::Unowned))
        } else if mem::take(&mut intake.takes_backlog) {
            by_life(world, census, self.backlog.pop()?, tally)
        } else {
            return None;
        })
    }
}

fn take_one(count: &mut usize) -> bool {
    count.checked_sub(1).map(|rest| *count = rest).is_some()
}

#[inline]
fn by_handle(world: &mut World, census: &Census, entity: Entity, tally: &mut Tally) -> Served {
    match census.unless_gone(world, entity) {
        Ok(Some(node)) if !census.forest[node].is_marked() => {
            return Served::Destroy(node, Cause::Requested);
        }
        Ok(_) => {}
        Err(error) => tally.failures.push(error),
    }
    Served::Nothing
}

/// For a handle, and the life that had it when it was asked for.
fn by_life(
    world: &mut World,
    census: &mut Census,
    (entity, life): (Entity, Option<Life>),
    tally: &mut Tally,
) -> Served {
    if let Some(Life { node: index, .. }) = life.filter(|&it| census.forest.is_current(it)) {
        let node = &mut census.forest[index];
        let is_queued = node.is_marked() && node.flags.has(Flags::BACKGROUND);
        node.flags.remove(Flags::BACKGROUND);
        if is_queued {
            return Served::Relist(index);
        }
    }
    let has_heir =
        life.is_some() && census.forest.life_of(entity).is_some_and(|it| Some(it) != life);
    if has_heir { Served::Nothing } else { by_handle(world, census, entity, tally) }
}

/// Marking cancels a node's timer and handles, so `node` is not marked.
fn by_node(world: &mut World, census: &Census, node: u32, cause: Cause) -> Served {
    row_of(world, &census.forest, node).map_or(Served::Nothing, |_| Served::Destroy(node, cause))
}
