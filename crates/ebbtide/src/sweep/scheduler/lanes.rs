//! The lanes, and the calls that put a teardown straight into one.

use hecs::{Entity, World};

use super::lane::Lane;
use super::round::Stages;
use crate::callbacks::{Cause, Change, Commands};
use crate::collections::Queue;
use crate::lifetime::{PartColumns, Registry, Releasers};
use crate::storage::Despawner;
use crate::sweep::lease::Lease;
use crate::sweep::stages::{Hooks, Marker, Note, Reclaimer, Rules, Scope, mark_remaining};
use crate::sweep::teardowns::{Batches, Priority};
use crate::tree::{Flags, Forest, Node, VersionedNode};

pub(super) const BACKGROUND: usize = 0;
pub(super) const FOREGROUND: usize = 1;

pub(crate) struct Scheduler<C> {
    /// The background, the foreground, and an urgent one for each depth of `destroy_now` so far.
    pub(super) lanes: Vec<Lane<C>>,
    /// The lane that new work goes to.
    pub(super) current: usize,
    /// Lent to the calls that are there for a part of the work in the lanes, and so end with them.
    pub(crate) lease: Lease,
    /// The walk of `destroy`, which never pauses.
    pub(super) eager: Marker,
    /// The background's requests, each with the node that had its handle at the time.
    pub(super) backlog: Queue<(Entity, Option<VersionedNode>)>,
    pub(super) batches: Batches,
    pub(super) stages: Stages,
    pub(crate) releasers: Releasers,
    /// Scratch for the stages.
    pub(super) notes: Vec<Note>,
}

/// Which work a call is there for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    All,
    /// That of one lane and those above it. If it drops a managed value, those before it have to be released too.
    Urgent {
        lane: usize,
        dropped_before: usize,
    },
}

/// Why the scheduler has stopped.
pub(crate) enum Halt {
    /// For this command to be applied, which takes the whole engine. The entity is its target.
    Command(Option<Entity>, Change),
    OutOfWork,
    OutOfBudget,
}

impl<C: 'static> Scheduler<C> {
    pub(crate) fn new() -> Self {
        let (eager, mut batches) = Default::default();
        let lanes =
            [Priority::Background, Priority::Foreground].map(|it| Lane::new(it, &mut batches));
        let reclaimer = Reclaimer::new();
        let stages = Stages { hooks: Hooks::default(), reclaimer };
        Self {
            lanes: lanes.into(),
            current: FOREGROUND,
            lease: Lease::default(),
            eager,
            batches,
            stages,
            releasers: Releasers::new(),
            notes: Vec::new(),
            backlog: Queue::default(),
        }
    }

    /// Marks the whole subtree of `node`, which is no ghost.
    #[inline]
    pub(crate) fn destroy(
        &mut self,
        world: &mut World,
        registry: &mut Registry,
        node: u32,
        cause: Cause,
    ) {
        let lane = &mut self.lanes[self.current];
        let scope = &mut Scope { world, registry, batches: &mut self.batches };
        if scope.registry.forest[node].is_marked() {
            mark_remaining(scope, node);
        } else {
            let rules = Rules { marks_remaining: true, ..lane.rules() };
            self.eager.begin(scope, rules, (node, cause), usize::MAX);
        }
        // If that has marked the rest of the lane's paused teardown, it is at or below `node` and has to have its
        // turn first.
        if lane.walk.root().is_some_and(|root| !is_open(scope.registry, root)) {
            lane.walk.resume(scope, usize::MAX);
            lane.walk.commit_if_done(scope);
        }
        self.eager.commit_if_done(scope);
        registry.doomed.queue(&mut lane.commands);
    }

    /// Call after whatever may have ended a link outside a sweep.
    #[inline]
    pub(crate) fn queue_doomed(&mut self, registry: &mut Registry) {
        registry.doomed.queue(self.commands());
    }

    pub(crate) fn destroy_in_background(&mut self, registry: &mut Registry, entity: Entity) {
        let versioned = registry.forest.find_versioned(entity);
        if let Some(VersionedNode { node, .. }) = versioned
            && !registry.forest[node].is_marked()
        {
            registry.forest[node].flags.insert(Flags::BACKGROUND);
        }
        self.backlog.push((entity, versioned));
    }

    /// Call when the id of the marked `ghost` has gone to another node.
    pub(crate) fn note_replaced(&mut self, forest: &mut Forest, ghost: u32) {
        self.batches.note_replaced(forest, ghost);
    }

    /// Call before the marked `node` is held. Returns `false` if its teardown can no longer wait.
    pub(crate) fn admit_hold(&mut self, node: &Node) -> bool {
        let Some(batch) = self.batches.batch_of(node) else { return true };
        self.batches[batch].flags.insert(Flags::HELD);
        self.lanes.iter_mut().filter(|it| it.round.batch == batch).all(|it| it.round.admit_hold())
    }

    /// Opens an urgent lane with the subtree of `node` in it, whoever had its parts so far.
    pub(crate) fn overtake(
        &mut self,
        world: &mut World,
        registry: &mut Registry,
        node: u32,
    ) -> Reach {
        self.current += 1;
        if self.current == self.lanes.len() {
            self.lanes.push(Lane::new(Priority::Urgent, &mut self.batches));
        }
        let lane = &self.lanes[self.current];
        let scope = &mut Scope { world, registry, batches: &mut self.batches };
        self.eager.begin(
            scope,
            Rules { marks_remaining: true, ..lane.rules() },
            (node, Cause::Requested),
            usize::MAX,
        );
        self.eager.commit_if_done(scope);
        self.queue_doomed(registry);
        Reach::Urgent { lane: self.current, dropped_before: self.releasers.dropped() }
    }

    /// Call when the lane that `overtake` has opened is out of work.
    pub(crate) fn end_overtaking(&mut self, reach: Reach) {
        if let Reach::Urgent { lane, .. } = reach {
            debug_assert!(self.lanes[lane..].iter().all(|it| !it.is_busy(&self.batches)));
            self.current = lane - 1;
        }
    }

    pub(crate) fn hooks(&mut self) -> &mut Hooks {
        &mut self.stages.hooks
    }

    pub(crate) fn set_abort_on_drop_panic(&mut self, on: bool) {
        self.stages.reclaimer.aborts = on;
    }

    #[inline]
    pub(crate) fn despawner(&mut self) -> &mut Despawner<PartColumns> {
        &mut self.stages.reclaimer.despawner
    }

    #[inline]
    pub(crate) fn commands(&mut self) -> &mut Commands<C> {
        &mut self.lanes[self.current].commands
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        for lane in &mut self.lanes {
            lane.walk.shrink_to_fit();
            lane.commands.0.shrink_to_fit();
            lane.follow_ups.0.shrink_to_fit();
        }
        self.eager.shrink_to_fit();
        self.notes.shrink_to_fit();
        self.backlog.shrink_to_fit();
        self.releasers.shrink_to_fit();
        self.batches.shrink_to_fit();
        self.stages.hooks.shrink_to_fit();
        self.stages.reclaimer.shrink_to_fit();
    }
}

impl<C> Scheduler<C> {
    /// The commands, the marked entities and the entities in a round, over all lanes.
    pub(crate) fn load(&self) -> [usize; 3] {
        let sum = |f: &dyn Fn(&Lane<C>) -> usize| self.lanes.iter().map(f).sum();
        [
            sum(&|lane| lane.commands.len()),
            sum(&|lane| self.batches[lane.pending].len),
            sum(&|lane| self.batches[lane.round.batch].len),
        ]
    }
}

fn is_open(registry: &Registry, node: u32) -> bool {
    registry.forest.get(node).is_some_and(|node| node.flags.has(Flags::OPEN))
}
