//! `World::reserve` for a bundle that is only known to be a `DynamicBundle`.

use std::any::TypeId;
use std::cell::Cell;
use std::marker::PhantomData;
use std::mem;
use std::ptr::NonNull;

use hecs::{Bundle, DynamicBundle, MissingComponent, TypeInfo, World};

use super::spawn::{ids, joined_types};
use crate::components::Parts;

/// Makes room for `additional` entities that have the components of `B` and a destroyable's parts.
pub(crate) fn reserve<B: Bundle>(world: &mut World, additional: u32) {
    let mut types = B::with_static_type_info(<[_]>::to_vec);
    Parts::with_static_type_info(|parts| types.retain(|it| !parts.contains(it)));
    reserve_for::<B>(world, joined_types(types), additional);
}

/// Makes room for `additional` rows of `types`, which are those of `Joined<B>`, and returns them.
pub(super) fn reserve_for<B>(
    world: &mut World,
    types: Vec<TypeInfo>,
    additional: u32,
) -> Vec<TypeInfo> {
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

    OUTLINE.set(types);
    let marker = PhantomData::<B>;
    // SAFETY: only a lifetime changes, and no value of `B` is involved.
    let erased = unsafe { mem::transmute::<&dyn Reserve, &(dyn Reserve + 'static)>(&marker) };
    erased.reserve(world, additional);
    OUTLINE.take()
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
