//! The work that is waiting for a sweep: reading it for a snapshot, and taking it up again.

use std::iter;

use hecs::{Entity, World};

use super::lane::Lane;
use super::lanes::{BACKGROUND, FOREGROUND, Scheduler};
use crate::callbacks::{Cause, Command, Origin};
use crate::collections::{BitSet, HashSet};
use crate::lifetime::Registry;
use crate::sweep::stages::{Scope, find_dependent};
use crate::sweep::teardowns::{Batch, Cursor, Order, Priority, Record, State};
use crate::tree::{DepthFirst, Flags, Forest, Node, VersionedNode};
use crate::unwind::catch;

impl<C> Scheduler<C> {
    /// In the order that they would be applied.
    pub(crate) fn queued_commands(&self) -> impl Iterator<Item = &Command> {
        self.lanes
            .iter()
            .rev()
            .flat_map(|lane| lane.commands.0.iter().chain(lane.follow_ups.0.iter()))
    }

    /// How many commands there are, and requests for the background.
    pub(crate) fn queue_len(&self) -> usize {
        let commands = self.lanes.iter().map(|it| it.commands.len() + it.follow_ups.len());
        commands.sum::<usize>() + self.backlog.len()
    }

    /// The entities that have a command on account of a link's policy.
    pub(crate) fn doomed_turns(&self) -> impl Iterator<Item = Entity> {
        let commands =
            self.queued_commands().filter(|it| matches!(it, Command::DestroyIfDoomed(_)));
        commands.flat_map(Command::entities)
    }
}

impl<C: 'static> Scheduler<C> {
    /// Whether the last sweep stopped half way.
    pub(crate) fn is_interrupted(&self) -> bool {
        self.current != FOREGROUND
            || !self.lanes[FOREGROUND].is_between_rounds()
            || self.lanes[BACKGROUND].is_busy(&self.batches)
            || !self.lanes[BACKGROUND].commands.is_empty()
    }

    /// Whether it has left a teardown waiting.
    pub(crate) fn has_waiting(&self) -> bool {
        let teardowns = &self.batches.teardowns;
        teardowns.counts()[0] > 0
            || teardowns.has_changes()
            || [Priority::Background, Priority::Foreground]
                .into_iter()
                .any(|it| teardowns.woken_count(it) > 0)
    }

    /// Whether the teardown of `root` is anything but waiting for its first round.
    pub(crate) fn has_begun(&self, root: &Node) -> bool {
        let is_pending = self.batches.batch_of(root) == Some(self.lanes[FOREGROUND].pending);
        !is_pending && self.record_of(root).state != State::Queued
    }

    /// The roots of the parked teardowns that would go on if the nodes that `is_gone` picks were not there.
    pub(crate) fn waiting_only_for(&self, is_gone: impl Fn(u32) -> bool) -> BitSet {
        self.batches.teardowns.waiting_only_for(is_gone)
    }

    /// That of the teardown that the marked `node` is in.
    pub(crate) fn record_of(&self, node: &Node) -> &Record {
        &self.batches.teardowns.records[self.batches.teardown_of(node)]
    }

    /// Searches `count` entries of the next round for dependents, as the saved game has. It stops at one that is alive.
    pub(crate) fn repeat_search(&mut self, world: &mut World, registry: &mut Registry, count: u64) {
        let batch = self.lanes[FOREGROUND].pending;
        let scope = &mut Scope { world, registry, batches: &mut self.batches };
        while (scope.batches[batch].cascade.passed() as u64) < count
            && find_dependent(scope, batch, 1) == Err(1)
        {}
    }

    /// Makes each command that destroys, and whose place in `queued_commands` is among `places`, a policy's.
    pub(crate) fn make_conditional(&mut self, places: &HashSet<u32>) {
        let lanes = self.lanes.iter_mut().rev();
        let commands =
            lanes.flat_map(|it| it.commands.0.iter_mut().chain(it.follow_ups.0.iter_mut()));
        for (place, command) in (0..).zip(commands) {
            if let (Command::Destroy(entity), true) = (&*command, places.contains(&place)) {
                *command = Command::DestroyIfDoomed(*entity);
            }
        }
    }

    pub(crate) fn backlog(&self) -> impl Iterator<Item = (Entity, Option<VersionedNode>)> {
        self.backlog.iter().copied()
    }

    /// What is marked for the foreground's next round.
    pub(crate) fn pending(&self) -> &Batch {
        &self.batches[self.lanes[FOREGROUND].pending]
    }

    /// The teardowns of `pending`: the root if it is still there, and which entries lead nowhere.
    pub(crate) fn pending_teardowns<'a>(
        &'a self,
        forest: &'a Forest,
    ) -> impl Iterator<Item = (Option<u32>, impl Iterator<Item = u32>)> {
        let (batches, batch) = (&self.batches, self.pending());
        let mut all = Cursor::new(batch, Order::Forward);
        iter::from_fn(move || {
            let mut entries = all.next_teardown(batch)?;
            let root = batches.member(forest, entries.peek(batch)?);
            let mut expected = root.into_iter().flat_map(|root| listing(forest, root)).peekable();
            let listed = iter::from_fn(move || entries.next(batch)).map(|it| batches.entry(it));
            let gaps = (0..).zip(listed).filter(move |(_, it)| expected.next_if_eq(it).is_none());
            Some((root, gaps.map(|(offset, _)| offset)))
        })
    }

    /// Forgets all work. Hooks, releasers and what is known of types stay.
    pub(crate) fn start_afresh(&mut self) {
        (self.batches, self.backlog, self.lease) = Default::default();
        let lanes = [Priority::Background, Priority::Foreground];
        let lanes = lanes.map(|priority| Lane::new(priority, &mut self.batches)).into();
        for mut lane in std::mem::replace(&mut self.lanes, lanes) {
            while let Some(command) = lane.commands.0.pop().or_else(|| lane.follow_ups.0.pop()) {
                let _ = catch(|| drop(command));
            }
        }
        (self.current, self.eager) = (FOREGROUND, Default::default());
        self.releasers.outdate();
    }

    pub(crate) fn requeue_in_background(
        &mut self,
        entity: Entity,
        versioned: Option<VersionedNode>,
    ) {
        self.backlog.push((entity, versioned));
    }

    /// Makes the marked `root` that of a teardown, which is queued for the background or is to be relisted.
    /// With no `cause`, it was split off the teardown above it.
    pub(crate) fn add_record(&mut self, forest: &mut Forest, root: u32, cause: Option<Cause>) {
        let node = &forest[root];
        let (priority, state) = match node.flags.has(Flags::BACKGROUND) {
            true => (Priority::Background, State::Queued),
            false => (Priority::Foreground, State::Listed),
        };
        let above = forest.peek(node.parent).filter(|parent| parent.is_marked());
        let origin = match (cause, above) {
            (None, Some(parent)) => self.record_of(parent).origin,
            _ => Origin { root: node.entity, cause: cause.unwrap_or(Cause::Requested) },
        };
        let records = &mut self.batches.teardowns.records;
        let teardown = records.add(root, origin, priority, state);
        if above.is_some() && node.flags.has(Flags::OPEN) {
            records.enclose(teardown);
        }
        forest[root].mark_unlisted(teardown);
        forest[root].flags.insert(Flags::ROOT);
    }

    /// Has the marked `index` belong to the teardown of its parent, which belongs to one.
    pub(crate) fn inherit_record(&self, forest: &mut Forest, index: u32) {
        let teardown = self.batches.teardown_of(&forest[forest[index].parent]);
        forest[index].mark_unlisted(teardown);
    }

    /// Gives the teardown of `root` the next turn in `pending`, with stale entries at `gaps`.
    pub(crate) fn relist(
        &mut self,
        world: &mut World,
        registry: &mut Registry,
        root: Option<u32>,
        gaps: &[u32],
    ) {
        let scope = &mut Scope { world, registry, batches: &mut self.batches };
        self.eager.relist(scope, self.lanes[FOREGROUND].rules(), root, gaps);
    }

    pub(crate) fn pending_mut(&mut self) -> &mut Batch {
        &mut self.batches[self.lanes[FOREGROUND].pending]
    }
}

/// What a walk from `root` lists: its own nodes, and the roots of other teardowns.
fn listing(forest: &Forest, root: u32) -> impl Iterator<Item = u32> {
    let mut traversal = DepthFirst::new(root);
    let steps = iter::from_fn(move || {
        let found = (!traversal.is_done()).then(|| traversal.step(forest, |_| false))?;
        if let Some(other) = found.filter(|&it| it != root && forest[it].flags.has(Flags::ROOT)) {
            traversal.leave(other);
        }
        Some(found)
    });
    steps.flatten()
}
