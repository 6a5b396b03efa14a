//! How far a lane has got, as plain data: reading it for a snapshot, and going on from there.
//!
//! Each stage takes away what it runs, so a round can start over. What has to be kept is which teardowns
//! and requests go in which round.

use std::iter;

use hecs::{Entity, World};

use super::lane::Intake;
use super::lanes::{BACKGROUND, FOREGROUND, Scheduler};
use crate::callbacks::{Cause, Command, Site};
use crate::collections::{HashMap, HashSet, List};
use crate::lifetime::Registry;
use crate::sweep::stages::Scope;
use crate::sweep::teardowns::{Blocker, Cursor, Order, Priority, Stop};
use crate::tree::{Flags, Forest};

/// It is part of the snapshot format. A number is the position of a teardown's root, or of a held entity.
#[derive(Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct LaneState {
    pub(crate) is_background: bool,
    pub(crate) running: List<u32>,
    /// How many of its two gates the running round has passed.
    pub(crate) gates_passed: u8,
    /// The foreground's are saved with their gaps, and so elsewhere.
    pub(crate) pending: List<u32>,
    pub(crate) marking: Option<u32>,
    pub(crate) woken: List<u32>,
    /// Each with whether it is past its destructors.
    pub(crate) parked: List<(u32, bool)>,
    pub(crate) awaited: List<u32>,
    /// What is to be destroyed, and whether in the background.
    pub(crate) commands: List<(Entity, bool)>,
    pub(crate) follow_ups: List<(Entity, bool)>,
    /// How many holds, woken teardowns, commands, timers, handles and unloads the next round still takes.
    pub(crate) intake: Option<[u32; 6]>,
}

impl LaneState {
    /// The root of each teardown in it.
    pub(crate) fn roots(&self) -> impl Iterator<Item = u32> {
        let listed = [&self.running, &self.pending, &self.woken].into_iter().flat_map(|it| &it.0);
        listed.copied().chain(self.marking).chain(self.parked.0.iter().map(|it| it.0))
    }

    pub(crate) fn retain_roots(&mut self, mut keeps: impl FnMut(&u32) -> bool) {
        [&mut self.running, &mut self.pending, &mut self.woken]
            .into_iter()
            .for_each(|it| it.0.retain(&mut keeps));
        self.marking = self.marking.filter(&mut keeps);
        self.parked.0.retain(|it| keeps(&it.0));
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
        state.gates_passed = lane.round.gates_passed();
        state.pending =
            roots_of(lane.pending).filter(|_| is_background).filter_map(&position).collect();
        state.marking = lane.walk.paused_root(forest).and_then(&position);
        let woken = || teardowns.woken(priority).map(|root| position(root?));
        state.woken = woken().flatten().collect();
        state.parked = (teardowns.parked(priority).chain(blocked))
            .filter_map(|(root, stop)| Some((position(root)?, stop == Stop::BeforeFinalizers)))
            .collect();
        state.parked.0.sort_unstable();
        state.awaited =
            registry.holds.awaited(is_background).into_iter().filter_map(&position).collect();

        let saved = |command: &Command| {
            match *command {
                Command::Destroy(entity) => Some((entity, false)),
                Command::DestroyInBackground(entity) => Some((entity, true)),
                Command::Change(..) => None,
            }
            .filter(|it| concerns(it.0))
        };
        let urgent = self.lanes[FOREGROUND + 1..].iter().rev().filter(|_| !is_background);
        state.commands = urgent.flat_map(|it| it.commands.0.iter()).filter_map(saved).collect();
        state.intake = lane.intake.as_ref().map(|intake| {
            [
                intake.holds,
                woken().take(intake.woken).flatten().count(),
                state.commands.0.len()
                    + lane.commands.0.iter().take(intake.commands).filter_map(saved).count(),
                intake
                    .timers_due_by
                    .map_or(0, |by| registry.timers.due(by).filter_map(&position).count()),
                intake.handles,
                intake.takes_backlog.into(),
            ]
            .map(|count| count as u32)
        });
        state.commands.0.extend(lane.commands.0.iter().filter_map(saved));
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
        if state.gates_passed > 1 {
            let teardown = |node: u32| self.batches.teardown_of(&forest[node]);
            let running: HashSet<_> = state.running.0.iter().copied().map(teardown).collect();
            let mut dying = unrun.filter(|&node| forest[node].is_marked());
            if dying.any(|node| running.contains(&teardown(node))) {
                state.gates_passed = 1;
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
        state.running.0.iter().for_each(|&root| eager.relist(scope, lane.rules(), Some(root), &[]));
        lane.begin_round(scope.batches, &stages.hooks);
        lane.round.skip_gates(state.gates_passed, scope.batches, &stages.hooks);
        state.pending.0.iter().for_each(|&root| eager.relist(scope, lane.rules(), Some(root), &[]));
        for &root in &state.woken.0 {
            let teardown = scope.batches.teardown_of(&scope.registry.forest[root]);
            scope.batches.teardowns.wake(teardown, priority);
        }
        let command = |&(entity, is_background)| match is_background {
            true => Command::DestroyInBackground(entity),
            false => Command::Destroy(entity),
        };
        state.commands.0.iter().for_each(|it| lane.commands.0.push(command(it)));
        let queue = if lane.round.is_active() { &mut lane.follow_ups } else { &mut lane.commands };
        state.follow_ups.0.iter().for_each(|it| queue.0.push(command(it)));
    }

    /// Call once all else is listed, since a teardown gets its turn when its marking ends.
    pub(crate) fn resume_intake(
        &mut self,
        world: &mut World,
        registry: &mut Registry,
        state: &LaneState,
    ) {
        let lane = &mut self.lanes[state.lane().0];
        let counts = state.intake.or(state.marking.map(|_| [0; 6]));
        lane.intake = counts.map(|counts| {
            // No file can make it take more steps than there are requests.
            let most = registry.forest.len() as usize
                + lane.commands.len()
                + registry.owners.dropped_count();
            let [holds, woken, commands, timers, handles, unloads] =
                counts.map(|it| most.min(it as usize));
            let last_timer = registry.timers.due(registry.timers.horizon()).take(timers).last();
            let timers_due_by = last_timer.and_then(|node| registry.timers.deadline(node));
            Intake { holds, woken, commands, timers_due_by, handles, takes_backlog: unloads > 0 }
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
            for &(root, is_past) in &state.parked.0 {
                let stop = if is_past { Stop::BeforeFinalizers } else { Stop::BeforeDestructors };
                parked.insert(batches.teardown_of(&forest[root]), (stop, state.lane().1));
            }
        }
        for &node in lanes
            .iter()
            .flat_map(|it| &it.awaited.0)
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
