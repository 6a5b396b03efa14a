//! Something remembered about each archetype of whichever world is passed.

use std::any::TypeId;
use std::cell::Cell;
use std::ptr;

use hecs::{Access, Archetype, EntityMeta, Fetch, PreparedQuery, Query, World};

pub(crate) struct ArchetypeMap<T> {
    change: PreparedQuery<WorldChange>,
    /// The address of the first archetype.
    first: usize,
    entries: Vec<Option<T>>,
}

impl<T> Default for ArchetypeMap<T> {
    fn default() -> Self {
        Self { change: PreparedQuery::new(), first: 0, entries: Vec::new() }
    }
}

impl<T> ArchetypeMap<T> {
    /// Call each time that the program has had the world. Forgets everything if this is another
    /// world, or if it has a new archetype, and tells whether it did.
    #[inline]
    pub(crate) fn sync(&mut self, world: &mut World) -> bool {
        PREPARED.set(false);
        let _ = self.change.query_mut(world);
        let is_new = PREPARED.get() || self.entries.is_empty();
        if is_new {
            self.entries.clear();
            self.entries.resize_with(world.archetypes().len(), || None);
        }
        self.first = world.archetypes().next().map_or(0, |first| ptr::from_ref(first).addr());
        is_new
    }

    pub(crate) fn clear(&mut self) {
        self.entries = Vec::new();
    }

    #[inline(always)]
    pub(crate) fn number_of(&self, archetype: &Archetype) -> usize {
        (ptr::from_ref(archetype).addr() - self.first) / size_of::<Archetype>()
    }

    #[inline(always)]
    pub(crate) fn entry(&mut self, number: usize) -> &mut Option<T> {
        &mut self.entries[number]
    }
}

thread_local! {
    static PREPARED: Cell<bool> = const { Cell::new(false) };
}

/// hecs keeps a world's identity to itself, but prepares a query again when that changes.
#[derive(Clone)]
struct WorldChange;

impl Query for WorldChange {
    type Item<'w> = ();
    type Fetch = Self;

    unsafe fn get<'w>(_: &[EntityMeta], _: &Self, _: usize) -> Self::Item<'w> {}
}

// SAFETY: it matches no archetype.
unsafe impl Fetch for WorldChange {
    type State = ();

    fn dangling() -> Self {
        Self
    }

    fn access(_: &Archetype) -> Option<Access> {
        None
    }

    fn prepare(_: &Archetype) -> Option<()> {
        PREPARED.set(true);
        None
    }

    fn execute(_: &Archetype, (): ()) -> Self {
        Self
    }

    fn borrow(_: &Archetype, (): ()) {}

    fn release(_: &Archetype, (): ()) {}

    fn for_each_borrow(_: impl FnMut(TypeId, bool)) {}
}
