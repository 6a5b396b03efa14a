//! Handles that destroy their entity when the last of them goes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use foldhash::HashMap;
use hecs::Entity;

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

/// What one call of `own` and the clones of its handle share.
struct Claim {
    serial: u64,
    entity: Entity,
    released: Weak<Released>,
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Some(released) = self.released.upgrade() {
            released.lock().push(Reverse((self.serial, self.entity)));
        }
    }
}

/// Dropped claims, oldest claim first, so that a race between threads cannot change the order.
#[derive(Default)]
struct Released(Mutex<BinaryHeap<Reverse<(u64, Entity)>>>);

impl Released {
    fn lock(&self) -> MutexGuard<'_, BinaryHeap<Reverse<(u64, Entity)>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default)]
pub(crate) struct Owners {
    serial: u64,
    /// Claims on each entity that no sweep has seen released.
    claims: HashMap<Entity, usize>,
    released: Arc<Released>,
}

impl Owners {
    pub(crate) fn claim(&mut self, entity: Entity) -> Owned {
        self.serial += 1;
        *self.claims.entry(entity).or_default() += 1;
        let released = Arc::downgrade(&self.released);
        Owned(Arc::new(Claim { serial: self.serial, entity, released }))
    }

    #[inline]
    pub(crate) fn released_count(&self) -> usize {
        if self.claims.is_empty() { 0 } else { self.released.lock().len() }
    }

    /// Takes one released claim. Returns its entity if no other claim holds it.
    pub(crate) fn settle_one(&mut self) -> Option<Entity> {
        let Reverse((_, entity)) = self.released.lock().pop()?;
        match self.claims.entry(entity) {
            Entry::Occupied(claims) if *claims.get() == 1 => Some(claims.remove_entry().0),
            entry => {
                entry.and_modify(|claims| *claims -= 1);
                None
            }
        }
    }
}
