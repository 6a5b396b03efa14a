//! All that the lanes, batches, records and waits rely on, as one check.
//!
//! It holds whenever the program has the engine: between calls, and inside a command. It reads no world, so
//! nothing that a program does to its entities can break it.

use std::iter;

use hecs::Entity;

use super::lanes::{BACKGROUND, FOREGROUND, Scheduler};
use super::round::Round;
use crate::collections::{BitSet, Directory, HashSet, Queue};
use crate::lifetime::Registry;
use crate::sweep::stages::Marker;
use crate::sweep::teardowns::{
    BatchId, Batches, Breach, Cursor, Order, Priority, Record, State, Stop, require,
};
use crate::tree::{Flags, Forest, NONE, Node, VersionedNode};

/// The scheduler without its type of context, so that the check is compiled once.
struct Check<'a> {
    registry: &'a Registry,
    forest: &'a Forest,
    batches: &'a Batches,
    lanes: Vec<LaneView<'a>>,
    current: usize,
    backlog: &'a Queue<(Entity, Option<VersionedNode>)>,
    doomed_turns: HashSet<Entity>,
}

struct LaneView<'a> {
    priority: Priority,
    has_follow_ups: bool,
    has_work: bool,
    is_taking_in: bool,
    walk: &'a Marker,
    pending: BatchId,
    round: &'a Round,
}

/// What the batches list.
#[derive(Default)]
struct Listings {
    /// For each node, the turn of the teardown that lists it. One that is still being marked has none.
    turns: Directory,
    /// The node of each stale entry, with that turn.
    stale: HashSet<(u32, u32)>,
    count: u32,
}

impl<C> Scheduler<C> {
    /// Linear in the number of nodes, entries and requests.
    pub(crate) fn check_invariants(&self, registry: &Registry) -> Result<(), Breach> {
        let Self { batches, backlog, current, eager, notes, .. } = self;
        let is_at_rest = eager.root().is_none() && notes.is_empty();
        require(is_at_rest, None, "`destroy` and the callbacks leave nothing half done")?;
        let lanes = self.lanes.iter().map(|lane| LaneView {
            priority: lane.priority,
            has_follow_ups: !lane.follow_ups.is_empty(),
            has_work: lane.is_busy(batches) || !lane.commands.is_empty(),
            is_taking_in: lane.intake.is_some(),
            walk: &lane.walk,
            pending: lane.pending,
            round: &lane.round,
        });
        let (forest, lanes) = (&registry.forest, lanes.collect());
        let doomed_turns = self.doomed_turns().collect();
        Check { registry, forest, batches, lanes, current: *current, backlog, doomed_turns }.all()
    }
}

impl Check<'_> {
    /// Each part relies on those before it.
    fn all(&self) -> Result<(), Breach> {
        self.check_records()?;
        self.check_lanes()?;
        self.check_requests()?;
        self.batches.teardowns.check_waits(self.registry)?;
        let mut listings = Listings::default();
        self.batch_ids().try_for_each(|batch| self.check_entries(batch, &mut listings))?;
        let dying = || self.nodes().filter(|it| it.1.is_marked()).map(|it| it.0);
        dying().try_for_each(|node| self.check_place(node, &listings))?;
        dying().try_for_each(|node| self.check_children(node, &listings))?;
        self.check_holds()?;
        self.check_links()?;
        self.check_reclaim()
    }

    /// Each marked node is in the teardown of the nearest root, and each record is that of one root.
    fn check_records(&self) -> Result<(), Breach> {
        let batches = &self.batches;
        let teardown = |node: &Node| node.is_marked().then(|| batches.teardown_of(node));
        for (index, node) in self.nodes() {
            if !node.is_marked() {
                let is_plain = !node.flags.has(Flags::ROOT | Flags::OPEN | Flags::LISTED);
                require(is_plain, index, "only the dying are in a teardown")?;
            } else if node.flags.has(Flags::ROOT) {
                let record = batches.teardowns.records.get(batches.teardown_of(node));
                require(record.is_some_and(|it| it.root == index), index, "a root has its record")?;
            } else {
                let above = self.forest.get(node.parent).and_then(teardown);
                require(
                    above == teardown(node),
                    index,
                    "a marked node keeps its link, and its parent's teardown",
                )?;
            }
        }
        for (index, record) in batches.teardowns.records.iter() {
            let root = self.forest.get(record.root).filter(|it| it.flags.has(Flags::ROOT));
            require(root.and_then(teardown) == Some(index), None, "a record ends with its root")?;
        }
        Ok(())
    }

    fn check_lanes(&self) -> Result<(), Breach> {
        for (index, lane) in self.lanes.iter().enumerate() {
            let (round, running) = (lane.round, &self.batches[lane.round.batch]);
            let priority = match index {
                BACKGROUND => Priority::Background,
                FOREGROUND => Priority::Foreground,
                _ => Priority::Urgent,
            };
            require(
                lane.priority == priority && (index <= self.current || !lane.has_work),
                None,
                "only open lanes have work",
            )?;
            require(
                round.is_active() || !lane.has_follow_ups,
                None,
                "what a round queues is handed on at its end",
            )?;
            let is_clear = running.is_empty() && running.is_reclaimed();
            require(round.is_active() || is_clear, None, "a round leaves its batch empty")?;
            require(
                !running.is_past_destructors || round.is_past_destructors(),
                None,
                "a batch is no further than its round",
            )?;

            let bookmarks =
                self.forest.bookmarks().filter(|it| it.0 == lane.pending.0).map(|it| it.1);
            let is_paused = lane.walk.root().is_some();
            require(
                bookmarks.clone().count() == usize::from(is_paused),
                None,
                "a paused walk has one bookmark",
            )?;
            require(!is_paused || lane.is_taking_in, None, "a paused walk will be resumed")?;
            for (at, root) in bookmarks.zip(lane.walk.paused_root(self.forest)) {
                let is_listed = self.forest.get(at.parent).and_then(|it| self.batches.batch_of(it))
                    == Some(lane.pending);
                let is_child = at.after == NONE
                    || self.forest.get(at.after).is_some_and(|it| it.parent == at.parent);
                require(is_listed && is_child, root, "a bookmark stays in its teardown")?;
            }
        }
        let paused = self.lanes.iter().filter(|lane| lane.walk.root().is_some()).count();
        require(
            self.forest.bookmarks().count() == paused,
            None,
            "only paused walks have bookmarks",
        )?;
        let has_urgent = self.batches.teardowns.woken(Priority::Urgent).flatten().next().is_some();
        require(self.current > FOREGROUND || !has_urgent, None, "only open lanes have work")
    }

    /// What will destroy a node later agrees with its flags.
    fn check_requests(&self) -> Result<(), Breach> {
        let Registry { timers, owners, .. } = self.registry;
        let requests =
            self.backlog.iter().filter_map(|it| it.1).filter(|&it| self.forest.is_current(it));
        let backlog: BitSet = requests.map(|it| it.node).collect();
        for (index, node) in self.nodes() {
            let is_flagged = node.flags.has(Flags::BACKGROUND);
            require(
                !is_flagged || backlog.contains(index),
                index,
                "what is left to the background is in its queue",
            )?;
            if node.is_marked() {
                let record = self.record_of(node);
                let is_queued = record.root == index && record.state == State::Queued;
                require(
                    is_flagged == is_queued,
                    index,
                    "a queued teardown is left to the background",
                )?;
            }
        }
        for index in timers.nodes().chain(owners.nodes()) {
            let node = self.forest.get(index).filter(|it| it.flags.has(Flags::CANCEL_ON_MARK));
            require(
                node.is_some_and(|it| !it.is_marked()),
                index,
                "marking ends timers and owning handles",
            )?;
        }
        for index in timers.nodes() {
            let is_right = timers.is_running(index) != self.forest.is_paused(index);
            require(is_right, index, "a timer stands still exactly while it is paused")?;
        }
        Ok(())
    }

    /// A batch lists each teardown from its root down, and knows which stages it needs.
    fn check_entries(&self, id: BatchId, listings: &mut Listings) -> Result<(), Breach> {
        let (batch, mut len) = (&self.batches[id], 0);
        let mut all = Cursor::new(batch, Order::Forward);
        while let Some(mut entries) = all.next_teardown(batch) {
            let (turn, first, mut path) = (listings.count, entries.peek(batch), Vec::new());
            listings.count += 1;
            while let Some(position) = entries.next(batch) {
                len += 1;
                let Some(index) = self.batches.member(self.forest, position) else {
                    listings.stale.insert((self.batches.entry(position), turn));
                    continue;
                };
                let node = &self.forest[index];
                while path.pop_if(|above| *above != node.parent).is_some() {}
                let is_in_order = if Some(position) == first {
                    node.flags.has(Flags::ROOT)
                } else {
                    !path.is_empty()
                };
                require(is_in_order, index, "a batch lists its teardowns depth first")?;
                let stages =
                    [Flags::DESTRUCTORS, Flags::FINALIZERS, Flags::DEPENDENCY, Flags::LINKED];
                let is_known =
                    stages.into_iter().all(|it| batch.flags.has(it) || !node.flags.has(it));
                require(is_known, index, "a batch has the flags of its nodes")?;
                path.push(index);
                listings.turns.replace(index, turn);
            }
        }
        require(len == batch.len, None, "a batch counts its entries")
    }

    /// A marked node is in a batch exactly if its teardown's state says so.
    fn check_place(&self, index: u32, listings: &Listings) -> Result<(), Breach> {
        let (node, record) = (&self.forest[index], self.record_of(&self.forest[index]));
        let (batch, root_batch) =
            (self.batches.batch_of(node), self.batches.batch_of(&self.forest[record.root]));
        let Some(lane) = root_batch.and_then(|it| self.lane_of(it)) else {
            return require(
                record.state != State::Listed && batch.is_none(),
                index,
                "a teardown is in a batch or waits, and not both",
            );
        };
        require(
            record.state == State::Listed,
            index,
            "a teardown is in a batch or waits, and not both",
        )?;
        require(
            record.priority == lane.priority,
            index,
            "a teardown runs in the lane of its priority",
        )?;
        let has_turn = listings.turns.get(record.root) != NONE;
        if !has_turn {
            let is_walked =
                root_batch == Some(lane.pending) && lane.walk.paused_root(self.forest).is_some();
            return require(is_walked, index, "a teardown gets its turn when its marking ends");
        }
        let is_leaving = batch.is_none()
            && root_batch == Some(lane.round.batch)
            && lane.round.blocked().is_some();
        let is_with_root = listings.turns.get(index) == listings.turns.get(record.root);
        require(is_with_root || is_leaving, index, "a batch lists all of a teardown")
    }

    /// No stage takes a node ahead of a teardown that hangs below it.
    fn check_children(&self, index: u32, listings: &Listings) -> Result<(), Breach> {
        let (node, turn) = (&self.forest[index], listings.turns.get(index));
        let batch = self.batches.batch_of(node);
        let first = Some(node.first).filter(|&it| it != NONE);
        for child in
            iter::successors(first, |&it| Some(self.forest[it].next).filter(|&it| it != NONE))
        {
            let below = &self.forest[child];
            if !below.is_marked() {
                require(
                    node.flags.has(Flags::OPEN),
                    child,
                    "all below a node is marked unless it is open",
                )?;
                require(turn == NONE, child, "a teardown gets its turn when its marking ends")?;
                continue;
            }
            let Some(batch) = batch.filter(|_| turn != NONE && below.flags.has(Flags::ROOT)) else {
                continue;
            };
            let is_ahead =
                self.batches.batch_of(below) == Some(batch) && listings.turns.get(child) <= turn;
            // An urgent lane ends before this one goes on, or else its gate leaves a hint here.
            if is_ahead || self.record_of(below).priority == Priority::Urgent {
                continue;
            }
            require(
                !self.is_past_gate(batch),
                child,
                "past the second gate, all below a batch is in it",
            )?;
            require(
                self.batches[batch].needs_gate(),
                child,
                "a batch that may have to wait has a gate",
            )?;
            require(
                listings.stale.contains(&(child, turn)),
                child,
                "a stale entry shows the gate each teardown below",
            )?;
        }
        Ok(())
    }

    fn check_holds(&self) -> Result<(), Breach> {
        for index in self.registry.holds.nodes(usize::MAX) {
            require(
                self.forest.get(index).is_some_and(|it| it.flags.has(Flags::HELD)),
                index,
                "a held node is flagged",
            )?;
            if let Some(id) = self.batches.batch_of(&self.forest[index]) {
                require(!self.is_past_gate(id), index, "past the second gate, nothing is held")?;
                require(
                    self.batches[id].needs_gate(),
                    index,
                    "a batch that may have to wait has a gate",
                )?;
            }
        }
        Ok(())
    }

    fn check_links(&self) -> Result<(), Breach> {
        let is_linked =
            |&it: &u32| self.forest.get(it).is_some_and(|it| it.flags.has(Flags::LINKED));
        let are_sound = self.forest.links.are_sound(self.forest.indices().filter(is_linked));
        require(are_sound, None, "each link is in the lists of two nodes that are flagged")?;
        let doomed = &self.registry.doomed;
        require(doomed.unqueued.is_empty(), None, "what a policy dooms is queued at once")?;
        for index in doomed.causes.nodes() {
            require(is_linked(&index), index, "a doom ends with its node")?;
            let node = &self.forest[index];
            let has_turn = node.flags.has(Flags::MARKED | Flags::REPLACED)
                || self.doomed_turns.contains(&node.entity);
            require(has_turn, index, "what a policy dooms has a command")?;
        }
        Ok(())
    }

    /// Reclaim will get to every node of a batch, and to no other.
    fn check_reclaim(&self) -> Result<(), Breach> {
        let mut queued = BitSet::default();
        for id in self.batch_ids() {
            let batch = &self.batches[id];
            let is_member = |&it: &u32| {
                self.forest.get(it).and_then(|it| self.batches.batch_of(it)) == Some(id)
            };
            for entity_id in batch.ids.iter() {
                let index = self.forest.node_of_id(entity_id);
                let is_its_own = is_member(&index) && self.forest[index].entity.id() == entity_id;
                require(is_its_own, None, "the ids of a batch lead to its nodes")?;
                queued.insert(index);
            }
            batch
                .late
                .iter()
                .chain(&batch.needed)
                .copied()
                .filter(is_member)
                .for_each(|it| _ = queued.insert(it));
        }
        for (index, node) in self.nodes() {
            let Some(batch) = self.batches.batch_of(node) else { continue };
            // It comes up again when its last child goes.
            let is_passed_over = node.first != NONE && self.is_past_gate(batch);
            require(
                queued.contains(index) || is_passed_over,
                index,
                "reclaim will get to each node",
            )?;
        }
        Ok(())
    }

    fn nodes(&self) -> impl Iterator<Item = (u32, &Node)> {
        self.forest.indices().map(|index| (index, &self.forest[index]))
    }

    fn batch_ids(&self) -> impl Iterator<Item = BatchId> {
        self.lanes.iter().flat_map(|lane| [lane.round.batch, lane.pending])
    }

    fn record_of(&self, node: &Node) -> &Record {
        &self.batches.teardowns.records[self.batches.teardown_of(node)]
    }

    fn lane_of(&self, batch: BatchId) -> Option<&LaneView<'_>> {
        self.lanes.iter().find(|lane| lane.round.batch == batch || lane.pending == batch)
    }

    fn is_past_gate(&self, batch: BatchId) -> bool {
        let mut rounds = self.lanes.iter().map(|lane| lane.round);
        rounds.any(|it| it.batch == batch && it.last_gate() == Some(Stop::BeforeFinalizers))
    }
}
