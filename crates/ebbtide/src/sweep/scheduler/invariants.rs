//! All that the lanes, batches, records and waits rely on, as one check.
//!
//! It holds whenever the program has the engine: between calls, and inside a command. It reads no world, so
//! nothing that a program does to its entities can break it.

use std::iter;

use super::lane::Lane;
use super::lanes::{BACKGROUND, FOREGROUND, Scheduler};
use crate::collections::{BitSet, Directory, HashSet};
use crate::lifetime::Registry;
use crate::sweep::teardowns::{BatchId, Breach, Cursor, Order, Priority, State, Stop, require};
use crate::tree::{Flags, Forest, NONE, Node};

/// What the batches list.
#[derive(Default)]
struct Listings {
    /// For each node, the turn of the teardown that lists it. One that is still being marked has none.
    turns: Directory,
    /// The node of each stale entry, with that turn.
    stale: HashSet<(u32, u32)>,
    count: u32,
}

impl<C: 'static> Scheduler<C> {
    /// Linear in the number of nodes, entries and requests. Each part relies on those before it.
    pub(crate) fn check_invariants(&self, registry: &Registry) -> Result<(), Breach> {
        let (forest, mut listings) = (&registry.forest, Listings::default());
        self.check_records(forest)?;
        self.check_lanes(forest)?;
        self.check_requests(registry)?;
        self.batches.teardowns.check_waits(registry)?;
        for batch in self.lanes.iter().flat_map(|lane| [lane.round.batch, lane.pending]) {
            self.check_entries(forest, batch, &mut listings)?;
        }
        let dying = || forest.indices().filter(|&it| forest[it].is_marked());
        dying().try_for_each(|node| self.check_place(forest, node, &listings))?;
        dying().try_for_each(|node| self.check_children(forest, node, &listings))?;
        self.check_holds(registry)?;
        self.check_reclaim(forest)
    }

    /// Each marked node is in the teardown of the nearest root, and each record is that of one root.
    fn check_records(&self, forest: &Forest) -> Result<(), Breach> {
        let batches = &self.batches;
        let teardown = |node: &Node| node.is_marked().then(|| batches.teardown_of(node));
        for (index, node) in forest.indices().map(|it| (it, &forest[it])) {
            if !node.is_marked() {
                let is_plain = !node.flags.has(Flags::ROOT | Flags::OPEN | Flags::LISTED);
                require(is_plain, index, "only the dying are in a teardown")?;
            } else if node.flags.has(Flags::ROOT) {
                let record = batches.teardowns.records.get(batches.teardown_of(node));
                require(record.is_some_and(|it| it.root == index), index, "a root has its record")?;
            } else {
                let above = forest.get(node.parent).and_then(teardown);
                require(
                    above == teardown(node),
                    index,
                    "a marked node keeps its link, and its parent's teardown",
                )?;
            }
        }
        for (index, record) in batches.teardowns.records.iter() {
            let root = forest.get(record.root).filter(|it| it.flags.has(Flags::ROOT));
            require(root.and_then(teardown) == Some(index), None, "a record ends with its root")?;
        }
        Ok(())
    }

    fn check_lanes(&self, forest: &Forest) -> Result<(), Breach> {
        let is_at_rest = self.eager.root().is_none() && self.notes.is_empty();
        require(is_at_rest, None, "`destroy` and the callbacks leave nothing half done")?;
        for (index, lane) in self.lanes.iter().enumerate() {
            let (round, running) = (&lane.round, &self.batches[lane.round.batch]);
            let priority = match index {
                BACKGROUND => Priority::Background,
                FOREGROUND => Priority::Foreground,
                _ => Priority::Urgent,
            };
            let is_idle = !lane.is_busy(&self.batches) && lane.commands.is_empty();
            require(
                lane.priority == priority && (index <= self.current || is_idle),
                None,
                "only open lanes have work",
            )?;
            require(
                round.is_active() || lane.follow_ups.is_empty(),
                None,
                "what a round queues is handed on at its end",
            )?;
            let is_clear =
                running.is_empty() && running.is_reclaimed() && running.watchers.is_empty();
            require(round.is_active() || is_clear, None, "a round leaves its batch empty")?;
            require(
                !running.is_past_destructors || round.is_past_destructors(),
                None,
                "a batch is no further than its round",
            )?;

            let bookmarks = forest.bookmarks().filter(|it| it.0 == lane.pending.0).map(|it| it.1);
            let is_paused = lane.walk.root().is_some();
            require(
                bookmarks.clone().count() == usize::from(is_paused),
                None,
                "a paused walk has one bookmark",
            )?;
            require(!is_paused || lane.intake.is_some(), None, "a paused walk will be resumed")?;
            for (at, root) in bookmarks.zip(lane.walk.paused_root(forest)) {
                let is_listed = forest.get(at.parent).and_then(|it| self.batches.batch_of(it))
                    == Some(lane.pending);
                let is_child = at.after == NONE
                    || forest.get(at.after).is_some_and(|it| it.parent == at.parent);
                require(is_listed && is_child, root, "a bookmark stays in its teardown")?;
            }
        }
        let paused = self.lanes.iter().filter(|lane| lane.walk.root().is_some()).count();
        require(forest.bookmarks().count() == paused, None, "only paused walks have bookmarks")?;
        let has_urgent = self.batches.teardowns.woken(Priority::Urgent).flatten().next().is_some();
        require(self.current > FOREGROUND || !has_urgent, None, "only open lanes have work")
    }

    /// What will destroy a node later agrees with its flags.
    fn check_requests(
        &self,
        Registry { forest, timers, owners, .. }: &Registry,
    ) -> Result<(), Breach> {
        let requests =
            self.backlog.iter().filter_map(|it| it.1).filter(|&it| forest.is_current(it));
        let backlog: BitSet = requests.map(|it| it.node).collect();
        for (index, node) in forest.indices().map(|it| (it, &forest[it])) {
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
            let node = forest.get(index).filter(|it| it.flags.has(Flags::CANCEL_ON_MARK));
            require(
                node.is_some_and(|it| !it.is_marked()),
                index,
                "marking ends timers and owning handles",
            )?;
        }
        Ok(())
    }

    /// A batch lists each teardown from its root down, and knows which stages it needs.
    fn check_entries(
        &self,
        forest: &Forest,
        id: BatchId,
        listings: &mut Listings,
    ) -> Result<(), Breach> {
        let (batch, mut len) = (&self.batches[id], 0);
        let mut all = Cursor::new(batch, Order::Forward);
        while let Some(mut entries) = all.next_teardown(batch) {
            let (turn, first, mut path) = (listings.count, entries.peek(batch), Vec::new());
            listings.count += 1;
            while let Some(position) = entries.next(batch) {
                len += 1;
                let Some(index) = self.batches.member(forest, position) else {
                    listings.stale.insert((self.batches.entry(position), turn));
                    continue;
                };
                let node = &forest[index];
                while path.pop_if(|above| *above != node.parent).is_some() {}
                let is_in_order = if Some(position) == first {
                    node.flags.has(Flags::ROOT)
                } else {
                    !path.is_empty()
                };
                require(is_in_order, index, "a batch lists its teardowns depth first")?;
                let stages = [Flags::DESTRUCTORS, Flags::FINALIZERS, Flags::DEPENDENCY];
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
    fn check_place(&self, forest: &Forest, index: u32, listings: &Listings) -> Result<(), Breach> {
        let (node, record) = (&forest[index], self.record_of(&forest[index]));
        let (batch, root_batch) =
            (self.batches.batch_of(node), self.batches.batch_of(&forest[record.root]));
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
                root_batch == Some(lane.pending) && lane.walk.paused_root(forest).is_some();
            return require(is_walked, index, "a teardown gets its turn when its marking ends");
        }
        let is_leaving = batch.is_none()
            && root_batch == Some(lane.round.batch)
            && lane.round.blocked().is_some();
        let is_with_root = listings.turns.get(index) == listings.turns.get(record.root);
        require(is_with_root || is_leaving, index, "a batch lists all of a teardown")
    }

    /// No stage takes a node ahead of a teardown that hangs below it.
    fn check_children(
        &self,
        forest: &Forest,
        index: u32,
        listings: &Listings,
    ) -> Result<(), Breach> {
        let (node, turn) = (&forest[index], listings.turns.get(index));
        let batch = self.batches.batch_of(node);
        let first = Some(node.first).filter(|&it| it != NONE);
        for child in iter::successors(first, |&it| Some(forest[it].next).filter(|&it| it != NONE)) {
            let below = &forest[child];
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

    fn check_holds(&self, Registry { forest, holds, .. }: &Registry) -> Result<(), Breach> {
        for index in holds.nodes() {
            require(
                forest.get(index).is_some_and(|it| it.flags.has(Flags::HELD)),
                index,
                "a held node is flagged",
            )?;
            if let Some(id) = self.batches.batch_of(&forest[index]) {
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

    /// Reclaim will get to every node of a batch, and to no other.
    fn check_reclaim(&self, forest: &Forest) -> Result<(), Breach> {
        let mut queued = BitSet::default();
        for id in self.lanes.iter().flat_map(|lane| [lane.round.batch, lane.pending]) {
            let batch = &self.batches[id];
            let is_member =
                |&it: &u32| forest.get(it).and_then(|it| self.batches.batch_of(it)) == Some(id);
            for entity_id in batch.ids.iter() {
                let index = forest.node_of_id(entity_id);
                let is_its_own = is_member(&index) && forest[index].entity.id() == entity_id;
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
        for (index, node) in forest.indices().map(|it| (it, &forest[it])) {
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

    fn lane_of(&self, batch: BatchId) -> Option<&Lane<C>> {
        self.lanes.iter().find(|lane| lane.round.batch == batch || lane.pending == batch)
    }

    fn is_past_gate(&self, batch: BatchId) -> bool {
        let mut rounds = self.lanes.iter().map(|lane| &lane.round);
        rounds.any(|it| it.batch == batch && it.last_gate() == Some(Stop::BeforeFinalizers))
    }
}
