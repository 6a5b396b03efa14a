//! Handles that keep a teardown from going past its destructors.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::panic::Location;
use std::sync::atomic::{Ordering, fence};
use std::sync::{Arc, Weak};

use hecs::Entity;

use super::claim::{Claim, Claims};

pub(crate) type Site = &'static Location<'static>;

/// Keeps an entity in the world while it is dying, from [`Engine::hold`](crate::Engine::hold) or
/// [`Teardown::hold`](crate::Teardown::hold).
///
/// The teardown that contains the entity runs its destructors and then waits. Once every hold in it
/// has been dropped with all its clones, on any thread, the next sweep finishes it.
///
/// A hold that is stored on its own entity has to be removed from there: the teardown that would
/// drop it is the one that waits. If other code despawns the entity, its holds end with it, unless it
/// was destroying by then.
#[derive(Clone)]
#[must_use = "a hold ends when it is dropped"]
pub struct Hold(Arc<Claim>);

impl Hold {
    /// One that holds nothing.
    pub(crate) fn void(entity: Entity) -> Self {
        Self(Claim::void(entity))
    }

    /// The held entity.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.0.entity
    }
}

impl fmt::Debug for Hold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Hold").field(&self.entity()).finish()
    }
}

#[derive(Default)]
pub(crate) struct Holds {
    claims: Claims,
    /// By node and serial number, until a sweep has seen it dropped.
    taken: BTreeMap<(u32, u64), (Weak<Claim>, Site)>,
}

fn keys_of(node: u32) -> RangeInclusive<(u32, u64)> {
    (node, 0)..=(node, u64::MAX)
}

impl Holds {
    pub(crate) fn take(&mut self, node: u32, entity: Entity, site: Site) -> Hold {
        let claim = self.claims.issue(node, entity);
        self.taken.insert((node, claim.serial), (Arc::downgrade(&claim), site));
        Hold(claim)
    }

    /// Where each hold on `node` that has not been dropped was taken.
    pub(crate) fn sites(&self, node: u32) -> impl Iterator<Item = Site> + '_ {
        let all = self.taken.range(keys_of(node));
        all.filter_map(|(_, (claim, site))| (claim.strong_count() > 0).then_some(*site))
    }

    pub(crate) fn is_held(&self, node: u32) -> bool {
        let is_held = self.sites(node).next().is_some();
        // Finalizers have to see what another thread did before it let go.
        fence(Ordering::Acquire);
        is_held
    }

    #[inline]
    pub(crate) fn dropped_count(&self) -> usize {
        self.claims.dropped_count()
    }

    pub(crate) fn add_idle_drop(&mut self) {
        self.claims.add_idle_drop();
    }

    /// Takes one dropped hold. Returns its node if that was the last on it.
    pub(crate) fn settle_one(&mut self) -> Option<u32> {
        let (serial, node) = self.claims.take_dropped()?;
        self.taken.remove(&(node, serial))?;
        self.taken.range(keys_of(node)).next().is_none().then_some(node)
    }

    pub(crate) fn forget(&mut self, node: u32) {
        self.taken.extract_if(keys_of(node), |_, _| true).for_each(drop);
    }
}
