//! What a watch has beyond its link: a destructor on its target.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use crate::tree::forest::ticket::Ticket;

/// The kind of all watches.
pub(super) const WATCH: u32 = u32::MAX;

/// Travels with a watch's destructor, and says whose that is. A transfer replaces what is in it.
#[derive(Default)]
pub(crate) struct Watcher(Arc<Inside>);

/// A node, the ticket that it has while the watcher is alive in it, and a share in `Watches::live`.
type Inside = Mutex<(u32, Ticket, Arc<()>)>;

impl Watcher {
    pub(crate) fn get(&self) -> (u32, Ticket) {
        let inside = self.lock();
        (inside.0, inside.1)
    }

    fn lock(&self) -> MutexGuard<'_, (u32, Ticket, Arc<()>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default)]
pub(super) struct Watches {
    /// The edge of each, by its target and its destructor's serial number.
    all: BTreeMap<(u32, u64), (u32, Weak<Inside>)>,
    /// Counts the destructors. A raw despawn drops them, and leaves their links.
    live: Arc<()>,
}

impl Watches {
    /// `key` is the target and the serial number of the destructor that has `watcher`.
    pub(super) fn add(
        &mut self,
        key: (u32, u64),
        edge: u32,
        watcher: &Watcher,
        (source, ticket): (u32, Ticket),
    ) {
        *watcher.lock() = (source, ticket, Arc::clone(&self.live));
        self.all.insert(key, (edge, Arc::downgrade(&watcher.0)));
    }

    pub(super) fn edge(&self, key: (u32, u64)) -> Option<u32> {
        self.all.get(&key).map(|it| it.0)
    }

    pub(super) fn watcher(&self, key: (u32, u64)) -> Option<Watcher> {
        self.all.get(&key)?.1.upgrade().map(Watcher)
    }

    pub(super) fn forget(&mut self, key: (u32, u64)) {
        self.all.remove(&key);
    }

    pub(super) fn has_live(&self) -> bool {
        Arc::strong_count(&self.live) > 1
    }
}
