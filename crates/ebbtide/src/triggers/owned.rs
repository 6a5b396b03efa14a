//! Handles that destroy their entity when the last of them goes.

use std::fmt;
use std::sync::Arc;

use hecs::Entity;

use super::claim::{Claim, Claims};
use crate::collections::NodeMap;

/// An owning handle, from [`Engine::own`](crate::Engine::own). When the last handle to an entity
/// is dropped, on any thread, the next sweep destroys the entity.
///
/// A handle does not protect its entity from being destroyed in other ways.
#[derive(Clone)]
#[must_use = "dropping the last handle destroys the entity"]
pub struct Owned(Arc<Claim>);

impl Owned {
    /// The owned entity.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.0.entity
    }
}

impl fmt::Debug for Owned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Owned").field(&self.entity()).finish()
    }
}

#[derive(Default)]
pub(crate) struct Owners {
    claims: Claims,
    owned: NodeMap<Ownership>,
}

struct Ownership {
    /// Claims that no sweep has seen dropped.
    claims: usize,
    /// The first one's serial number. Earlier claims were on another entity that had the node.
    since: u64,
}

impl Owners {
    pub(crate) fn own(&mut self, node: u32, entity: Entity) -> Owned {
        let claim = self.claims.issue(node, entity);
        self.owned.get_or_insert(node, Ownership { claims: 0, since: claim.serial }).claims += 1;
        Owned(claim)
    }

    #[inline]
    pub(crate) fn dropped_count(&self) -> usize {
        self.claims.dropped_count()
    }

    pub(crate) fn add_idle_drop(&mut self) {
        self.claims.add_idle_drop();
    }

    /// How many claims on `node` no sweep has seen dropped.
    pub(crate) fn claims_on(&self, node: u32) -> usize {
        self.owned.get(node).map_or(0, |ownership| ownership.claims)
    }

    /// Each dropped claim in turn, with its node if it still counts for that.
    pub(crate) fn dropped(&self) -> Vec<Option<u32>> {
        let counts = |serial, node| self.owned.get(node).is_some_and(|it| it.since <= serial);
        self.claims
            .dropped()
            .into_iter()
            .map(|(serial, node)| counts(serial, node).then_some(node))
            .collect()
    }

    /// Takes one dropped claim. Returns its node if that was the last on it.
    pub(crate) fn settle_one(&mut self) -> Option<u32> {
        let (serial, node) = self.claims.take_dropped()?;
        let ownership = self.owned.get_mut(node).filter(|ownership| ownership.since <= serial)?;
        ownership.claims -= 1;
        (ownership.claims == 0).then(|| self.forget(node)).map(|()| node)
    }

    pub(super) fn forget(&mut self, node: u32) {
        self.owned.remove(node);
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.owned.shrink_to_fit();
    }
}
