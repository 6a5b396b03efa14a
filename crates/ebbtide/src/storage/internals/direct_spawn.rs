//! Spawning without hecs's search for the columns of four known components.
//!
//! hecs gives a column's pointer only inside a fetch, whose `get` would make a reference to a value
//! that is not there yet. So this takes the pointer out.

use std::any::TypeId;
use std::marker::PhantomData;
use std::{mem, process};

use hecs::{Bundle, Component, DynamicBundle, Entity, Fetch, Query, TypeInfo, World};

use crate::storage::column::column_number;
use crate::storage::joined::{Joined, joined_types};
use crate::storage::location::Location;

/// `World::spawn`.
#[inline(always)]
pub(crate) fn spawn_directly<
    U: DynamicBundle,
    A: Component,
    B: Component,
    C: Component,
    D: Component,
>(
    world: &mut World,
    bundle: Joined<U, (A, B, C, D)>,
) -> Entity {
    let (first, (a, b, c, d)) = bundle.into_halves();
    let entity = world.spawn(FirstHalf(first, PhantomData::<(A, B, C, D)>));
    let location = Location::of(world, entity);
    // SAFETY: the four are unwritten, and the world is borrowed exclusively.
    unsafe {
        write(location, a);
        write(location, b);
        write(location, c);
        write(location, d);
    }
    entity
}

/// # Safety
///
/// The row has no `T` yet, and nothing else is using it.
#[inline(always)]
unsafe fn write<T: Component>(location: Option<Location<'_>>, value: T) {
    let found = location.and_then(|it| Some((it, column_number::<T>(it.archetype)?)));
    // Unwinding would leave a row that cannot be dropped.
    let (location, number) = found.unwrap_or_else(|| process::abort());
    let fetch = <&mut T as Query>::Fetch::execute(location.archetype, number);
    const { assert!(size_of::<<&mut T as Query>::Fetch>() == size_of::<*mut T>()) };
    // SAFETY: the fetch is a struct around the column's pointer, and the row is in the column.
    unsafe { mem::transmute_copy::<_, *mut T>(&fetch).add(location.row).write(value) };
}

/// A `Joined<U, P>` that leaves the components of `P` unwritten.
struct FirstHalf<U, P>(U, PhantomData<P>);

// SAFETY: it has the key and the types of the `Joined` that it came from, and `spawn_directly` writes
// the rest before anything can read or drop them.
unsafe impl<U: DynamicBundle, P: Bundle> DynamicBundle for FirstHalf<U, P> {
    #[inline(always)]
    fn key(&self) -> Option<TypeId> {
        Some(typeid::of::<Joined<U, P>>())
    }

    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&self.type_info().iter().map(TypeInfo::id).collect::<Vec<_>>())
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        P::with_static_type_info(|second| joined_types(&self.0.type_info(), second))
    }

    #[inline(always)]
    unsafe fn put(self, f: impl FnMut(*mut u8, TypeInfo)) {
        // SAFETY: the caller's.
        unsafe { self.0.put(f) };
    }
}
