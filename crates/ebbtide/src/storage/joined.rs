//! Two bundles as one.
//!
//! Bundles do not nest. Joining them here takes about two thirds of the time of a spawn followed
//! by an insert, and less than half that of an `EntityBuilder`.

use std::any::TypeId;

use hecs::{DynamicBundle, TypeInfo};

pub(super) struct Joined<A, B>(A, B);

impl<A: DynamicBundle, B: DynamicBundle> Joined<A, B> {
    /// Panics unless both have [static types](has_static_types). hecs panics if they share one.
    #[inline(always)]
    pub(super) fn new(first: A, second: B) -> Self {
        assert!(has_static_types(&first) && has_static_types(&second));
        Self(first, second)
    }

    #[cfg(feature = "hecs-internals")]
    pub(super) fn into_halves(self) -> (A, B) {
        (self.0, self.1)
    }
}

/// In hecs's order.
pub(super) fn joined_types(first: &[TypeInfo], second: &[TypeInfo]) -> Vec<TypeInfo> {
    let mut types = [first, second].concat();
    types.sort_unstable();
    types
}

/// Whether the type of `bundle` decides its components, as that of a tuple does.
#[inline(always)]
pub(crate) fn has_static_types<B: DynamicBundle>(bundle: &B) -> bool {
    bundle.key() == Some(typeid::of::<B>())
}

/// Whether the `ids` of a bundle, which are sorted, have one twice, as those of `(A, A)` do.
pub(crate) fn repeats_a_type(ids: &[TypeId]) -> bool {
    ids.windows(2).any(|pair| pair[0] == pair[1])
}

// SAFETY: the types of the halves decide their components, so the type of the pair is a valid key.
// The types are sorted as hecs wants them, and it checks that none repeats.
unsafe impl<A: DynamicBundle, B: DynamicBundle> DynamicBundle for Joined<A, B> {
    #[inline(always)]
    fn key(&self) -> Option<TypeId> {
        Some(typeid::of::<Self>())
    }

    /// hecs asks once for each key, so this may allocate.
    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&self.type_info().iter().map(TypeInfo::id).collect::<Vec<_>>())
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        joined_types(&self.0.type_info(), &self.1.type_info())
    }

    #[inline(always)]
    unsafe fn put(self, mut f: impl FnMut(*mut u8, TypeInfo)) {
        // SAFETY: the caller's.
        unsafe {
            self.0.put(&mut f);
            self.1.put(f);
        }
    }
}
