//! Handles that destroy their entity when the last of them goes.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use hecs::Entity;

use super::claim::{Claim, Claims, Table};
use crate::collections::{HashMap, HashSet, NodeMap};
use crate::tree::NONE;

/// An owning handle, from [`Engine::own`](crate::Engine::own). When the last handle to an entity
/// is dropped, on any thread, the next sweep destroys the entity.
///
/// A handle does not protect its entity from being destroyed in other ways.
#[derive(Clone)]
#[must_use = "dropping the last handle destroys the entity"]
pub struct Owned(Arc<(Entity, Claim<OwnerTable>)>);

impl Owned {
    /// The owned entity.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.0.0
    }
}

impl fmt::Debug for Owned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Owned").field(&self.entity()).finish()
    }
}

#[derive(Default)]
pub(crate) struct Owners(Claims<OwnerTable>);

#[derive(Default)]
struct OwnerTable {
    owned: NodeMap<Ownership>,
    /// By serial number, so that a race between threads cannot change the order.
    dropped: BTreeMap<u64, u32>,
}

struct Ownership {
    /// Claims that no sweep has seen dropped.
    claims: usize,
    /// The first one's serial number. Earlier claims were on another entity that had the node.
    since: u64,
}

impl OwnerTable {
    /// Whether the entity of a claim is still alive.
    fn counts(&self, node: u32, serial: u64) -> bool {
        self.owned.get(node).is_some_and(|ownership| ownership.since <= serial)
    }
}

impl Table for OwnerTable {
    fn remove(&mut self, node: u32, serial: u64) {
        if self.counts(node, serial) {
            self.dropped.insert(serial, node);
        }
    }

    fn due(&self) -> [usize; 2] {
        [self.dropped.len(), 0]
    }
}

impl Owners {
    pub(crate) fn own(&self, node: u32, entity: Entity) -> Owned {
        let claim = self.0.issue(node, |table, since| {
            table.owned.get_or_insert(node, Ownership { claims: 0, since }).claims += 1;
        });
        Owned(Arc::new((entity, claim)))
    }

    #[inline]
    pub(crate) fn dropped_count(&self) -> usize {
        self.0.due(false)
    }

    /// Adds a dropped claim on no node, which takes a sweep a step and does nothing.
    pub(crate) fn add_idle_drop(&self) {
        self.0.issue(NONE, |table, serial| _ = table.dropped.insert(serial, NONE));
    }

    /// Those that have claims, in no order.
    pub(crate) fn nodes(&self) -> Vec<u32> {
        self.0.with(|table| table.owned.nodes().collect())
    }

    /// How many claims on `node` no sweep has seen dropped.
    pub(crate) fn claims_on(&self, node: u32) -> usize {
        self.0.with(|table| table.owned.get(node).map_or(0, |ownership| ownership.claims))
    }

    /// Each dropped claim in turn, with its node if it still counts for that.
    pub(crate) fn dropped(&self) -> Vec<Option<u32>> {
        self.first_dropped(usize::MAX)
    }

    fn first_dropped(&self, limit: usize) -> Vec<Option<u32>> {
        self.0.with(|table| {
            let first = table.dropped.iter().take(limit);
            first.map(|(&serial, &node)| table.counts(node, serial).then_some(node)).collect()
        })
    }

    /// The nodes whose claims are all among the first `limit` that have been dropped.
    pub(crate) fn abandoned(&self, limit: usize) -> HashSet<u32> {
        let (dropped, mut counts) = (self.first_dropped(limit), HashMap::<u32, usize>::default());
        dropped.into_iter().flatten().for_each(|node| *counts.entry(node).or_default() += 1);
        counts
            .into_iter()
            .filter(|&(node, count)| count == self.claims_on(node))
            .map(|it| it.0)
            .collect()
    }

    /// Takes one dropped claim. Returns its node if that was the last on it.
    pub(crate) fn settle_one(&self) -> Option<u32> {
        self.0.with(|table| {
            let (_, node) =
                table.dropped.pop_first().filter(|&(serial, node)| table.counts(node, serial))?;
            let ownership = table.owned.get_mut(node)?;
            ownership.claims -= 1;
            (ownership.claims == 0).then(|| table.owned.remove(node)).map(|_| node)
        })
    }

    pub(super) fn forget(&self, node: u32) {
        self.0.with(|table| table.owned.remove(node));
    }

    pub(super) fn shrink_to_fit(&self) {
        self.0.with(|table| table.owned.shrink_to_fit());
    }
}
