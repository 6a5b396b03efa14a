//! Borrows beside user code that holds the world. Each covers the columns of one archetype, never
//! those of all, so what else can be borrowed meanwhile does not depend on the rest of the world.

use std::ptr;

use hecs::{Archetype, Component, Entity, Fetch, Query, World};

use super::get::note_read;
use super::place::{Place, column};

/// Calls `f` with the `T` of `entity`, if it has one. Panics where `World::get` would.
#[inline(always)]
pub(crate) fn read<T: Component, R>(
    world: &World,
    entity: Entity,
    f: impl FnOnce(&T) -> R,
) -> Option<R> {
    let place = Place::of(world, entity)?;
    let (number, _) = column::<T>(place.archetype)?;
    // SAFETY: the state of a `&T` is its column's number.
    let lease = unsafe { Lease::<&T>::with_state(place.archetype, number) };
    // SAFETY: shared references may overlap.
    Some(f(unsafe { lease.get(place) }))
}

/// Like `read`, for a callback.
#[inline(always)]
pub(crate) fn hand_over<T: Component>(world: &World, entity: Entity, f: impl FnOnce(&T)) {
    note_read::<T>();
    read(world, entity, f);
}

/// The borrows of the query `Q` on one archetype.
pub(super) struct Lease<'w, Q: Query> {
    archetype: &'w Archetype,
    state: <Q::Fetch as Fetch>::State,
}

impl<'w, Q: Query> Lease<'w, Q> {
    /// `None` if `archetype` does not match. Panics if a column is borrowed in a way that conflicts,
    /// which includes by `Q` itself.
    pub(super) fn new(archetype: &'w Archetype) -> Option<Self> {
        // SAFETY: the state is the one that hecs prepared.
        Q::Fetch::prepare(archetype).map(|state| unsafe { Self::with_state(archetype, state) })
    }

    #[inline(always)]
    unsafe fn with_state(archetype: &'w Archetype, state: <Q::Fetch as Fetch>::State) -> Self {
        Q::Fetch::borrow(archetype, state);
        Self { archetype, state }
    }

    /// # Safety
    ///
    /// If `Q` is exclusive, no other item of the same entity may be in use.
    #[inline(always)]
    pub(super) unsafe fn get(&self, place: Place<'w>) -> Q::Item<'_> {
        assert!(ptr::eq(place.archetype, self.archetype) && place.row < self.archetype.len());
        // SAFETY: the row is in range, the columns are borrowed, and the caller avoids overlap.
        unsafe {
            Q::get(place.meta, &Q::Fetch::execute(self.archetype, self.state), place.row as usize)
        }
    }
}

impl<Q: Query> Drop for Lease<'_, Q> {
    #[inline(always)]
    fn drop(&mut self) {
        Q::Fetch::release(self.archetype, self.state);
    }
}
