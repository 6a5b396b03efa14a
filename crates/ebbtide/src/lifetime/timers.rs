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

    pub(crate) fn set(&mut self, node: u32, delay: Duration) {
        self.set_due(node, self.now.saturating_add(delay));
    }

    pub(crate) fn set_due(&mut self, node: u32, due: Duration) {
        self.cancel(node);
        self.serial += 1;
        let deadline = (due, self.serial);
        self.queue.insert(deadline, node);
        self.deadlines.insert(node, deadline);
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
        self.deadlines.get(node).map(|(due, _)| due.saturating_sub(self.now))
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = u32> {
        self.queue.values().copied()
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
