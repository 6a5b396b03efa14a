//! Takes the teardowns that cannot go on yet out of their batch, and parks them.
//!
//! A round has up to two gates:
//!
//! - Before the finalizers, a teardown stops for a hold in it or an unfinished teardown below it.
//!   Past that gate, nothing in the batch is held or can be, and all that hangs below it is in it too.
//! - Before the destructors, one that has dependencies stops for the destructors below it, which
//!   another lane has yet to run and which may use them.
//!
//! A teardown finds those below it through its stale entries. Its walk left one for each such root
//! that it came across, and `destroy_now` leaves one for each node that it takes.

use super::slice::Slice;
use crate::sweep::teardowns::{Batch, Blocker, Cursor, Order, Priority, State, Stop};
use crate::tree::Flags;

pub(crate) struct Gate {
    stop: Stop,
    later: Cursor,
    current: Option<Inspection>,
}

/// The gate's dealings with one teardown: a pass down its entries, and if need be one back up.
struct Inspection {
    stop: Stop,
    root: u32,
    root_position: u32,
    down: Cursor,
    up: Cursor,
    is_blocked: bool,
    has_dependency: bool,
    /// Whether the way up has met another root, which `destroy_now` made a part of this teardown.
    is_merged: bool,
    /// The batch's count when this began.
    wait_hints: u64,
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
                self.current = Inspection::of_next(&mut self.later, self.stop, slice);
            }
            let Some(inspection) = &mut self.current else { return true };
            if slice.sweep.meter.is_spent() {
                return false;
            }
            if inspection.step(priority, slice) {
                self.current = None;
            }
            slice.sweep.meter.spend(1);
        }
    }
}

impl Inspection {
    fn of_next(later: &mut Cursor, stop: Stop, slice: &Slice<'_>) -> Option<Self> {
        let batch = &slice.batches[slice.batch];
        let mut down = later.next_teardown(batch)?;
        let (up, root_position) = (down.backward(), down.peek(batch)?);
        let (root, wait_hints) = (slice.batches.entry(root_position), batch.wait_hints);
        let (is_blocked, has_dependency, is_merged) = Default::default();
        Some(Self {
            stop,
            root,
            root_position,
            down,
            up,
            is_blocked,
            has_dependency,
            is_merged,
            wait_hints,
        })
    }

    fn has_to_wait(&self) -> bool {
        self.is_blocked && (self.stop == Stop::BeforeFinalizers || self.has_dependency)
    }

    /// Deals with one entry. Returns whether that was all.
    fn step(&mut self, priority: Priority, slice: &mut Slice<'_>) -> bool {
        if slice.batches.member(&slice.registry.forest, self.root_position).is_none() {
            // `destroy_now` has taken all of it.
            return true;
        }
        let batch = &slice.batches[slice.batch];
        if let Some(position) = self.down.next(batch) {
            // During a pause, `destroy_now` may have parked something where the gate has been.
            self.is_blocked |= batch.wait_hints != self.wait_hints;
            self.inspect(position, priority, slice);
            return self.down.is_done() && !self.is_blocked && self.stop == Stop::BeforeFinalizers;
        }
        if let Some(index) =
            self.up.next(batch).and_then(|at| slice.batches.member(&slice.registry.forest, at))
        {
            match self.has_to_wait() {
                true => self.take_out(index, priority, slice),
                false => self.admit(index, priority, slice),
            }
        }
        self.up.is_done()
    }

    fn inspect(
        &mut self,
        position: u32,
        priority: Priority,
        Slice { registry, batches, batch, .. }: &mut Slice<'_>,
    ) {
        let (forest, index) = (&mut registry.forest, batches.entry(position));
        let (holds, teardown) = (&registry.holds, batches.teardown_of(&forest[self.root]));
        if batches.member(forest, position).is_some() {
            let flags = &mut forest[index].flags;
            flags.insert(Flags::INSPECTED);
            self.has_dependency |= index != self.root && flags.has(Flags::DEPENDENCY);
            if self.stop == Stop::BeforeFinalizers
                && flags.has(Flags::HELD)
                && let Some(releases) = holds.await_release(index, priority == Priority::Background)
            {
                batches.teardowns.block(teardown, Blocker::Held(index), releases);
                self.is_blocked = true;
            }
            return;
        }

        // The node may be another entity's by now, so its parent has to be one that has been inspected.
        let is_ours_with = |index, flag| {
            forest
                .get(index)
                .is_some_and(|it| it.flags.has(flag) && batches.batch_of(it) == Some(*batch))
        };
        let is_below = forest.get(index).is_some_and(|it| {
            it.flags.has(Flags::ROOT) && is_ours_with(it.parent, Flags::INSPECTED)
        });
        let went_through =
            if self.stop == Stop::BeforeFinalizers { Flags::INSPECTED } else { Flags::ADMITTED };
        if !is_below || is_ours_with(index, went_through) {
            return;
        }
        let below = batches.teardown_of(&forest[index]);
        self.is_blocked |=
            batches.teardowns.block_behind(teardown, below, self.stop, holds.releases());
    }

    /// Lets a node through the first gate, as the second has to find it.
    fn admit(
        &self,
        index: u32,
        priority: Priority,
        Slice { registry, batches, .. }: &mut Slice<'_>,
    ) {
        registry.forest[index].flags.remove(Flags::INSPECTED);
        if index == self.root {
            batches.teardowns.set(
                batches.teardown_of(&registry.forest[index]),
                State::Listed,
                priority,
            );
            if !self.is_blocked {
                registry.forest[index].flags.insert(Flags::ADMITTED);
            }
        }
    }

    /// The teardown's own root comes last.
    fn take_out(
        &mut self,
        index: u32,
        priority: Priority,
        Slice { registry, batches, batch, .. }: &mut Slice<'_>,
    ) {
        let forest = &mut registry.forest;
        batches.unlist(forest, index);
        if self.stop == Stop::BeforeFinalizers {
            forest[index].flags.remove(Flags::DESTRUCTORS);
        }
        if !forest[index].flags.has(Flags::ROOT) {
            return;
        }
        self.is_merged |= index != self.root;
        let teardown = batches.teardown_of(&forest[index]);
        match priority {
            // Each part comes back by itself, so that only those wait that have to.
            _ if self.is_merged => batches.teardowns.wake(teardown, priority),
            Priority::Urgent => batches.teardowns.park(teardown, self.stop, Priority::Foreground),
            _ => batches.teardowns.park(teardown, self.stop, priority),
        }
        let above = forest.get(forest[index].parent).and_then(|parent| batches.batch_of(parent));
        if let Some(above) = above.filter(|above| above != batch) {
            batches[above].wait_hints += 1;
        }
    }
}
