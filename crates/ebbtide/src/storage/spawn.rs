//! Spawning a user's bundle and a destroyable's parts as one.
//!
//! Bundles do not nest. Joining them here takes about two thirds of the time of a spawn followed
//! by an insert, and less than half that of an `EntityBuilder`.

use std::any::TypeId;

use hecs::{Bundle, Component, DynamicBundle, Entity, TypeInfo, World};

use super::place::Place;
use crate::components::{Children, Destructors, Lifecycle, Parent, Parts};

/// Whether the type of `bundle` decides its components, and none of them is a part.
#[inline]
pub(super) fn is_joinable<B: DynamicBundle>(bundle: &B) -> bool {
    bundle.key() == Some(typeid::of::<B>())
        && !(bundle.has::<Lifecycle>()
            || bundle.has::<Parent>()
            || bundle.has::<Children>()
            || bundle.has::<Destructors>())
}

/// Gives the parts back if `user` was built at run time or has parts of its own. It is then spawned
/// as it is.
#[inline]
pub(crate) fn spawn_with<B: DynamicBundle>(
    world: &mut World,
    user: B,
    parts: Parts,
) -> (Entity, Option<Parts>) {
    if !is_joinable(&user) {
        return (world.spawn(user), Some(parts));
    }
    let entity = world.spawn(Joined(user));
    // SAFETY: `Joined` left them unwritten.
    unsafe { initialize_parts(world, entity, parts) };
    (entity, None)
}

/// `World::insert` for `parts`. Does nothing if `entity` is gone.
#[inline]
pub(crate) fn insert_parts(world: &mut World, entity: Entity, parts: Parts) {
    // It cannot unwind half way, since what it replaces are parts.
    if world.insert(entity, Joined(())).is_ok() {
        // SAFETY: `Joined` left them unwritten.
        unsafe { initialize_parts(world, entity, parts) };
    }
}

/// # Safety
///
/// The row of `entity` has the four columns, with no value in them.
#[inline(always)]
unsafe fn initialize_parts(world: &mut World, entity: Entity, parts: Parts) {
    let place = Place::of(world, entity);
    let (life, parent, children, callbacks) = parts;
    // SAFETY: the caller's, and the world is borrowed exclusively.
    unsafe {
        initialize(place, life);
        initialize(place, parent);
        initialize(place, children);
        initialize(place, callbacks);
    }
}

#[inline(always)]
unsafe fn initialize<T: Component>(place: Option<Place<'_>>, value: T) {
    // Unwinding would leave a row that cannot be dropped.
    let slot = place.and_then(Place::component::<T>).unwrap_or_else(|| std::process::abort());
    // SAFETY: the caller's.
    unsafe { slot.write(value) };
}

/// A bundle with room for the parts. hecs would search for the column of each.
pub(super) struct Joined<B>(B);

pub(super) fn joined_types(mut types: Vec<TypeInfo>) -> Vec<TypeInfo> {
    Parts::with_static_type_info(|parts| types.extend(parts));
    types.sort_unstable();
    types
}

pub(super) fn ids(types: &[TypeInfo]) -> Vec<TypeId> {
    types.iter().map(TypeInfo::id).collect()
}

// SAFETY: only a joinable bundle is joined, so the type of the pair is a valid key and the halves
// share no component. Its users write the parts before anything can read or drop them.
unsafe impl<B: DynamicBundle> DynamicBundle for Joined<B> {
    #[inline]
    fn key(&self) -> Option<TypeId> {
        Some(typeid::of::<Self>())
    }

    /// hecs asks once for each key, so this may allocate.
    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&ids(&self.type_info()))
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        joined_types(self.0.type_info())
    }

    #[inline]
    unsafe fn put(self, f: impl FnMut(*mut u8, TypeInfo)) {
        // SAFETY: the caller's.
        unsafe { self.0.put(f) };
    }
}
