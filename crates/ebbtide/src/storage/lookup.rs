//! Component access by entity, through a view when that pays.
//!
//! A direct lookup searches the archetype's types each time. A view skips the search, but opening
//! it touches every archetype, which a small sweep in a varied world must not do.

use hecs::{Component, Entity, PreparedQuery, PreparedView, Query, World};

/// How many archetypes a view can visit in the time of one direct lookup.
const ARCHETYPES_PER_LOOKUP: usize = 12;

/// The number of lookups beyond which a view is cheaper.
#[inline]
pub(crate) fn break_even(world: &World) -> usize {
    world.archetypes().len() / ARCHETYPES_PER_LOOKUP
}

/// Keeps a view's buffers between uses, so that opening one does not allocate.
pub(crate) struct Lookup<Q: Query>(PreparedQuery<Q>);

// SAFETY: a `PreparedQuery` is not `Send` only because it keeps the column pointers of the last
// view. It owns no component, and overwrites every pointer before a new view can read one.
unsafe impl<Q: Query> Send for Lookup<Q> {}
// SAFETY: no method takes `&self`.
unsafe impl<Q: Query> Sync for Lookup<Q> {}

impl<Q: Query> Default for Lookup<Q> {
    fn default() -> Self {
        Self(PreparedQuery::new())
    }
}

impl<Q: Query> Lookup<Q> {
    /// Gets ready for about `expected` lookups.
    #[inline]
    pub(crate) fn open<'a>(&'a mut self, world: &'a mut World, expected: usize) -> Rows<'a, Q> {
        if expected > break_even(world) {
            Rows::View(self.0.view_mut(world))
        } else {
            Rows::Direct(world)
        }
    }
}

pub(crate) enum Rows<'a, Q: Query> {
    View(PreparedView<'a, Q>),
    Direct(&'a mut World),
}

impl<Q: Query> Rows<'_, Q> {
    #[inline(always)]
    pub(crate) fn get(&mut self, entity: Entity) -> Option<Q::Item<'_>> {
        match self {
            Self::View(view) => view.get_mut(entity),
            Self::Direct(world) => get_direct::<Q>(world, entity),
        }
    }
}

/// Out of line, so that loops over a view stay tight.
#[inline(never)]
fn get_direct<Q: Query>(world: &mut World, entity: Entity) -> Option<Q::Item<'_>> {
    world.query_one_mut::<Q>(entity).ok()
}

impl<T: Component> Lookup<&'static T> {
    /// Like `open`, for reading beside user code that holds the world.
    pub(crate) fn read(&mut self, world: &World, expected: usize, f: impl FnOnce(&Reader<'_, T>)) {
        if expected > break_even(world) {
            f(&Reader::View(self.0.query(world).view()));
        } else {
            f(&Reader::Direct(world));
        }
    }
}

pub(crate) enum Reader<'a, T: Component> {
    View(PreparedView<'a, &'static T>),
    Direct(&'a World),
}

impl<T: Component> Reader<'_, T> {
    /// Starts loading the components of `entities`, so that the cache misses overlap.
    #[inline]
    pub(crate) fn warm(&self, entities: &[Entity]) {
        #[cfg(target_arch = "x86_64")]
        if let Self::View(view) = self {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            for component in entities.iter().filter_map(|&entity| view.get(entity)) {
                // SAFETY: a prefetch reads nothing, and every x86-64 processor has it.
                unsafe { _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(component).cast()) };
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = entities;
    }

    /// Calls `f` if `entity` has the component.
    #[inline]
    pub(crate) fn with(&self, entity: Entity, f: impl FnOnce(&T)) {
        match self {
            Self::View(view) => view.get(entity).map(f),
            Self::Direct(world) => world.get::<&T>(entity).ok().map(|found| f(&found)),
        };
    }
}
