//! `World::reserve` and `World::remove` for types that are only known as a list.

use std::any::TypeId;
use std::cell::Cell;
use std::convert::Infallible;
use std::marker::PhantomData;
use std::mem;
use std::ptr::NonNull;

use hecs::{Bundle, DynamicBundle, Entity, MissingComponent, TypeInfo, World};

/// Makes room for `additional` entities that have the components of `A` and of `B`.
pub(crate) fn reserve<A: Bundle, B: Bundle>(world: &mut World, additional: u32) {
    let mut types = A::with_static_type_info(<[_]>::to_vec);
    B::with_static_type_info(|more| {
        types.retain(|it| !more.contains(it));
        types.extend(more);
    });
    types.sort_unstable();
    reserve_types::<(A, B, Infallible)>(world, &types, additional);
}

/// Makes room for `additional` rows of the sorted `types`. hecs remembers their archetype under `Key`,
/// which therefore has to come with the same types each time.
pub(super) fn reserve_types<Key>(world: &mut World, types: &[TypeInfo], additional: u32) {
    /// `World::reserve` wants a `'static` type, only to take its id.
    trait Reserve {
        fn reserve(&self, world: &mut World, additional: u32)
        where
            Self: 'static;
    }

    impl<Key> Reserve for PhantomData<Key> {
        fn reserve(&self, world: &mut World, additional: u32)
        where
            Self: 'static,
        {
            world.reserve::<TypeList<Key>>(additional);
        }
    }

    TYPES.set(types);
    let marker = PhantomData::<Key>;
    // SAFETY: only a lifetime changes, and no value of `Key` is involved.
    let erased = unsafe { mem::transmute::<&dyn Reserve, &(dyn Reserve + 'static)>(&marker) };
    erased.reserve(world, additional);
}

/// Despawns `entity`, and drops none of its components.
///
/// Moving it to the empty archetype first is quicker than `World::take`, whose `put` searches for
/// each column.
///
/// # Safety
///
/// `types` are those of its archetype, in hecs's order, and it is not misplaced.
#[inline(always)]
pub(super) unsafe fn despawn_without_drop(world: &mut World, entity: Entity, types: &[TypeInfo]) {
    struct Everything;

    TYPES.set(types);
    let is_gone = world.remove::<TypeList<Everything>>(entity).is_ok();
    assert!(is_gone && world.despawn(entity).is_ok());
}

thread_local! {
    // It has no `Drop`, so it is still there while the thread's other locals are dropped.
    static TYPES: Cell<*const [TypeInfo]> = const { Cell::new(&[]) };
}

/// Names the types in `TYPES`, and holds no value of them. hecs remembers what it means for each `Key`.
struct TypeList<Key>(PhantomData<Key>);

// SAFETY: none is ever spawned or inserted.
unsafe impl<Key> DynamicBundle for TypeList<Key> {
    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&[])
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        Vec::new()
    }

    unsafe fn put(self, _: impl FnMut(*mut u8, TypeInfo)) {}
}

// SAFETY: the types are in hecs's order. `get` forgets the components, which is always allowed.
unsafe impl<Key> Bundle for TypeList<Key> {
    fn with_static_ids<T>(f: impl FnOnce(&[TypeId]) -> T) -> T {
        Self::with_static_type_info(|types| f(&types.iter().map(TypeInfo::id).collect::<Vec<_>>()))
    }

    fn with_static_type_info<T>(f: impl FnOnce(&[TypeInfo]) -> T) -> T {
        // SAFETY: each function above has just set it, to a slice that outlives the call.
        f(unsafe { &*TYPES.get() })
    }

    #[inline(always)]
    unsafe fn get(
        _: impl FnMut(TypeInfo) -> Option<NonNull<u8>>,
    ) -> Result<Self, MissingComponent> {
        Ok(Self(PhantomData))
    }
}
