//! The start of a round: woken teardowns, commands, due timers and dropped handles become marks, and then
//! whatever needs the marked.
//!
//! A new way in is a count in [`Intake`] and an arm of `serve`.

use std::mem;

use hecs::{Entity, World};

use super::lane::Intake;
use super::lanes::{FOREGROUND, Halt, Scheduler};
use crate::callbacks::{Cause, Command};
use crate::lifetime::Registry;
use crate::stage::Stage;
use crate::sweep::budget::SweepState;
use crate::sweep::stages::{Rules, Scope, find_dependent};
use crate::sweep::teardowns::{Blocker, Priority};
use crate::tree::{Flags, VersionedNode, row_of};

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
    /// Takes up all waiting requests but the background's, for `finish_intake`. None may be half served.
    pub(crate) fn open_intake(&mut self, registry: &Registry) {
        for lane in FOREGROUND..=self.current {
            debug_assert!(self.lanes[lane].intake.is_none());
            self.lanes[lane].intake = self.waiting_requests(lane, registry);
        }
    }

    /// Serves the requests that those lanes have taken up, and starts no round.
    pub(crate) fn finish_intake(
        &mut self,
        world: &mut World,
        registry: &mut Registry,
        sweep: &mut SweepState,
    ) -> Halt {
        let mut halts =
            (FOREGROUND..=self.current).rev().map(|it| self.take_in(it, world, registry, sweep));
        halts.find(|halt| !matches!(halt, Halt::OutOfWork)).unwrap_or(Halt::OutOfWork)
    }

    /// The requests of a lane, or `None` if there are none.
    #[inline(always)]
    pub(super) fn waiting_requests(&self, lane: usize, registry: &Registry) -> Option<Intake> {
        let lane = &self.lanes[lane];
        let woken = self.batches.teardowns.woken_count(lane.priority);
        let mut intake = Intake { woken, commands: lane.commands.len(), ..Intake::default() };
        match lane.priority {
            // A round has one thing: what the last has queued, a woken teardown, or a new one.
            Priority::Background => {
                intake.woken = woken.min(usize::from(intake.commands == 0));
                intake.takes_backlog = intake.commands + woken == 0 && !self.backlog.is_empty();
            }
            Priority::Foreground => {
                let now = registry.timers.horizon();
                intake.timers_due_by = registry.timers.first_due(now).map(|_| now);
                intake.handles = registry.owners.dropped_count();
                intake.holds = registry.holds.released_count(false);
            }
            Priority::Urgent => {}
        }
        let count = intake.holds + intake.woken + intake.commands + intake.handles;
        let has_any = count > 0 || intake.timers_due_by.is_some() || intake.takes_backlog;
        (has_any || lane.has_cascade(&self.batches, registry)).then_some(intake)
    }

    /// Serves the intake of a lane until it is over.
    pub(super) fn take_in(
        &mut self,
        index: usize,
        world: &mut World,
        registry: &mut Registry,
        sweep: &mut SweepState,
    ) -> Halt {
        while self.lanes[index].intake.is_some() {
            if sweep.meter.is_spent() {
                return Halt::OutOfBudget;
            }
            sweep.enter(Stage::Mark);
            let (allowance, rules) = (sweep.meter.allowance(), self.lanes[index].rules());
            let start = match self.lanes[index].walk.root() {
                Some(_) => None,
                None => match self.serve(index, world, registry, sweep) {
                    None => break,
                    Some(Served::Command(command)) => return command,
                    Some(Served::Nothing) => {
                        registry.doomed.queue(&mut self.lanes[index].commands);
                        sweep.meter.spend(1);
                        continue;
                    }
                    Some(Served::Destroy(node, cause)) => Some((node, cause, rules)),
                    // Taking over again would undo the gate's sorting.
                    Some(Served::Relist(node)) => {
                        Some((node, Cause::Requested, Rules { takes_over: false, ..rules }))
                    }
                },
            };
            let (walk, batches) = (&mut self.lanes[index].walk, &mut self.batches);
            let scope = &mut Scope { world, registry, batches };
            let steps = match start {
                Some((node, cause, rules)) => walk.begin(scope, rules, (node, cause), allowance),
                None => walk.resume(scope, allowance),
            };
            walk.commit_if_done(scope);
            registry.doomed.queue(&mut self.lanes[index].commands);
            sweep.meter.spend(steps);
        }
        self.lanes[index].intake = None;
        Halt::OutOfWork
    }

    /// Takes the next request of a lane's intake, if there is one.
    fn serve(
        &mut self,
        index: usize,
        world: &mut World,
        registry: &mut Registry,
        sweep: &mut SweepState,
    ) -> Option<Served> {
        let (lane, teardowns) = (&mut self.lanes[index], &mut self.batches.teardowns);
        let intake = lane.intake.as_mut()?;
        Some(if take_one(&mut intake.holds) {
            if let Some(node) = registry.holds.take_released(false) {
                teardowns.lift(Blocker::Held(node));
            }
            intake.woken = teardowns.woken_count(lane.priority);
            Served::Nothing
        } else if take_one(&mut intake.woken) {
            teardowns.take_woken(lane.priority).map_or(Served::Nothing, Served::Relist)
        } else if take_one(&mut intake.commands) {
            match lane.commands.0.pop() {
                Some(Command::Destroy(entity)) => by_handle(world, registry, entity, sweep),
                Some(Command::DestroyInBackground(entity)) => {
                    self.destroy_in_background(registry, entity);
                    Served::Nothing
                }
                Some(Command::DestroyIfDoomed(entity)) => by_policy(world, registry, entity),
                Some(Command::Change([target, _], change)) => {
                    Served::Command(Halt::Command(target, change))
                }
                None => Served::Nothing,
            }
        } else if let Some(node) = intake.timers_due_by.and_then(|t| registry.timers.first_due(t)) {
            registry.timers.cancel(node);
            by_node(world, registry, node, Cause::Timer)
        } else if take_one(&mut intake.handles) {
            let node = registry.owners.settle_one();
            node.map_or(Served::Nothing, |node| by_node(world, registry, node, Cause::Unowned))
        } else if mem::take(&mut intake.takes_backlog) {
            by_version(world, registry, self.backlog.pop()?, sweep)
        } else if lane.has_cascade(&self.batches, registry) {
            let scope = &mut Scope { world, registry, batches: &mut self.batches };
            match find_dependent(scope, lane.pending, sweep.meter.allowance()) {
                Ok(source) => Served::Destroy(source, Cause::LostTarget),
                Err(steps) => {
                    // Serving nothing costs the last.
                    sweep.meter.spend(steps - 1);
                    Served::Nothing
                }
            }
        } else {
            return None;
        })
    }
}

fn take_one(count: &mut usize) -> bool {
    count.checked_sub(1).map(|rest| *count = rest).is_some()
}

#[inline]
fn by_handle(
    world: &mut World,
    registry: &mut Registry,
    entity: Entity,
    sweep: &mut SweepState,
) -> Served {
    match registry.unless_gone(world, entity) {
        Ok(Some(node)) if !registry.forest[node].is_marked() => {
            return Served::Destroy(node, Cause::Requested);
        }
        Ok(Some(_)) => {}
        Ok(None) => registry.learn_of_gone(world, entity),
        Err(error) => sweep.failures.push(error),
    }
    Served::Nothing
}

/// For a handle, and the node that had it when it was asked for.
fn by_version(
    world: &mut World,
    registry: &mut Registry,
    (entity, versioned): (Entity, Option<VersionedNode>),
    sweep: &mut SweepState,
) -> Served {
    if let Some(VersionedNode { node: index, .. }) =
        versioned.filter(|&it| registry.forest.is_current(it))
    {
        let node = &mut registry.forest[index];
        let is_queued = node.is_marked() && node.flags.has(Flags::BACKGROUND);
        node.flags.remove(Flags::BACKGROUND);
        if is_queued {
            return Served::Relist(index);
        }
    }
    let has_heir = versioned.is_some()
        && registry.forest.find_versioned(entity).is_some_and(|it| Some(it) != versioned);
    if has_heir { Served::Nothing } else { by_handle(world, registry, entity, sweep) }
}

fn by_policy(world: &mut World, registry: &mut Registry, entity: Entity) -> Served {
    let node = registry.forest.find(entity).filter(|&it| !registry.forest[it].is_marked());
    let doomed = node.and_then(|node| Some((node, registry.doomed.causes.remove(node)?)));
    doomed.map_or(Served::Nothing, |(node, cause)| by_node(world, registry, node, cause))
}

/// `node` is not marked, since marking cancels a timer and owning handles.
fn by_node(world: &mut World, registry: &Registry, node: u32, cause: Cause) -> Served {
    debug_assert!(!registry.forest[node].is_marked());
    row_of(world, &registry.forest, node).map_or(Served::Nothing, |_| Served::Destroy(node, cause))
}
