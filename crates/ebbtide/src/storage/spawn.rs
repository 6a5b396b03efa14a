//! Spawning a user's bundle and a destroyable's parts as one.
//!
//! Bundles do not nest. Joining them here takes about two thirds of the time of a spawn followed
//! by an insert, and less than half that of an `EntityBuilder`.

use std::any::TypeId;
use std::cell::Cell;
use std::marker::PhantomData;
use std::mem;
use std::ptr::NonNull;

use hecs::{Bundle, Component, DynamicBundle, Entity, MissingComponent, TypeInfo, World};

use super::place::Place;
use crate::components::{Children, Destructors, Lifecycle, Parent, Parts};

/// Whether the type of `bundle` decides its components, and none of them is a part.
#[inline]
fn is_joinable<B: DynamicBundle>(bundle: &B) -> bool {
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
    let place = Place::of(world, entity);
    let (life, parent, children, callbacks) = parts;
    // SAFETY: the row has the four columns, `Joined` left them unwritten, and the world is borrowed
    // exclusively.
    unsafe {
        initialize(place, life);
        initialize(place, parent);
        initialize(place, children);
        initialize(place, callbacks);
    }
    (entity, None)
}

#[inline(always)]
unsafe fn initialize<T: Component>(place: Option<Place<'_>>, value: T) {
    // Unwinding would leave a row that cannot be dropped.
    let slot = place.and_then(Place::component::<T>).unwrap_or_else(|| std::process::abort());
    // SAFETY: the caller's.
    unsafe { slot.write(value) };
}

/// A bundle with room for the parts. hecs would search for the column of each.
struct Joined<B>(B);

fn joined_types(mut types: Vec<TypeInfo>) -> Vec<TypeInfo> {
    Parts::with_static_type_info(|parts| types.extend(parts));
    types.sort_unstable();
    types
}

fn ids(types: &[TypeInfo]) -> Vec<TypeId> {
    types.iter().map(TypeInfo::id).collect()
}

// SAFETY: only a joinable bundle is joined, so the type of the pair is a valid key and the halves
// share no component. `spawn_with` writes the parts before anything can read or drop them.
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

/// Makes room for `additional` destroyables with the components of `sample`.
pub(crate) fn reserve_for<B: DynamicBundle>(world: &mut World, sample: &B, additional: u32) {
    /// `World::reserve` wants a `'static` type, only to take its id.
    trait Reserve {
        fn reserve(&self, world: &mut World, additional: u32)
        where
            Self: 'static;
    }

    impl<B> Reserve for PhantomData<B> {
        fn reserve(&self, world: &mut World, additional: u32)
        where
            Self: 'static,
        {
            world.reserve::<Outline<B>>(additional);
        }
    }

    if is_joinable(sample) {
        OUTLINE.set(joined_types(sample.type_info()));
        let marker = PhantomData::<B>;
        // SAFETY: only a lifetime changes, and no value of `B` is involved.
        let erased = unsafe { mem::transmute::<&dyn Reserve, &(dyn Reserve + 'static)>(&marker) };
        erased.reserve(world, additional);
        OUTLINE.take();
    }
}

thread_local! {
    static OUTLINE: Cell<Vec<TypeInfo>> = const { Cell::new(Vec::new()) };
}

/// The types of `Joined<B>`, as a bundle of which there is no value.
struct Outline<B>(std::convert::Infallible, PhantomData<B>);

// SAFETY: these methods need a value.
unsafe impl<B> DynamicBundle for Outline<B> {
    fn with_ids<T>(&self, _: impl FnOnce(&[TypeId]) -> T) -> T {
        match self.0 {}
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        match self.0 {}
    }

    unsafe fn put(self, _: impl FnMut(*mut u8, TypeInfo)) {}
}

// SAFETY: `reserve_for` sets the same sorted types whenever it is called for the same `B`.
unsafe impl<B> Bundle for Outline<B> {
    fn with_static_ids<T>(f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&Self::with_static_type_info(ids))
    }

    fn with_static_type_info<T>(f: impl FnOnce(&[TypeInfo]) -> T) -> T {
        let types = OUTLINE.take();
        let result = f(&types);
        OUTLINE.set(types);
        result
    }

    unsafe fn get(
        _: impl FnMut(TypeInfo) -> Option<NonNull<u8>>,
    ) -> Result<Self, MissingComponent> {
        Err(MissingComponent::new::<()>())
    }
}
