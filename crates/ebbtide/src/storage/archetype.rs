//! A query for an entity's archetype, which hecs otherwise shows only one component at a time.

use std::any::TypeId;
use std::ptr::NonNull;

use hecs::{Access, Archetype, EntityMeta, Fetch, Query};

pub(crate) struct ArchetypeOf;

impl Query for ArchetypeOf {
    type Item<'w> = &'w Archetype;
    type Fetch = FetchArchetype;

    #[inline]
    unsafe fn get<'w>(_: &[EntityMeta], fetch: &FetchArchetype, _: usize) -> &'w Archetype {
        // SAFETY: hecs made `fetch` with `execute`, from a world that stays borrowed for `'w`.
        unsafe { fetch.0.as_ref() }
    }
}

#[derive(Clone)]
pub(crate) struct FetchArchetype(NonNull<Archetype>);

// SAFETY: it matches every archetype and reads no column, so there is no borrow to declare.
unsafe impl Fetch for FetchArchetype {
    type State = ();

    fn dangling() -> Self {
        Self(NonNull::dangling())
    }

    fn access(_: &Archetype) -> Option<Access> {
        Some(Access::Iterate)
    }

    fn prepare(_: &Archetype) -> Option<()> {
        Some(())
    }

    #[inline]
    fn execute(archetype: &Archetype, (): ()) -> Self {
        Self(archetype.into())
    }

    fn borrow(_: &Archetype, (): ()) {}

    fn release(_: &Archetype, (): ()) {}

    fn for_each_borrow(_: impl FnMut(TypeId, bool)) {}
}
