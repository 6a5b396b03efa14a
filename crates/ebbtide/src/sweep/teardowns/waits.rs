//! Takes a teardown from one state to the next: which wait, for what, and when they wake.
//!
//! A woken teardown is listed again and the gate decides anew, so waking one too early is harmless.
//! Never waking it is not: whoever ends a [`Blocker`] has to lift it.

use std::collections::BTreeMap;

use super::record::{Clearance, Priority, Records, State, Stop, TeardownId};
use crate::collections::{BitSet, NodeMap, Queue};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Blocker {
    /// The holds on this node.
    Held(u32),
    /// The teardown that has this record.
    Teardown(u32),
    /// The destructors in and below that teardown.
    Destructors(u32),
}

/// Whom a blocker blocks.
pub(super) struct Blocked {
    pub(super) teardown: u32,
    /// That of the wait in which it is counted.
    serial: u64,
    /// Whether the blocker is a hold, or is known to wait for one.
    pub(super) is_for_hold: bool,
}

/// The blockers of one teardown, counted.
#[derive(Default)]
pub(super) struct Wait {
    /// Tells it from earlier waits of the same teardown.
    serial: u64,
    pub(super) all: usize,
    pub(super) for_destructors: usize,
    pub(super) for_holds: usize,
    /// If all below it waited for holds too: how many awaited holds had been released by then.
    stuck_since: Option<u64>,
}

#[derive(Default)]
pub(crate) struct Teardowns {
    pub(crate) records: Records,
    /// By record.
    pub(super) waits: NodeMap<Wait>,
    blockers: BTreeMap<Blocker, Blocked>,
    /// For each priority.
    woken: [Queue<TeardownId>; 3],
    /// Those whose waiter has yet to hear how they stand. At once, that could run up a chain of any length.
    pub(super) changed: Queue<TeardownId>,
    last_serial: u64,
    parked: usize,
    /// How many of those are known to wait for a hold.
    held_up: usize,
}

impl Teardowns {
    /// How many are parked, and how many of them are known to wait for a hold.
    #[inline]
    pub(crate) fn counts(&self) -> [usize; 2] {
        [self.parked, self.held_up]
    }

    /// Whether the end of a teardown could wake another.
    pub(crate) fn awaits_any_teardown(&self) -> bool {
        self.blockers.range(Blocker::Teardown(0)..).next().is_some()
    }

    #[inline]
    pub(crate) fn woken_count(&self, priority: Priority) -> usize {
        self.woken[priority as usize].len()
    }

    /// Takes an entry from the queue of `priority`. Returns its root, unless it has moved on since.
    pub(crate) fn take_woken(&mut self, priority: Priority) -> Option<u32> {
        let id = self.woken[priority as usize].pop()?;
        self.root_if_woken(id, priority)
    }

    /// What `take_woken` would give in turn.
    pub(crate) fn woken(&self, priority: Priority) -> impl Iterator<Item = Option<u32>> {
        self.woken[priority as usize].iter().map(move |&id| self.root_if_woken(id, priority))
    }

    fn root_if_woken(&self, id: TeardownId, priority: Priority) -> Option<u32> {
        let record = &self.records[self.records.find(id)?];
        (record.state == State::Woken && record.priority == priority).then_some(record.root)
    }

    /// The roots of those that will wake at `priority`.
    pub(crate) fn parked(&self, priority: Priority) -> impl Iterator<Item = (u32, Stop)> {
        self.records.iter().take_while(|_| self.parked > 0).filter_map(move |(_, record)| {
            match record.state {
                State::Parked(stop) if record.priority == priority => Some((record.root, stop)),
                _ => None,
            }
        })
    }

    /// Each blocker that still counts, with the teardown that it blocks.
    pub(super) fn blocks(&self) -> impl Iterator<Item = (Blocker, &Blocked)> {
        let counts =
            |it: &Blocked| self.waits.get(it.teardown).is_some_and(|wait| wait.serial == it.serial);
        self.blockers.iter().filter(move |it| counts(it.1)).map(|(&blocker, it)| (blocker, it))
    }

    /// The roots of those that are parked for nothing but the nodes that `is_gone` picks, however indirectly.
    pub(crate) fn waiting_only_for(&self, is_gone: impl Fn(u32) -> bool) -> BitSet {
        let is_parked = |teardown: u32| matches!(self.records[teardown].state, State::Parked(_));
        let (mut roots, mut waiters, mut others) =
            (BitSet::default(), NodeMap::default(), Vec::new());
        for (blocker, &Blocked { teardown, .. }) in
            self.blocks().filter(|it| is_parked(it.1.teardown))
        {
            roots.insert(self.records[teardown].root);
            match blocker {
                Blocker::Held(node) if is_gone(node) => {}
                Blocker::Held(_) => others.push(teardown),
                Blocker::Teardown(below) | Blocker::Destructors(below) => match below {
                    _ if is_gone(self.records[below].root) => {}
                    _ if is_parked(below) => waiters.insert(below, teardown),
                    _ => others.push(teardown),
                },
            }
        }
        while let Some(teardown) = others.pop() {
            roots.remove(self.records[teardown].root);
            others.extend(waiters.remove(teardown));
        }
        roots
    }

    /// Whether every destructor in and below `teardown` is known to have run.
    pub(crate) fn is_past_destructors(&self, teardown: u32) -> bool {
        self.records[teardown].state == State::Parked(Stop::BeforeFinalizers)
            && self.waits.get(teardown).is_some_and(|wait| wait.for_destructors == 0)
    }

    pub(super) fn is_held_up(&self, teardown: u32) -> bool {
        matches!(self.records[teardown].state, State::Parked(_))
            && self.waits.get(teardown).is_some_and(|wait| wait.for_holds > 0)
    }

    /// Whether nothing in or below `teardown` could go on, however urgent. `releases` is how many awaited
    /// holds have been released so far.
    pub(crate) fn is_stuck(&self, teardown: u32, releases: u64) -> bool {
        self.records[teardown].priority == Priority::Foreground
            && self.is_past_destructors(teardown)
            && self.waits.get(teardown).is_some_and(|wait| wait.stuck_since == Some(releases))
    }

    /// Notes that the listed `teardown` cannot go on before `blocker` is lifted.
    pub(crate) fn block(&mut self, teardown: u32, blocker: Blocker, releases: u64) {
        debug_assert!(!matches!(self.records[teardown].state, State::Parked(_)));
        let (is_for_hold, is_stuck) = match blocker {
            Blocker::Held(_) => (true, true),
            Blocker::Teardown(below) => (self.is_held_up(below), self.is_stuck(below, releases)),
            Blocker::Destructors(_) => (false, false),
        };
        // It may have been counted in a teardown that `destroy_now` has taken it from.
        self.lift(blocker);
        self.last_serial += 1;
        let new = Wait { serial: self.last_serial, stuck_since: Some(releases), ..Wait::default() };
        let wait = self.waits.get_or_insert(teardown, new);
        wait.all += 1;
        wait.for_destructors += usize::from(matches!(blocker, Blocker::Destructors(_)));
        wait.for_holds += usize::from(is_for_hold);
        wait.stuck_since = wait.stuck_since.filter(|_| is_stuck);
        self.blockers.insert(blocker, Blocked { teardown, serial: wait.serial, is_for_hold });
    }

    /// Has `teardown` wait at `stop` for the unfinished one that is `below` it. Returns whether it has to.
    pub(crate) fn block_behind(
        &mut self,
        teardown: u32,
        below: u32,
        stop: Stop,
        releases: u64,
    ) -> bool {
        let blockers = [
            (!self.is_past_destructors(below)).then_some(Blocker::Destructors(below)),
            (stop == Stop::BeforeFinalizers).then_some(Blocker::Teardown(below)),
        ];
        blockers.into_iter().flatten().for_each(|blocker| self.block(teardown, blocker, releases));
        blockers != [None, None]
    }

    /// Call once `teardown` is out of its batch. It will wake at `priority`.
    pub(crate) fn park(&mut self, teardown: u32, stop: Stop, priority: Priority) {
        debug_assert!(
            self.records[teardown].state == State::Listed && priority != Priority::Urgent
        );
        if self.waits.get(teardown).is_none_or(|wait| wait.all == 0) {
            return self.wake(teardown, priority);
        }
        let record = &mut self.records[teardown];
        (record.state, record.priority) = (State::Parked(stop), priority);
        self.parked += 1;
        self.held_up += usize::from(self.is_held_up(teardown));
        self.tell_waiter(teardown);
    }

    pub(crate) fn wake(&mut self, teardown: u32, priority: Priority) {
        self.set(teardown, State::Woken, priority);
        self.woken[priority as usize].push(self.records.id(teardown));
    }

    /// Gives `teardown` a state in which it waits for nothing.
    pub(crate) fn set(&mut self, teardown: u32, state: State, priority: Priority) {
        if self.is_held_up(teardown) {
            self.held_up -= 1;
            self.note_change(teardown);
        }
        let record = &mut self.records[teardown];
        self.parked -= usize::from(matches!(record.state, State::Parked(_)));
        (record.state, record.priority, record.clearance) = (state, priority, Clearance::None);
        self.waits.remove(teardown);
    }

    pub(crate) fn lift(&mut self, blocker: Blocker) {
        if let Some(blocked) = self.blockers.remove(&blocker) {
            self.change_wait(&blocked, |wait| {
                wait.all -= 1;
                wait.for_destructors -= usize::from(matches!(blocker, Blocker::Destructors(_)));
                wait.for_holds -= usize::from(blocked.is_for_hold);
            });
            if self.blockers.is_empty() && self.has_changes() {
                self.changed = Queue::default();
            }
        }
    }

    /// Call when `teardown` is over, or is taken into another.
    #[inline]
    pub(crate) fn release(&mut self, teardown: u32) {
        if !self.blockers.is_empty() {
            self.lift(Blocker::Teardown(teardown));
            self.lift(Blocker::Destructors(teardown));
        }
    }

    /// Call when the root of the listed `teardown` is freed.
    #[inline]
    pub(crate) fn finish(&mut self, teardown: u32) {
        debug_assert!(
            self.records[teardown].state == State::Listed && self.waits.get(teardown).is_none()
        );
        self.release(teardown);
        self.records.remove(teardown);
    }

    #[inline]
    pub(crate) fn has_changes(&self) -> bool {
        !self.changed.is_empty()
    }

    /// Takes one change a level further up.
    pub(crate) fn pass_on_change(&mut self) {
        if let Some(teardown) = self.changed.pop().and_then(|id| self.records.find(id)) {
            self.tell_waiter(teardown);
        }
    }

    fn note_change(&mut self, teardown: u32) {
        let waiters = [Blocker::Teardown(teardown), Blocker::Destructors(teardown)];
        if waiters.iter().any(|blocker| self.blockers.contains_key(blocker)) {
            self.changed.push(self.records.id(teardown));
        }
    }

    fn tell_waiter(&mut self, teardown: u32) {
        if self.is_past_destructors(teardown) {
            self.lift(Blocker::Destructors(teardown));
        }
        let is_for_hold = self.is_held_up(teardown);
        let blocked = self.blockers.get_mut(&Blocker::Teardown(teardown));
        if let Some(blocked) = blocked.filter(|it| it.is_for_hold != is_for_hold) {
            blocked.is_for_hold = is_for_hold;
            let blocked = Blocked { ..*blocked };
            self.change_wait(&blocked, |wait| match is_for_hold {
                true => wait.for_holds += 1,
                false => wait.for_holds -= 1,
            });
        }
    }

    /// Wakes the teardown if it is parked, and `change` leaves nothing that blocks it.
    fn change_wait(
        &mut self,
        &Blocked { teardown, serial, .. }: &Blocked,
        change: impl FnOnce(&mut Wait),
    ) {
        if self.waits.get(teardown).is_none_or(|wait| wait.serial != serial) {
            return;
        }
        let standing =
            |this: &Self| (this.is_held_up(teardown), this.is_past_destructors(teardown));
        let before = standing(self);
        self.waits.get_mut(teardown).map(change);
        let after = standing(self);
        self.held_up = self.held_up + usize::from(after.0) - usize::from(before.0);
        let record = &self.records[teardown];
        if matches!(record.state, State::Parked(_))
            && self.waits.get(teardown).is_some_and(|it| it.all == 0)
        {
            self.wake(teardown, record.priority);
        }
        if after != before {
            self.note_change(teardown);
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.records.shrink_to_fit();
        self.waits.shrink_to_fit();
        self.woken.iter_mut().chain([&mut self.changed]).for_each(Queue::shrink_to_fit);
    }
}
