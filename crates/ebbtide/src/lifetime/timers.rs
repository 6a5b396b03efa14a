//! Deadlines in simulated time.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::collections::NodeMap;

/// When a timer is due, then a serial number so that ties fire in the order they were set.
pub(crate) type Deadline = (Duration, u64);

#[derive(Default)]
pub(crate) struct Timers {
    now: Duration,
    serial: u64,
    queue: BTreeMap<Deadline, u32>,
    /// One that stands still is not in the queue, and has the time that it has left in place of when it is due.
    deadlines: NodeMap<Deadline>,
}

impl Timers {
    /// The latest deadline that is due. Timers set from now on come after it, even with no delay.
    pub(crate) fn horizon(&self) -> Deadline {
        (self.now, self.serial)
    }

    pub(crate) fn advance(&mut self, elapsed: Duration) {
        self.now = self.now.saturating_add(elapsed);
    }

    pub(crate) fn set(&mut self, node: u32, delay: Duration, is_paused: bool) {
        self.set_deadline(
            node,
            if is_paused { delay } else { self.now.saturating_add(delay) },
            is_paused,
        );
    }

    /// `time` is as `deadline` gives it.
    pub(crate) fn set_deadline(&mut self, node: u32, time: Duration, is_paused: bool) {
        self.cancel(node);
        self.serial += 1;
        let deadline = (time, self.serial);
        self.deadlines.insert(node, deadline);
        if !is_paused {
            self.queue.insert(deadline, node);
        }
    }

    /// Stops or restarts the timers of `nodes`, which keep their order.
    pub(crate) fn switch(&mut self, mut nodes: Vec<u32>, is_paused: impl Fn(u32) -> bool) {
        nodes.sort_by_cached_key(|&node| self.deadline(node));
        for node in nodes {
            self.time_left(node).into_iter().for_each(|left| self.set(node, left, is_paused(node)));
        }
    }

    pub(crate) fn is_running(&self, node: u32) -> bool {
        self.deadlines.get(node).is_some_and(|it| self.queue.contains_key(it))
    }

    pub(crate) fn cancel(&mut self, node: u32) {
        if let Some(deadline) = self.deadlines.remove(node) {
            self.queue.remove(&deadline);
        }
    }

    pub(crate) fn deadline(&self, node: u32) -> Option<Deadline> {
        self.deadlines.get(node).copied()
    }

    pub(crate) fn time_left(&self, node: u32) -> Option<Duration> {
        let (time, _) = self.deadline(node)?;
        Some(if self.is_running(node) { time.saturating_sub(self.now) } else { time })
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = u32> {
        self.deadlines.nodes()
    }

    /// The nodes whose timers are due by `horizon`, in turn.
    pub(crate) fn due(&self, horizon: Deadline) -> impl Iterator<Item = u32> {
        self.queue.range(..=horizon).map(|(_, &node)| node)
    }

    /// The node of the earliest timer, if that is due by `horizon`.
    #[inline]
    pub(crate) fn first_due(&self, horizon: Deadline) -> Option<u32> {
        self.queue.first_key_value().filter(|(due, _)| **due <= horizon).map(|(_, &node)| node)
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.deadlines.shrink_to_fit();
    }
}
