//! The start of a round: woken teardowns, commands, due timers and dropped handles become marks.

use hecs::{Entity, World};

use super::{BACKGROUND, Halt, Scheduler};
use crate::account::Tally;
use crate::callbacks::Command;
use crate::components::{DestructorId, Destructors};
use crate::forest::{Flags, Life, Node};
use crate::hierarchy::{Census, row_of};
use crate::report::Stage;
use crate::roster::Blocker;
use crate::stages::{Rules, Scope};
use crate::storage::Row;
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
    watches: usize,
    takes_backlog: bool,
}

impl Intake {
    /// One teardown. Dropped holds come first, as the foreground may be too busy to see them.
    pub(super) fn for_background(census: &Census) -> Self {
        Self {
            holds: census.triggers.holds.dropped_count(),
            takes_backlog: true,
            ..Self::default()
        }
    }
}

/// Which requests a sweep serves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sources {
    All,
    /// `destroy_now` leaves timers, handles and holds to the next real sweep.
    OwnOnly,
}

/// What one request comes to.
enum Served<C> {
    Nothing,
    /// A living entity to destroy.
    Destroy(u32),
    /// A teardown that is marked and in no batch.
    Relist(u32),
    Command(Halt<C>),
}

impl<C: 'static> Scheduler<C> {
    /// The current lane's requests, or `None` if there are none.
    #[inline]
    pub(super) fn waiting_requests(&mut self, census: &Census, sources: Sources) -> Option<Intake> {
        let lane = &self.lanes[self.current];
        let woken = self.roster.waiting.woken(lane.priority).len();
        let mut intake = Intake { woken, commands: lane.commands.len(), ..Intake::default() };
        intake.watches = census.triggers.watches.untidy_count();
        if sources == Sources::All {
            let now = census.triggers.timers.horizon();
            intake.timers_due_by = census.triggers.timers.first_due(now).map(|_| now);
            intake.handles = census.triggers.owners.dropped_count();
            intake.holds = census.triggers.holds.dropped_count();
        }
        let count = intake.holds + intake.woken + intake.commands + intake.handles + intake.watches;
        (count > 0 || intake.timers_due_by.is_some()).then_some(intake)
    }

    /// Serves the intake of a lane until it is over.
    pub(super) fn take_in(
        &mut self,
        index: usize,
        (world, census): (&mut World, &mut Census),
        tally: &mut Tally,
    ) -> Halt<C> {
        while self.lanes[index].intake.is_some() {
            if tally.meter.is_spent() {
                return Halt::OutOfBudget;
            }
            tally.enter(Stage::Mark);
            let allowance = tally.meter.allowance();
            let start = match self.lanes[index].walk.root() {
                Some(_) => None,
                None => match self.serve(index, (world, census), tally) {
                    None => break,
                    Some(Served::Command(command)) => return command,
                    Some(Served::Nothing) => {
                        tally.meter.spend(1);
                        continue;
                    }
                    Some(Served::Destroy(node)) => Some((node, self.lanes[index].rules())),
                    // Taking over again would undo the gate's sorting.
                    Some(Served::Relist(node)) => {
                        Some((node, Rules { takes_over: false, ..self.lanes[index].rules() }))
                    }
                },
            };
            let (lane, roster) = (&mut self.lanes[index], &mut self.roster);
            let scope = &mut Scope { world, census, roster };
            let steps = match start {
                Some((node, rules)) => {
                    lane.walk.begin(scope, (lane.pending, rules), node, allowance)
                }
                None => lane.walk.resume(scope, allowance),
            };
            lane.walk.enlist_if_done(scope);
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
    ) -> Option<Served<C>> {
        let (lane, waiting) = (&mut self.lanes[index], &mut self.roster.waiting);
        let (intake, triggers) = (lane.intake.as_mut()?, &mut census.triggers);
        if take_one(&mut intake.holds) {
            if let Some(node) = triggers.holds.settle_one() {
                waiting.lift(Blocker::Held(node));
            }
            if !intake.takes_backlog {
                intake.woken = waiting.woken(lane.priority).len();
            }
            Some(Served::Nothing)
        } else if take_one(&mut intake.woken) {
            Some(relist(census, waiting.woken(lane.priority).pop()))
        } else if take_one(&mut intake.commands) {
            Some(match lane.commands.0.pop() {
                Some(Command::Destroy(entity)) => by_handle(world, census, entity, tally),
                Some(Command::DestroyInBackground(entity)) => {
                    self.destroy_in_background(census, entity);
                    Served::Nothing
                }
                Some(Command::Change([target, _], change)) => {
                    Served::Command(Halt::Command(target, change))
                }
                None => Served::Nothing,
            })
        } else if let Some(node) = intake.timers_due_by.and_then(|t| triggers.timers.first_due(t)) {
            triggers.timers.cancel(node);
            Some(by_node(world, census, node))
        } else if take_one(&mut intake.handles) {
            Some(
                triggers
                    .owners
                    .settle_one()
                    .map_or(Served::Nothing, |it| by_node(world, census, it)),
            )
        } else if take_one(&mut intake.watches) {
            if let Some(DestructorId { entity: target, key }) = triggers.watches.tidy_one() {
                let callbacks = Row::of(world, target).and_then(Row::into_mut::<Destructors>);
                let cancelled = callbacks.and_then(|all| all.remove(key));
                tally.panics.contain(Some(target), Stage::Mark, || drop(cancelled));
            }
            Some(Served::Nothing)
        } else if std::mem::take(&mut intake.takes_backlog) {
            self.serve_backlog((world, census), tally)
        } else {
            None
        }
    }

    fn serve_backlog(
        &mut self,
        (world, census): (&mut World, &mut Census),
        tally: &mut Tally,
    ) -> Option<Served<C>> {
        if let woken @ Some(_) = self.roster.waiting.woken(self.lanes[BACKGROUND].priority).pop() {
            return Some(relist(census, woken));
        }
        let (entity, life) = self.roster.waiting.backlog.pop()?;
        if let Some(Life { node: index, .. }) = life.filter(|&it| census.forest.is_current(it)) {
            let node = &mut census.forest[index];
            let was_spared = node.is_spared_root();
            node.flags.remove(Flags::BACKGROUND);
            if was_spared {
                return Some(Served::Relist(index));
            }
        }
        let has_heir =
            life.is_some() && census.forest.life_of(entity).is_some_and(|it| Some(it) != life);
        Some(if has_heir { Served::Nothing } else { by_handle(world, census, entity, tally) })
    }
}

fn take_one(count: &mut usize) -> bool {
    count.checked_sub(1).map(|rest| *count = rest).is_some()
}

/// `destroy_now` may have taken a woken teardown first, and its node may be another's by now.
fn relist<C>(census: &Census, root: Option<u32>) -> Served<C> {
    let is_resting = |&root: &u32| census.forest.get(root).is_some_and(Node::is_resting_root);
    root.filter(is_resting).map_or(Served::Nothing, Served::Relist)
}

#[inline]
fn by_handle<C>(
    world: &mut World,
    census: &Census,
    entity: Entity,
    tally: &mut Tally,
) -> Served<C> {
    match census.unless_gone(world, entity) {
        Ok(Some(node)) if !census.forest[node].is_marked() => return Served::Destroy(node),
        Ok(_) => {}
        Err(error) => tally.failures.push(error),
    }
    Served::Nothing
}

/// Marking disarms a node, so `node` is not marked.
fn by_node<C>(world: &mut World, census: &Census, node: u32) -> Served<C> {
    row_of(world, &census.forest, node).map_or(Served::Nothing, |_| Served::Destroy(node))
}
