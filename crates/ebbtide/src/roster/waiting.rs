//! The teardowns that are out of every batch until something else has happened.
//!
//! Waking is only a hint: a woken teardown is listed again, and the gate decides anew. So waking one
//! too early is harmless, and nothing here has to be exact about who waits for what.

use std::collections::BTreeMap;

use hecs::Entity;

use crate::collections::{NodeMap, Queue};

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
    /// The holds on this node.
    Held(u32),
    /// The teardown that has this root.
    Teardown(u32),
}

struct Wait {
    /// Tells it from earlier waits of the same root.
    serial: u64,
    blockers: usize,
    priority: Priority,
    /// Whether it is out of its batch yet.
    is_parked: bool,
    /// Whether it is known to wait for a hold, and not just for another lane.
    is_held_up: bool,
}

#[derive(Default)]
pub(crate) struct Waiting {
    /// The background's requests, each with the node that its handle had at the time.
    pub(crate) backlog: Queue<(Entity, u32)>,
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

    #[inline]
    pub(crate) fn woken(&mut self, priority: Priority) -> &mut Queue<u32> {
        &mut self.woken[priority as usize]
    }

    /// Notes that the teardown of `root` cannot go on before `blocker` is lifted.
    pub(crate) fn block(&mut self, root: u32, blocker: Blocker) {
        let is_hold = match blocker {
            Blocker::Held(_) => true,
            Blocker::Teardown(below) => self.waits.get(below).is_some_and(|it| it.is_held_up),
        };
        let wait = self.wait_of(root);
        wait.blockers += 1;
        wait.is_held_up |= is_hold;
        let serial = wait.serial;
        if let Some(displaced) = self.blockers.insert(blocker, (root, serial)) {
            self.count_down(displaced);
        }
    }

    /// Call once the teardown of `root` is out of its batch. It will wake at `priority`.
    pub(crate) fn park(&mut self, root: u32, priority: Priority) {
        let wait = self.wait_of(root);
        (wait.priority, wait.is_parked) = (priority, true);
        let (is_held_up, is_free) = (wait.is_held_up, wait.blockers == 0);
        self.parked += 1;
        self.held_up += usize::from(is_held_up);
        if is_free {
            self.wake(root, priority);
        }
    }

    #[inline]
    pub(crate) fn lift(&mut self, blocker: Blocker) {
        if !self.blockers.is_empty()
            && let Some(waiter) = self.blockers.remove(&blocker)
        {
            self.count_down(waiter);
        }
    }

    pub(crate) fn wake(&mut self, root: u32, priority: Priority) {
        self.forget(root);
        self.woken(priority).push(root);
    }

    /// Call when `root` is listed again.
    pub(crate) fn forget(&mut self, root: u32) {
        if let Some(wait) = self.waits.remove(root).filter(|wait| wait.is_parked) {
            self.parked -= 1;
            self.held_up -= usize::from(wait.is_held_up);
        }
    }

    fn wait_of(&mut self, root: u32) -> &mut Wait {
        self.serial += 1;
        let (serial, priority) = (self.serial, Priority::Foreground);
        let new = Wait { serial, blockers: 0, priority, is_parked: false, is_held_up: false };
        self.waits.get_or_insert(root, new)
    }

    fn count_down(&mut self, (root, serial): (u32, u64)) {
        if let Some(wait) = self.waits.get_mut(root).filter(|wait| wait.serial == serial) {
            wait.blockers -= 1;
            if wait.blockers == 0 && wait.is_parked {
                let priority = wait.priority;
                self.wake(root, priority);
            }
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.backlog.shrink_to_fit();
        self.waits.shrink_to_fit();
        self.woken.iter_mut().for_each(Queue::shrink_to_fit);
    }
}
