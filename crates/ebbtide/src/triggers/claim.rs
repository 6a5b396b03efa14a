//! A token that tells the engine when it is dropped, from any thread.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use hecs::Entity;

use crate::forest::NONE;

pub(super) struct Claim {
    pub(super) serial: u64,
    pub(super) entity: Entity,
    node: u32,
    dropped: Weak<Dropped>,
}

impl Claim {
    /// One that no engine knows of.
    pub(super) fn void(entity: Entity) -> Arc<Self> {
        Arc::new(Self { serial: 0, entity, node: 0, dropped: Weak::new() })
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Some(dropped) = self.dropped.upgrade() {
            dropped.change(|nodes| nodes.insert(self.serial, self.node));
        }
    }
}

#[derive(Default)]
struct Dropped {
    /// By serial number, so that a race between threads cannot change the order.
    nodes: Mutex<BTreeMap<u64, u32>>,
    /// Spares an idle sweep the lock.
    len: AtomicUsize,
}

impl Dropped {
    fn change<R>(&self, f: impl FnOnce(&mut BTreeMap<u64, u32>) -> R) -> R {
        let mut nodes = self.nodes.lock().unwrap_or_else(PoisonError::into_inner);
        let result = f(&mut nodes);
        self.len.store(nodes.len(), Ordering::Release);
        result
    }
}

#[derive(Default)]
pub(super) struct Claims {
    serial: u64,
    dropped: Arc<Dropped>,
}

impl Claims {
    pub(super) fn issue(&mut self, node: u32, entity: Entity) -> Arc<Claim> {
        self.serial += 1;
        let dropped = Arc::downgrade(&self.dropped);
        Arc::new(Claim { serial: self.serial, entity, node, dropped })
    }

    #[inline]
    pub(super) fn dropped_count(&self) -> usize {
        self.dropped.len.load(Ordering::Acquire)
    }

    /// Adds a dropped claim on no node, which takes a sweep a step and does nothing.
    pub(super) fn add_idle_drop(&mut self) {
        self.issue(NONE, Entity::DANGLING);
    }

    /// What `take_dropped` would give, in turn.
    pub(super) fn dropped(&self) -> Vec<(u64, u32)> {
        self.dropped.change(|nodes| nodes.iter().map(|(&serial, &node)| (serial, node)).collect())
    }

    /// The serial number and the node of the oldest claim that was dropped.
    pub(super) fn take_dropped(&mut self) -> Option<(u64, u32)> {
        self.dropped.change(BTreeMap::pop_first)
    }
}
