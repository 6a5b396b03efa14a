//! Takes the teardowns that cannot go on yet out of their batch, and parks them.
//!
//! A round has up to two gates:
//!
//! - Before the finalizers, a teardown stops for a hold in it or an unfinished teardown below it.
//!   Past that gate, nothing in the batch is held or can be, and all that hangs below it is in it too.
//! - Before the destructors, one that has dependencies stops for the destructors below it, which
//!   another lane has yet to run and which may use them.
//!
//! A gate takes one teardown at a time, and one of its entries with each step:
//!
//! 1. On the way *down* it notes what blocks the teardown. Holds are on its own nodes. The teardowns below show
//!    as stale entries: its walk left one for each such root, and `destroy_now` leaves one for each node it takes.
//! 2. On the way back *up*, children first, it takes the nodes out of the batch if the teardown has to wait, and
//!    otherwise admits them. The second gate has nothing to admit them to, so it goes up only to take out.
//!
//! `destroy_now` lists the teardowns below its entity as *parts* of its own. Each keeps its root and its record.

use super::slice::Slice;
use crate::sweep::teardowns::{Batch, Blocker, Clearance, Cursor, Order, Priority, State, Stop};
use crate::tree::{Flags, Node};

pub(crate) struct Gate {
    stop: Stop,
    /// The teardowns that it has yet to get to.
    later: Cursor,
    current: Option<Inspection>,
}

/// The gate's dealings with one teardown.
struct Inspection {
    stop: Stop,
    priority: Priority,
    root: u32,
    root_position: u32,
    down: Cursor,
    up: Cursor,
    /// The batch's count when this began.
    wait_hints: u64,
    is_blocked: bool,
    has_dependency: bool,
    /// Whether the way up has taken out the root of a part.
    has_parts: bool,
}

impl Gate {
    pub(crate) fn new(batch: &Batch, stop: Stop) -> Self {
        Self { stop, later: Cursor::new(batch, Order::Forward), current: None }
    }

    /// The root of the teardown that it is about to park.
    pub(crate) fn blocked(&self) -> Option<(u32, Stop)> {
        self.current.as_ref().filter(|it| it.has_to_wait()).map(|it| (it.root, it.stop))
    }

    /// Returns `true` when every teardown is through or out.
    pub(crate) fn advance(&mut self, priority: Priority, slice: &mut Slice<'_>) -> bool {
        loop {
            if self.current.is_none() {
                self.current = self.begin_next(priority, slice);
            }
            let Some(inspection) = &mut self.current else { return true };
            if slice.sweep.meter.is_spent() {
                return false;
            }
            if inspection.step(slice) {
                self.current = None;
            }
            slice.sweep.meter.spend(1);
        }
    }

    fn begin_next(&mut self, priority: Priority, slice: &Slice<'_>) -> Option<Inspection> {
        let batch = &slice.batches[slice.batch];
        let mut down = self.later.next_teardown(batch)?;
        let (up, root_position) = (down.backward(), down.peek(batch)?);
        Some(Inspection {
            stop: self.stop,
            priority,
            root: slice.batches.entry(root_position),
            root_position,
            down,
            up,
            wait_hints: batch.wait_hints,
            is_blocked: false,
            has_dependency: false,
            has_parts: false,
        })
    }
}

impl Inspection {
    fn has_to_wait(&self) -> bool {
        self.is_blocked && (self.stop == Stop::BeforeFinalizers || self.has_dependency)
    }

    /// Deals with one entry. Returns whether that was all.
    fn step(&mut self, slice: &mut Slice<'_>) -> bool {
        let batch = &slice.batches[slice.batch];
        let member = |position| slice.batches.member(&slice.registry.forest, position);
        if member(self.root_position).is_none() {
            // `destroy_now` has taken all of it.
            return true;
        }
        if let Some(position) = self.down.next(batch) {
            // During a pause, `destroy_now` may have parked something where the gate has been.
            self.is_blocked |= batch.wait_hints != self.wait_hints;
            match member(position) {
                Some(node) => self.inspect_member(node, slice),
                None => self.inspect_stale(slice.batches.entry(position), slice),
            }
            return self.down.is_done() && self.stop == Stop::BeforeFinalizers && !self.is_blocked;
        }
        match self.up.next(batch).and_then(member) {
            Some(node) if self.has_to_wait() => self.take_out(node, slice),
            Some(node) => self.admit(node, slice),
            None => {}
        }
        self.up.is_done()
    }

    fn inspect_member(&mut self, index: u32, Slice { registry, batches, .. }: &mut Slice<'_>) {
        let (forest, node) = (&registry.forest, &registry.forest[index]);
        if node.flags.has(Flags::ROOT) {
            let teardown = batches.teardown_of(node);
            batches.teardowns.records[teardown].clearance = Clearance::Inspected;
        }
        self.has_dependency |= index != self.root && node.flags.has(Flags::DEPENDENCY);
        if self.stop == Stop::BeforeFinalizers
            && node.flags.has(Flags::HELD)
            && let Some(releases) =
                registry.holds.await_release(index, self.priority == Priority::Background)
        {
            let teardown = batches.teardown_of(&forest[self.root]);
            batches.teardowns.block(teardown, Blocker::Held(index), releases);
            self.is_blocked = true;
        }
    }

    /// `index` is the node that was listed there. It may be free, or another entity's by now.
    fn inspect_stale(
        &mut self,
        index: u32,
        Slice { registry, batches, batch, .. }: &mut Slice<'_>,
    ) {
        let forest = &registry.forest;
        let clearance = |node: &Node| {
            let is_in_batch = batches.batch_of(node) == Some(*batch);
            is_in_batch.then(|| batches.teardowns.records[batches.teardown_of(node)].clearance)
        };
        let Some(root) = forest.get(index).filter(|it| it.flags.has(Flags::ROOT)) else { return };
        let is_below = forest.get(root.parent).and_then(clearance) == Some(Clearance::Inspected);
        // One that is ahead in this batch will be done with the next stage in time.
        let is_ahead = clearance(root)
            == Some(match self.stop {
                Stop::BeforeDestructors => Clearance::Admitted,
                Stop::BeforeFinalizers => Clearance::Inspected,
            });
        if is_below && !is_ahead {
            let (teardown, below) =
                (batches.teardown_of(&forest[self.root]), batches.teardown_of(root));
            self.is_blocked |= batches.teardowns.block_behind(
                teardown,
                below,
                self.stop,
                registry.holds.releases(),
            );
        }
    }

    /// Lets a node through the first gate, as the second has to find it.
    fn admit(&self, index: u32, Slice { registry, batches, .. }: &mut Slice<'_>) {
        debug_assert!(self.stop == Stop::BeforeDestructors);
        let node = &registry.forest[index];
        if node.flags.has(Flags::ROOT) {
            let teardown = batches.teardown_of(node);
            // With no dependency it waits for nothing here, whatever the way down has noted.
            batches.teardowns.set(teardown, State::Listed, self.priority);
            if index == self.root && !self.is_blocked {
                batches.teardowns.records[teardown].clearance = Clearance::Admitted;
            }
        }
    }

    /// The teardown's own root comes last.
    fn take_out(&mut self, index: u32, Slice { registry, batches, batch, .. }: &mut Slice<'_>) {
        let forest = &mut registry.forest;
        batches.unlist(forest, index);
        if self.stop == Stop::BeforeFinalizers {
            forest[index].flags.remove(Flags::DESTRUCTORS);
        }
        if !forest[index].flags.has(Flags::ROOT) {
            return;
        }
        self.has_parts |= index != self.root;
        let teardown = batches.teardown_of(&forest[index]);
        match self.priority {
            // Each part comes back by itself, so that only those wait that have to.
            priority if self.has_parts => batches.teardowns.wake(teardown, priority),
            // Its lane will have closed by the time it wakes.
            Priority::Urgent => batches.teardowns.park(teardown, self.stop, Priority::Foreground),
            priority => batches.teardowns.park(teardown, self.stop, priority),
        }
        // The batch that `destroy_now` took it from now has something to wait for.
        let above = forest.get(forest[index].parent).and_then(|parent| batches.batch_of(parent));
        if let Some(above) = above.filter(|above| above != batch) {
            batches[above].wait_hints += 1;
        }
    }
}
