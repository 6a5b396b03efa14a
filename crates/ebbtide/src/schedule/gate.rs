//! Takes the teardowns that cannot go on yet out of their batch.

use crate::forest::Flags;
use crate::roster::{Batch, Blocker, Cursor, Order, Priority};
use crate::stages::Slice;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Between destructors and finalizers. Past it, nothing in the batch is held or can be, and all
    /// that hangs below the batch is in it too.
    Waiting,
    /// Before the destructors. A teardown whose dependencies another lane may still need goes to
    /// the back of the background's queue.
    Dependencies,
}

pub(super) struct Gate {
    purpose: Purpose,
    later: Cursor,
    current: Option<Inspection>,
}

/// The gate's dealings with one teardown.
struct Inspection {
    root: u32,
    root_position: u32,
    /// The entries that are yet to be looked at.
    ahead: Cursor,
    /// Those that are yet to be taken out, if it has to wait.
    behind: Cursor,
    is_blocked: bool,
    has_dependency: bool,
    /// Whether `destroy_now` made it out of several teardowns.
    is_merged: bool,
    obstacles: u64,
}

impl Gate {
    pub(super) fn new(batch: &Batch, purpose: Purpose) -> Self {
        Self { purpose, later: Cursor::new(batch, Order::Forward), current: None }
    }

    /// Returns `true` when every teardown is through or out.
    pub(super) fn advance(&mut self, priority: Priority, slice: &mut Slice<'_>) -> bool {
        loop {
            let inspection = match &mut self.current {
                Some(inspection) => inspection,
                None => match Inspection::of_next(&mut self.later, slice) {
                    Some(inspection) => self.current.insert(inspection),
                    None => return true,
                },
            };
            if slice.tally.meter.is_spent() {
                return false;
            }
            if inspection.step(self.purpose, priority, slice) {
                self.current = None;
            }
            slice.tally.meter.spend(1);
        }
    }
}

impl Inspection {
    fn of_next(later: &mut Cursor, slice: &Slice<'_>) -> Option<Self> {
        let batch = &slice.roster[slice.batch];
        let mut ahead = later.next_teardown(batch)?;
        let behind = ahead.backward();
        let root_position = ahead.peek(batch)?;
        let (root, obstacles) = (slice.roster.entry(root_position), batch.obstacles);
        Some(Self {
            root,
            root_position,
            ahead,
            behind,
            is_blocked: false,
            has_dependency: false,
            is_merged: false,
            obstacles,
        })
    }

    /// Deals with one entry. Returns whether that was all.
    fn step(&mut self, purpose: Purpose, priority: Priority, slice: &mut Slice<'_>) -> bool {
        if slice.roster.member(&slice.census.forest, self.root_position).is_none() {
            // `destroy_now` has taken all of it.
            return true;
        }
        let batch = &slice.roster[slice.batch];
        if let Some(position) = self.ahead.next(batch) {
            match purpose {
                Purpose::Waiting => self.look_for_blocker(position, slice),
                Purpose::Dependencies => self.look_for_need(position, priority, slice),
            }
            let is_through =
                !self.is_blocked || (purpose == Purpose::Dependencies && !self.has_dependency);
            return self.ahead.is_done() && is_through;
        }
        let forest = &mut slice.census.forest;
        if let Some(index) = self.behind.next(batch).and_then(|at| slice.roster.member(forest, at))
        {
            slice.roster.strike(forest, index);
            if purpose == Purpose::Waiting {
                forest[index].flags.remove(Flags::DESTRUCTORS);
            }
            match purpose {
                _ if !forest[index].flags.has(Flags::ROOT) => {}
                Purpose::Waiting => self.park(index, priority, slice),
                Purpose::Dependencies => {
                    forest[index].flags.insert(Flags::BACKGROUND);
                    slice.roster.waiting.backlog.push((forest[index].entity, index));
                }
            }
        }
        self.behind.is_done()
    }

    fn look_for_blocker(&mut self, position: u32, slice: &mut Slice<'_>) {
        // During a pause, `destroy_now` may have left something waiting where the gate has been.
        self.is_blocked |= slice.roster[slice.batch].obstacles != self.obstacles;
        if let Some(blocker) = blocker_at(position, slice) {
            slice.roster.waiting.block(self.root, blocker);
            self.is_blocked = true;
        }
    }

    fn look_for_need(&mut self, position: u32, priority: Priority, slice: &Slice<'_>) {
        let (forest, roster) = (&slice.census.forest, &*slice.roster);
        let Some(node) = forest.get(roster.entry(position)) else { return };
        let is_ours = |node| roster.batch_of(node) == Some(slice.batch);
        if node.is_at(position) {
            self.has_dependency |=
                position != self.root_position && node.flags.has(Flags::DEPENDENCY);
        } else if node.flags.has(Flags::ROOT)
            && !is_ours(node)
            && forest.get(node.parent).is_some_and(is_ours)
        {
            // One that is parked has run its destructors, but may have the background's work below.
            let is_parked = node.position().is_none() && !node.flags.has(Flags::BACKGROUND);
            self.is_blocked |= !is_parked || priority == Priority::Foreground;
        }
    }

    fn park(&mut self, index: u32, priority: Priority, slice: &mut Slice<'_>) {
        let (forest, roster) = (&slice.census.forest, &mut *slice.roster);
        self.is_merged |= index != self.root;
        if self.is_merged {
            // Each part comes back by itself, so that only those wait that have to.
            roster.waiting.wake(index, priority);
        } else if priority == Priority::Urgent {
            roster.waiting.park(index, Priority::Foreground);
        } else {
            roster.waiting.park(index, priority);
        }
        let above = forest.get(forest[index].parent).and_then(|parent| roster.batch_of(parent));
        if let Some(above) = above.filter(|&above| above != slice.batch) {
            roster[above].obstacles += 1;
        }
    }
}

fn blocker_at(position: u32, slice: &mut Slice<'_>) -> Option<Blocker> {
    let (census, roster) = (&mut *slice.census, &*slice.roster);
    if let Some(index) = roster.member(&census.forest, position) {
        let flags = &mut census.forest[index].flags;
        flags.insert(Flags::INSPECTED);
        let is_held = flags.has(Flags::HELD) && census.triggers.holds.is_held(index);
        return is_held.then_some(Blocker::Held(index));
    }
    // A stale entry. It matters if its node is the root of a teardown that hangs from this one, and
    // has not gone through this gate ahead of it.
    let is_through = |index| {
        census.forest.get(index).is_some_and(|node| {
            node.flags.has(Flags::INSPECTED) && roster.batch_of(node) == Some(slice.batch)
        })
    };
    let index = roster.entry(position);
    let node = census.forest.get(index).filter(|node| node.flags.has(Flags::ROOT))?;
    let is_unfinished = is_through(node.parent) && !is_through(index);
    is_unfinished.then(|| {
        census.forest[index].flags.insert(Flags::AWAITED);
        Blocker::Teardown(index)
    })
}
