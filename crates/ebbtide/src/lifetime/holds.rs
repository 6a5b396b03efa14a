//! Which nodes are held, and which of those a teardown is waiting for.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use hecs::Entity;

use super::claim::{Claims, Table};
use crate::callbacks::{Hold, Site};

#[derive(Default)]
pub(crate) struct Holds(Claims<HoldTable>);

#[derive(Default)]
struct HoldTable {
    /// By node and serial number.
    taken: BTreeMap<(u32, u64), Site>,
    /// By node: whether the background waits for it, and the serial number of its last hold.
    awaited: BTreeMap<u32, (bool, u64)>,
    /// Awaited nodes that have no hold left, for the foreground and for the background. They are kept
    /// by that number, so that a race between threads cannot change their order.
    released: [BTreeMap<u64, u32>; 2],
    releases: u64,
}

fn keys_of(node: u32) -> RangeInclusive<(u32, u64)> {
    (node, 0)..=(node, u64::MAX)
}

impl Table for HoldTable {
    fn remove(&mut self, node: u32, serial: u64) {
        if self.taken.remove(&(node, serial)).is_some()
            && self.taken.range(keys_of(node)).next().is_none()
            && let Some(&(is_background, last)) = self.awaited.get(&node)
        {
            self.released[usize::from(is_background)].insert(last, node);
            self.releases += 1;
        }
    }

    fn due(&self) -> [usize; 2] {
        self.released.each_ref().map(BTreeMap::len)
    }
}

impl Holds {
    pub(crate) fn take(&self, node: u32, entity: Entity, site: Site) -> Hold {
        let claim = self.0.issue(node, |it, serial| {
            it.taken.insert((node, serial), site);
            // It keeps its turn, as it has to in a loaded game that holds it again.
            if let Some((is_background, last)) = it.awaited.get(&node) {
                it.released[usize::from(*is_background)].remove(last);
            }
        });
        Hold::new(entity, claim)
    }

    /// The nodes that a lane awaits, in the order that it would hear of their release.
    pub(crate) fn awaited(&self, is_background: bool) -> Vec<u32> {
        self.0.with(|it| {
            let mut nodes: Vec<_> =
                it.awaited.iter().filter(|it| it.1.0 == is_background).collect();
            nodes.sort_unstable_by_key(|it| it.1);
            nodes.into_iter().map(|it| *it.0).collect()
        })
    }

    /// The node of each hold, of the first `limit`.
    pub(crate) fn nodes(&self, limit: usize) -> Vec<u32> {
        self.0.with(|it| it.taken.keys().take(limit).map(|&(node, _)| node).collect())
    }

    /// Where each of the first `limit` holds on `node` was taken.
    pub(crate) fn sites(&self, node: u32, limit: usize) -> Vec<Site> {
        self.0.with(|it| it.taken.range(keys_of(node)).take(limit).map(|it| *it.1).collect())
    }

    pub(crate) fn first_site(&self, node: u32) -> Option<Site> {
        self.0.with(|it| it.taken.range(keys_of(node)).next().map(|it| *it.1))
    }

    pub(crate) fn is_held(&self, node: u32) -> bool {
        self.first_site(node).is_some()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.with(|it| it.taken.is_empty())
    }

    /// If `node` is held, has its release queued when it comes, and returns `releases`.
    pub(crate) fn await_release(&self, node: u32, is_background: bool) -> Option<u64> {
        self.0.with(|it| {
            let (&(_, last), _) = it.taken.range(keys_of(node)).next_back()?;
            it.awaited.insert(node, (is_background, last));
            Some(it.releases)
        })
    }

    /// How many awaited nodes have ever been released.
    pub(crate) fn releases(&self) -> u64 {
        self.0.with(|it| it.releases)
    }

    #[inline]
    pub(crate) fn released_count(&self, is_background: bool) -> usize {
        self.0.due(is_background)
    }

    pub(crate) fn take_released(&self, is_background: bool) -> Option<u32> {
        self.0.with(|it| {
            let (_, node) = it.released[usize::from(is_background)].pop_first()?;
            it.awaited.remove(&node).map(|_| node)
        })
    }

    /// Undoes `await_release`, even if the release has come.
    pub(crate) fn stop_awaiting(&self, node: u32) {
        self.0.with(|it| {
            let (is_background, last) = it.awaited.remove(&node)?;
            it.released[usize::from(is_background)].remove(&last)
        });
    }

    pub(crate) fn forget(&self, node: u32) {
        self.0.with(|it| it.taken.extract_if(keys_of(node), |_, _| true).for_each(drop));
    }
}
