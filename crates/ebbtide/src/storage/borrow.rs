//! Borrows beside user code that holds the world. Each covers the columns of one archetype, never
//! those of all, so what else can be borrowed meanwhile does not depend on the rest of the world.

use std::cell::Cell;
use std::ptr;

use hecs::{Archetype, Component, ComponentError, ComponentRef, Entity, Fetch, Query, World};

use super::column::{Column, Columns, column_number};
use super::location::Location;
use crate::fast_path::reached;

/// Calls `f` with the `T` of `entity`, if it has one. Panics where `World::get` would.
#[inline(always)]
pub(crate) fn read<T: Component, R>(
    world: &World,
    entity: Entity,
    f: impl FnOnce(&T) -> R,
) -> Option<R> {
    read_at(Location::of(world, entity)?, f)
}

/// Like `read`, for a callback.
#[inline(always)]
pub(crate) fn read_own<T: Component>(location: Option<Location<'_>>, f: impl FnOnce(&T)) {
    note_read::<T>();
    location.and_then(|location| read_at(location, f));
}

#[inline(always)]
fn read_at<T: Component, R>(location: Location<'_>, f: impl FnOnce(&T) -> R) -> Option<R> {
    let borrow =
        ColumnBorrow::<&T>::new(location.archetype, column_number::<T>(location.archetype)?);
    // SAFETY: shared references may overlap.
    Some(f(unsafe { borrow.get(location) }))
}

/// `World::get`, for a callback and an entity that has been found at `location`.
#[inline(always)]
pub(crate) fn get<'w, T: ComponentRef<'w>>(
    world: &'w World,
    entity: Entity,
    location: Option<Location<'w>>,
) -> Result<T::Ref, ComponentError> {
    note_read::<T::Component>();
    #[cfg(feature = "hecs-internals")]
    if let Some(found) = location.and_then(super::internals::get_shared::<T>) {
        return Ok(found);
    }
    #[cfg(not(feature = "hecs-internals"))]
    let _ = location;
    world.get::<T>(entity)
}

/// The borrows of the query `Q` on one archetype.
pub(super) struct ColumnBorrow<'w, Q: Query> {
    archetype: &'w Archetype,
    state: <Q::Fetch as Fetch>::State,
}

impl<'w, Q: Query> ColumnBorrow<'w, Q> {
    /// Panics if a column is borrowed in a way that conflicts, or if `state` is another archetype's.
    #[inline(always)]
    pub(super) fn new(archetype: &'w Archetype, state: <Q::Fetch as Fetch>::State) -> Self {
        Q::Fetch::borrow(archetype, state);
        Self { archetype, state }
    }

    /// # Safety
    ///
    /// If `Q` is exclusive, no other item of the same entity may be in use.
    #[inline(always)]
    pub(super) unsafe fn get(&self, location: Location<'w>) -> Q::Item<'_> {
        assert!(ptr::eq(location.archetype, self.archetype));
        let fetch = Q::Fetch::execute(self.archetype, self.state);
        // SAFETY: the row exists, the columns are borrowed, and the caller avoids overlap.
        unsafe { Q::get(location.meta, &fetch, location.row) }
    }
}

impl<Q: Query> Drop for ColumnBorrow<'_, Q> {
    #[inline(always)]
    fn drop(&mut self) {
        Q::Fetch::release(self.archetype, self.state);
    }
}

thread_local! {
    static LAST_READ: Cell<unsafe fn(&Archetype, usize)> = const { Cell::new(|_, _| ()) };
}

/// Notes that a callback has read a `T`, as the next is likely to do too.
#[inline(always)]
fn note_read<T: Component>() {
    // SAFETY: that of `prefetch_last_read`.
    LAST_READ.set(|archetype, row| unsafe {
        reached("loading the component read last");
        Option::<Column<T>>::of(archetype).inspect(|it| it.prefetch(row));
    });
}

/// # Safety
///
/// The row exists, and nothing is using it.
#[inline(always)]
pub(super) unsafe fn prefetch_last_read(archetype: &Archetype, row: usize) {
    // SAFETY: the caller's.
    unsafe { LAST_READ.get()(archetype, row) };
}
