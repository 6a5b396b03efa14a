//! A query's items for a list of entities, handed out to several threads.

use std::ptr;

use hecs::{Entity, Fetch, Query, World};
use smallvec::SmallVec;

use super::lease::Lease;
use super::place::Place;
use crate::collections::BitSet;
use crate::unwind::catch;

/// Whether `Q` borrows anything mutably.
pub(crate) fn is_exclusive<Q: Query>() -> bool {
    let mut any = false;
    Q::Fetch::for_each_borrow(|_, is_unique| any |= is_unique);
    any
}

/// The lease on an archetype, or the message of the panic that came in its place.
type Grant<'w, Q> = Result<Option<Lease<'w, Q>>, String>;

/// Holds the borrows of `Q` on the archetypes of some entities, and on no others.
pub(crate) struct Loan<'w, Q: Query> {
    world: &'w World,
    entities: &'w [Entity],
    /// By the archetype's address.
    grants: SmallVec<[(usize, Grant<'w, Q>); 4]>,
}

// SAFETY: a shared `Loan` only reads its world, which is `Sync`. Each item is made and used on one
// thread, from components that are `Send` and `Sync`.
unsafe impl<Q: Query> Sync for Loan<'_, Q> {}

impl<'w, Q: Query> Loan<'w, Q> {
    /// `seen` is an empty scratch set. Panics if an entity is listed twice.
    pub(crate) fn new(world: &'w World, entities: &'w [Entity], seen: &mut BitSet) -> Self {
        let are_distinct = entities.iter().all(|entity| seen.insert(entity.id()));
        seen.clear();
        assert!(are_distinct, "an entity cannot be lent twice");

        let mut loan = Self { world, entities, grants: SmallVec::new() };
        for place in entities.iter().filter_map(|&entity| Place::of(world, entity)) {
            if let Err(index) = loan.find(place) {
                let grant = catch(|| Lease::new(place.archetype));
                loan.grants.insert(index, (ptr::from_ref(place.archetype).addr(), grant));
            }
        }
        loan
    }

    fn find(&self, place: Place<'_>) -> Result<usize, usize> {
        self.grants.binary_search_by_key(&ptr::from_ref(place.archetype).addr(), |grant| grant.0)
    }

    /// Splits the entities into runs of `size`.
    pub(crate) fn shares(&mut self, size: usize) -> impl Iterator<Item = Share<'_, 'w, Q>> {
        let loan = &*self;
        loan.entities.chunks(size).map(move |entities| Share { loan, entities })
    }
}

/// The sole right to the items of some of a loan's entities.
pub(crate) struct Share<'a, 'w, Q: Query> {
    loan: &'a Loan<'w, Q>,
    entities: &'a [Entity],
}

impl<Q: Query> Share<'_, '_, Q> {
    /// Calls `f` for each entity that matches, with its item or with why that cannot be borrowed.
    pub(crate) fn for_each(self, mut f: impl FnMut(Entity, Result<Q::Item<'_>, &str>)) {
        for &entity in self.entities {
            let Some(place) = Place::of(self.loan.world, entity) else { continue };
            match self.loan.find(place).map(|index| &self.loan.grants[index].1) {
                // SAFETY: the entity is in this share alone, once, and `f` cannot keep the item.
                Ok(Ok(Some(lease))) => f(entity, Ok(unsafe { lease.get(place) })),
                Ok(Err(message)) => f(entity, Err(message)),
                Ok(Ok(None)) | Err(_) => {}
            }
        }
    }
}
