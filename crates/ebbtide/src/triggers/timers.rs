//! Deadlines in simulated time.

use std::collections::BTreeMap;
use std::time::Duration;

use foldhash::HashMap;
use hecs::Entity;

/// When a timer is due, then a serial number so that ties fire in the order they were set.
pub(crate) type Deadline = (Duration, u64);

#[derive(Default)]
pub(crate) struct Timers {
    now: Duration,
    serial: u64,
    queue: BTreeMap<Deadline, Entity>,
    deadlines: HashMap<Entity, Deadline>,
}

impl Timers {
    /// The latest deadline that is due. Timers set from now on come after it, even with no delay.
    pub(crate) fn horizon(&self) -> Deadline {
        (self.now, self.serial)
    }

    pub(crate) fn advance(&mut self, elapsed: Duration) {
        self.now = self.now.saturating_add(elapsed);
    }

    pub(crate) fn set(&mut self, entity: Entity, delay: Duration) {
        self.cancel(entity);
        self.serial += 1;
        let deadline = (self.now.saturating_add(delay), self.serial);
        self.queue.insert(deadline, entity);
        self.deadlines.insert(entity, deadline);
    }

    pub(crate) fn cancel(&mut self, entity: Entity) {
        if let Some(deadline) = self.deadlines.remove(&entity) {
            self.queue.remove(&deadline);
        }
    }

    pub(crate) fn time_left(&self, entity: Entity) -> Option<Duration> {
        self.deadlines.get(&entity).map(|(due, _)| due.saturating_sub(self.now))
    }

    /// The entity of the earliest timer, if that is due by `horizon`.
    #[inline]
    pub(crate) fn first_due(&self, horizon: Deadline) -> Option<Entity> {
        self.queue.first_key_value().filter(|(due, _)| **due <= horizon).map(|(_, &entity)| entity)
    }
}
