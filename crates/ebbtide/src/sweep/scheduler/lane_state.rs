//! How far a lane has got, as plain data: reading it for a snapshot, and going on from there.
//!
//! Each stage takes away what it runs, so a round can start over. What has to be kept is which teardowns
//! and requests go in which round.

use std::iter;

use hecs::{Entity, World};

use super::lane::Intake;
use super::lanes::{BACKGROUND, FOREGROUND, Scheduler};
use crate::callbacks::{Cause, Command, Site};
use crate::collections::{HashMap, HashSet};
use crate::lifetime::Registry;
use crate::sweep::stages::Scope;
use crate::sweep::teardowns::{Blocker, Cursor, Order, Priority, Stop};
use crate::tree::{Flags, Forest};

/// A number stands for a teardown's root, or for a held entity. To `resume_lane` it is that one's node.
#[derive(Default)]
pub(crate) struct LaneState {
    pub(crate) is_background: bool,
    pub(crate) running: Vec<u32>,
    /// The last gate that the running round has passed.
    pub(crate) last_gate: Option<Stop>,
    /// The foreground's are saved with their gaps, and so elsewhere.
    pub(crate) pending: Vec<u32>,
    pub(crate) marking: Option<u32>,
    pub(crate) woken: Vec<u32>,
    pub(crate) parked: Vec<(u32, Stop)>,
    pub(crate) awaited: Vec<u32>,
    pub(crate) commands: Vec<QueuedDestroy>,
    pub(crate) follow_ups: Vec<QueuedDestroy>,
    pub(crate) intake: Option<IntakeCounts>,
}

/// The commands that are plain data.
#[derive(Clone, Copy)]
pub(crate) enum QueuedDestroy {
    Ordinary(Entity),
    InBackground(Entity),
    IfDoomed(Entity),
}

/// How many requests of each kind the next round still takes.
#[derive(Clone, Copy, Default)]
pub(crate) struct IntakeCounts {
    pub(crate) holds: usize,
    pub(crate) woken: usize,
    pub(crate) commands: usize,
    pub(crate) timers: usize,
    pub(crate) handles: usize,
    pub(crate) unloads: usize,
}

impl LaneState {
    /// The root of each teardown in it.
    pub(crate) fn roots(&self) -> impl Iterator<Item = u32> {
        let listed = [&self.running, &self.pending, &self.woken].into_iter().flatten();
        listed.copied().chain(self.marking).chain(self.parked.iter().map(|it| it.0))
    }

    pub(crate) fn retain_roots(&mut self, mut keeps: impl FnMut(&u32) -> bool) {
        for roots in [&mut self.running, &mut self.pending, &mut self.woken] {
            roots.retain(&mut keeps);
        }
        self.marking = self.marking.filter(&mut keeps);
        self.parked.retain(|it| keeps(&it.0));
    }

    fn lane(&self) -> (usize, Priority) {
        match self.is_background {
            true => (BACKGROUND, Priority::Background),
            false => (FOREGROUND, Priority::Foreground),
        }
    }
}

impl<C: 'static> Scheduler<C> {
    /// `position` and `concerns` say what is saved. An urgent lane's commands count as the foreground's.
    pub(crate) fn lane_state(
        &self,
        is_background: bool,
        registry: &Registry,
        position: impl Fn(u32) -> Option<u32>,
        concerns: impl Fn(Entity) -> bool,
    ) -> LaneState {
        let mut state = LaneState { is_background, ..LaneState::default() };
        let ((index, priority), teardowns) = (state.lane(), &self.batches.teardowns);
        let (lane, forest) = (&self.lanes[index], &registry.forest);
        let roots_of = |batch| {
            let mut all = Cursor::new(&self.batches[batch], Order::Forward);
            let firsts = iter::from_fn(move || {
                all.next_teardown(&self.batches[batch])?.peek(&self.batches[batch])
            });
            firsts.filter_map(|first| self.batches.member(forest, first))
        };
        let blocked =
            lane.round.blocked().filter(|it| roots_of(lane.round.batch).any(|root| root == it.0));
        let running =
            roots_of(lane.round.batch).filter(|&root| blocked.is_none_or(|it| it.0 != root));
        state.running = running.filter_map(&position).collect();
        state.last_gate = lane.round.last_gate();
        state.pending =
            roots_of(lane.pending).filter(|_| is_background).filter_map(&position).collect();
        state.marking = lane.walk.paused_root(forest).and_then(&position);
        let woken = || teardowns.woken(priority).map(|root| position(root?));
        state.woken = woken().flatten().collect();
        state.parked = (teardowns.parked(priority).chain(blocked))
            .filter_map(|(root, stop)| Some((position(root)?, stop)))
            .collect();
        state.parked.sort_unstable_by_key(|it| it.0);
        state.awaited =
            registry.holds.awaited(is_background).into_iter().filter_map(&position).collect();

        let saved = |command: &Command| match *command {
            Command::Destroy(it) => concerns(it).then_some(QueuedDestroy::Ordinary(it)),
            Command::DestroyInBackground(it) => {
                concerns(it).then_some(QueuedDestroy::InBackground(it))
            }
            Command::DestroyIfDoomed(it) => concerns(it).then_some(QueuedDestroy::IfDoomed(it)),
            Command::Change(..) => None,
        };
        let urgent = self.lanes[FOREGROUND + 1..].iter().rev().filter(|_| !is_background);
        state.commands = urgent.flat_map(|it| it.commands.0.iter()).filter_map(saved).collect();
        state.intake = lane.intake.as_ref().map(|intake| {
            let &Intake {
                holds,
                commands,
                timers_due_by,
                handles,
                takes_backlog,
                woken: woken_left,
            } = intake;
            let own_commands = lane.commands.0.iter().take(commands).filter_map(saved);
            let due = timers_due_by.into_iter().flat_map(|by| registry.timers.due(by));
            IntakeCounts {
                holds,
                woken: woken().take(woken_left).flatten().count(),
                commands: state.commands.len() + own_commands.count(),
                timers: due.filter_map(&position).count(),
                handles,
                unloads: takes_backlog.into(),
            }
        });
        state.commands.extend(lane.commands.0.iter().filter_map(saved));
        state.follow_ups = lane.follow_ups.0.iter().filter_map(saved).collect();
        state
    }

    /// Keeps a file from having its round skip destructors. `unrun` are the nodes that have one.
    pub(crate) fn rewind_to_destructors(
        &self,
        forest: &Forest,
        state: &mut LaneState,
        unrun: impl Iterator<Item = u32>,
    ) {
        if state.last_gate == Some(Stop::BeforeFinalizers) {
            let teardown = |node: u32| self.batches.teardown_of(&forest[node]);
            let running: HashSet<_> = state.running.iter().copied().map(teardown).collect();
            let mut dying = unrun.filter(|&node| forest[node].is_marked());
            if dying.any(|node| running.contains(&teardown(node))) {
                state.last_gate = Some(Stop::BeforeDestructors);
            }
        }
    }

    /// Call on a lane that has no work. Each root has a record and is in no batch.
    pub(crate) fn resume_lane(
        &mut self,
        world: &mut World,
        registry: &mut Registry,
        state: &LaneState,
    ) {
        let (index, priority) = state.lane();
        let Self { lanes, batches, eager, stages, .. } = self;
        let (lane, scope) = (&mut lanes[index], &mut Scope { world, registry, batches });
        state.running.iter().for_each(|&root| eager.relist(scope, lane.rules(), Some(root), &[]));
        lane.begin_round(scope.batches, &stages.hooks);
        if let Some(gate) = state.last_gate {
            lane.round.skip_past(gate, scope.batches, &stages.hooks);
        }
        state.pending.iter().for_each(|&root| eager.relist(scope, lane.rules(), Some(root), &[]));
        for &root in &state.woken {
            let teardown = scope.batches.teardown_of(&scope.registry.forest[root]);
            scope.batches.teardowns.wake(teardown, priority);
        }
        let command = |queued: &QueuedDestroy| match *queued {
            QueuedDestroy::Ordinary(entity) => Command::Destroy(entity),
            QueuedDestroy::InBackground(entity) => Command::DestroyInBackground(entity),
            QueuedDestroy::IfDoomed(entity) => Command::DestroyIfDoomed(entity),
        };
        state.commands.iter().for_each(|it| lane.commands.0.push(command(it)));
        let queue = if lane.round.is_active() { &mut lane.follow_ups } else { &mut lane.commands };
        state.follow_ups.iter().for_each(|it| queue.0.push(command(it)));
    }

    /// Call once all else is listed, since a teardown gets its turn when its marking ends.
    pub(crate) fn resume_intake(
        &mut self,
        world: &mut World,
        registry: &mut Registry,
        state: &LaneState,
    ) {
        let lane = &mut self.lanes[state.lane().0];
        let counts = state.intake.or(state.marking.map(|_| IntakeCounts::default()));
        lane.intake =
            counts.map(|IntakeCounts { holds, woken, commands, timers, handles, unloads }| {
                // No file can make it take more steps than there are requests.
                let most = registry.forest.len() as usize
                    + lane.commands.len()
                    + registry.owners.dropped_count();
                let [holds, woken, commands, handles] =
                    [holds, woken, commands, handles].map(|it| it.min(most));
                let last_timer = registry.timers.due(registry.timers.horizon()).take(timers).last();
                let timers_due_by = last_timer.and_then(|node| registry.timers.deadline(node));
                Intake {
                    holds,
                    woken,
                    commands,
                    timers_due_by,
                    handles,
                    takes_backlog: unloads > 0,
                }
            });
        if let Some(root) = state.marking {
            let (rules, scope) =
                (lane.rules(), &mut Scope { world, registry, batches: &mut self.batches });
            lane.walk.begin(scope, rules, (root, Cause::Requested), 1);
            lane.walk.commit_if_done(scope);
        }
    }

    /// Parks what was parked, behind what the gate would find. `roots` are those of all teardowns, each after
    /// those above it. Every hold counts as dropped just now.
    pub(crate) fn resume_waits(
        &mut self,
        registry: &mut Registry,
        lanes: &[LaneState],
        roots: &[u32],
        site: Site,
    ) {
        let (Registry { forest, holds, .. }, batches) = (registry, &mut self.batches);
        let (mut parked, mut taken) = (HashMap::default(), Vec::new());
        for state in lanes {
            for &(root, stop) in &state.parked {
                parked.insert(batches.teardown_of(&forest[root]), (stop, state.lane().1));
            }
        }
        for &node in lanes
            .iter()
            .flat_map(|it| &it.awaited)
            .filter(|&&it| forest[it].is_marked() && forest[it].flags.has(Flags::HELD))
        {
            let teardown = batches.teardown_of(&forest[node]);
            if let Some(&(_, priority)) = parked.get(&teardown) {
                taken.push(holds.take(node, forest[node].entity, site));
                holds.await_release(node, priority == Priority::Background);
                batches.teardowns.block(teardown, Blocker::Held(node), 0);
            }
        }
        for node in roots.iter().rev().map(|&root| &forest[root]) {
            let teardown = batches.teardown_of(node);
            if let Some(&(stop, priority)) = parked.get(&teardown) {
                batches.teardowns.park(teardown, stop, priority);
            }
            let above = forest
                .peek(node.parent)
                .filter(|it| it.is_marked())
                .map(|it| batches.teardown_of(it));
            if let Some((&above, &(stop, _))) = above.and_then(|it| parked.get_key_value(&it)) {
                batches.teardowns.block_behind(above, teardown, stop, 0);
            }
        }
    }
}
