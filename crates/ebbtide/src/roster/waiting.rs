//! The teardowns that are out of every batch until something else has happened.
//!
//! A woken teardown is listed again and the gate decides anew, so waking one too early is harmless.
//! Never waking it is not: whoever ends a [`Blocker`] has to lift it.

use std::collections::BTreeMap;

use hecs::Entity;

use crate::collections::{NodeMap, Queue};
use crate::forest::Life;

/// Which lane a teardown runs in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Priority {
    Background,
    Foreground,
    /// That of a `destroy_now`.
    Urgent,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Blocker {
    /// The holds on this node. Lifted by the intake that sees the last one dropped.
    Held(u32),
    /// The teardown that has this root. Lifted by `release`.
    Teardown(u32),
    /// The destructors in and below that teardown. Lifted by `release`, or once it is parked with
    /// none left to run.
    Destructors(u32),
}

/// Where in its round a teardown stopped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stop {
    BeforeDestructors,
    BeforeFinalizers,
}

#[derive(Default)]
struct Wait {
    /// Tells it from earlier waits of the same root.
    serial: u64,
    /// How many of its blockers are `Destructors`, and how many are not.
    for_destructors: usize,
    for_others: usize,
    /// `None` until it is out of its batch.
    parked: Option<(Stop, Priority)>,
    /// Whether it is known to wait for a hold, and not just for another lane.
    is_held_up: bool,
}

#[derive(Default)]
pub(crate) struct Waiting {
    /// The background's requests, each with the life that had its handle at the time.
    pub(crate) backlog: Queue<(Entity, Option<Life>)>,
    /// By root.
    waits: NodeMap<Wait>,
    /// The root and the serial number of the wait that each one is counted in.
    blockers: BTreeMap<Blocker, (u32, u64)>,
    /// Roots to be listed again, for each priority.
    woken: [Queue<u32>; 3],
    serial: u64,
    parked: usize,
    held_up: usize,
}

impl Waiting {
    /// How many wait for a hold. With no other work left, that is all of them.
    pub(crate) fn count(&self, is_idle: bool) -> usize {
        if is_idle { self.parked } else { self.held_up }
    }

    /// Whether the end of a teardown could wake another.
    pub(crate) fn awaits_any_teardown(&self) -> bool {
        self.blockers.range(Blocker::Teardown(0)..).next().is_some()
    }

    /// Whether no teardown is parked or woken.
    pub(crate) fn is_quiet(&self) -> bool {
        self.parked == 0 && self.woken.iter().all(Queue::is_empty)
    }

    #[inline]
    pub(crate) fn woken(&mut self, priority: Priority) -> &mut Queue<u32> {
        &mut self.woken[priority as usize]
    }

    /// Whether every destructor in and below the teardown of `root` is known to have run.
    pub(crate) fn is_past_destructors(&self, root: u32) -> bool {
        self.waits.get(root).is_some_and(|wait| {
            matches!(wait.parked, Some((Stop::BeforeFinalizers, _))) && wait.for_destructors == 0
        })
    }

    /// Notes that the teardown of `root` cannot go on before `blocker` is lifted.
    pub(crate) fn block(&mut self, root: u32, blocker: Blocker) {
        let is_hold = match blocker {
            Blocker::Held(_) => true,
            Blocker::Teardown(below) => self.waits.get(below).is_some_and(|it| it.is_held_up),
            Blocker::Destructors(_) => false,
        };
        // It may have been counted in a teardown that `destroy_now` has taken it from.
        self.lift(blocker);
        let wait = self.wait_of(root);
        *wait.count_of(blocker) += 1;
        wait.is_held_up |= is_hold;
        let serial = wait.serial;
        self.blockers.insert(blocker, (root, serial));
    }

    /// Call once the teardown of `root` is out of its batch. It will wake at `priority`.
    pub(crate) fn park(&mut self, root: u32, stop: Stop, priority: Priority) {
        let wait = self.wait_of(root);
        wait.parked = Some((stop, priority));
        self.held_up += usize::from(wait.is_held_up);
        self.parked += 1;
        if let Some(next) = self.review(root) {
            self.lift(next);
        }
    }

    #[inline]
    pub(crate) fn lift(&mut self, mut blocker: Blocker) {
        while !self.blockers.is_empty()
            && let Some((root, serial)) = self.blockers.remove(&blocker)
            && let Some(wait) = self.waits.get_mut(root).filter(|wait| wait.serial == serial)
        {
            *wait.count_of(blocker) -= 1;
            let Some(next) = self.review(root) else { return };
            blocker = next;
        }
    }

    /// Call when the node `root` is freed, or is taken into another teardown.
    #[inline]
    pub(crate) fn release(&mut self, root: u32) {
        self.lift(Blocker::Teardown(root));
        self.lift(Blocker::Destructors(root));
    }

    pub(crate) fn wake(&mut self, root: u32, priority: Priority) {
        self.forget(root);
        self.woken(priority).push(root);
    }

    /// Call when `root` is listed again, or turns out not to have to wait.
    pub(crate) fn forget(&mut self, root: u32) {
        if let Some(wait) = self.waits.remove(root).filter(|wait| wait.parked.is_some()) {
            self.parked -= 1;
            self.held_up -= usize::from(wait.is_held_up);
        }
    }

    fn wait_of(&mut self, root: u32) -> &mut Wait {
        self.serial += 1;
        self.waits.get_or_insert(root, Wait { serial: self.serial, ..Wait::default() })
    }

    /// Wakes `root` if it is parked and nothing blocks it. Returns what is no blocker any more.
    fn review(&mut self, root: u32) -> Option<Blocker> {
        let lifted = self.is_past_destructors(root).then_some(Blocker::Destructors(root));
        let wait = self.waits.get(root)?;
        if let (Some((_, priority)), 0) = (wait.parked, wait.for_destructors + wait.for_others) {
            self.wake(root, priority);
        }
        lifted
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.backlog.shrink_to_fit();
        self.waits.shrink_to_fit();
        self.woken.iter_mut().for_each(Queue::shrink_to_fit);
    }
}

impl Wait {
    fn count_of(&mut self, blocker: Blocker) -> &mut usize {
        match blocker {
            Blocker::Destructors(_) => &mut self.for_destructors,
            Blocker::Held(_) | Blocker::Teardown(_) => &mut self.for_others,
        }
    }
}
