//! What a watch has beyond its link: a destructor on its target.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::lists::Side;
use super::table::{LinkEntry, Links};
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
    pub(super) fn forget(&mut self, link: LinkEntry) {
        self.all.remove(&(link.target, link.serial));
    }
}

impl Links {
    /// `serial` is that of the destructor that has `watcher`, which has `ticket` in the node `source`.
    pub(in crate::tree::forest) fn add_watch(
        &mut self,
        watcher: &Watcher,
        (source, ticket): (u32, Ticket),
        (target, serial): (u32, u64),
    ) {
        *watcher.lock() = (source, ticket, Arc::clone(&self.watches.live));
        let ends = self.open_ends(WATCH, source, target);
        let edge = self.lists.push(ends, serial, false);
        self.watches.all.insert((target, serial), (edge, Arc::downgrade(&watcher.0)));
    }

    /// Call when the destructor with that number has left `target`. It need not have been a watch's.
    pub(crate) fn end_watch(&mut self, target: u32, serial: u64) {
        if let Some(&(edge, _)) = self.watches.all.get(&(target, serial)) {
            self.remove(self.entry(edge));
        }
    }

    pub(crate) fn has_live_watches(&self) -> bool {
        Arc::strong_count(&self.watches.live) > 1
    }

    pub(crate) fn watches_of(&self, watcher: u32) -> impl Iterator<Item = LinkEntry> {
        self.at(watcher, Side::Source, |kind| kind == WATCH)
    }

    /// That of `watch`, unless its destructor has been dropped.
    pub(crate) fn watcher(&self, watch: LinkEntry) -> Option<Watcher> {
        self.watches.all.get(&(watch.target, watch.serial))?.1.upgrade().map(Watcher)
    }
}
