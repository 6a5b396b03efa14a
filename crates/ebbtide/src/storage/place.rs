//! Where hecs keeps an entity, and a quicker way to a column than its search.

use std::any::TypeId;
use std::hash::{BuildHasher, BuildHasherDefault};
use std::mem;
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicU8, Ordering};

use hecs::{Access, Archetype, Component, Entity, EntityMeta, Fetch, Query, World};

#[derive(Clone, Copy)]
pub(crate) struct Place<'w> {
    pub(crate) archetype: &'w Archetype,
    /// Out of range for an entity that is only reserved, whose archetype has no column.
    pub(super) row: u32,
    pub(super) meta: &'w [EntityMeta],
}

impl<'w> Place<'w> {
    #[inline(always)]
    pub(crate) fn of(world: &'w World, entity: Entity) -> Option<Self> {
        let (archetype, row, meta) = world.query_one::<Locate>(entity).get().ok()?;
        // SAFETY: both point into `world`, which is borrowed for `'w`.
        Some(unsafe { Self { archetype: archetype.as_ref(), row, meta: meta.as_ref() } })
    }

    /// A key that sorts entities as a query would meet them.
    pub(crate) fn order(self) -> (usize, u32) {
        (ptr::from_ref(self.archetype).addr(), self.row)
    }

    /// The entity's `T`. Nothing is borrowed.
    #[inline(always)]
    pub(super) fn component<T: Component>(self) -> Option<NonNull<T>> {
        // SAFETY: an entity whose archetype has a column has a row in it.
        column::<T>(self.archetype).map(|(_, base)| unsafe { base.add(self.row as usize) })
    }

    /// Starts loading the entity's `T`.
    #[inline(always)]
    pub(super) fn warm<T: Component>(self) {
        self.component::<T>().inspect(|component| prefetch(component.as_ptr()));
    }
}

/// Finds entities that were spawned in one go with a known one, without asking hecs: their ids and
/// their rows go up together.
#[derive(Clone, Copy)]
pub(super) struct Neighbours<'w> {
    ids: &'w [u32],
    meta: &'w [EntityMeta],
    /// What to add to an id to get its row.
    offset: u32,
}

impl<'w> Neighbours<'w> {
    pub(super) const NONE: Self = Self { ids: &[], meta: &[], offset: 0 };

    #[inline(always)]
    pub(super) fn of(place: Place<'w>, entity: Entity) -> Self {
        let offset = place.row.wrapping_sub(entity.id());
        Self { ids: place.archetype.ids(), meta: place.meta, offset }
    }

    /// Those in the archetype of that `number`, unless it is empty.
    #[inline]
    pub(super) fn in_archetype(world: &'w World, number: usize) -> Option<Self> {
        let &id = world.archetypes().nth(number)?.ids().first()?;
        // SAFETY: an id that is in an archetype is in use.
        let first = unsafe { world.find_entity_from_id(id) };
        Some(Self::of(Place::of(world, first)?, first))
    }

    /// `None` does not mean that `entity` is in another archetype.
    #[inline(always)]
    pub(super) fn row_of(&self, entity: Entity) -> Option<usize> {
        let row = entity.id().wrapping_add(self.offset) as usize;
        (*self.ids.get(row)? == entity.id() && self.entity_in(row) == entity).then_some(row)
    }

    #[inline(always)]
    pub(super) fn entity_in(&self, row: usize) -> Entity {
        type Handles = <Entity as Query>::Fetch;
        // SAFETY: `FetchEntity` is a struct around a pointer to ids, and `transmute` checks the size.
        // An id that is in an archetype is in its world's `meta`.
        unsafe { Entity::get(self.meta, &mem::transmute::<&u32, Handles>(&self.ids[row]), 0) }
    }

    /// The same world, with no guess to make.
    #[inline(always)]
    pub(super) fn forgotten(self) -> Self {
        Self { ids: &[], ..self }
    }

    /// Where hecs keeps the place of the entity in `row`.
    #[inline(always)]
    pub(super) fn address_of_place(&self, row: usize) -> usize {
        self.meta.as_ptr().wrapping_add(self.ids[row] as usize).addr()
    }

    /// Starts loading what hecs knows of `entity`.
    #[inline(always)]
    pub(super) fn warm(&self, entity: Entity) {
        prefetch(self.meta.as_ptr().wrapping_add(entity.id() as usize));
    }
}

#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

#[inline(always)]
pub(super) fn prefetch_at(address: usize) {
    prefetch(ptr::without_provenance::<u8>(address));
}

/// The number and the first row of the column of `T`. Nothing is borrowed.
#[inline(always)]
pub(super) fn column<T: Component>(archetype: &Archetype) -> Option<(usize, NonNull<T>)> {
    let number = column_number(archetype, TypeId::of::<T>())?;
    let fetch = <&T as Query>::Fetch::execute(archetype, number);
    // SAFETY: `FetchRead` is a struct around the column's pointer, and the sizes are checked.
    let base = unsafe {
        const { assert!(size_of::<<&T as Query>::Fetch>() == size_of::<NonNull<T>>()) };
        mem::transmute_copy(&fetch)
    };
    Some((number, base))
}

/// Guesses are checked, so all worlds and threads can share them, and none ever has to be cleared.
static GUESSES: [AtomicU8; 4096] = [const { AtomicU8::new(0) }; 4096];

#[inline(always)]
fn column_number(archetype: &Archetype, id: TypeId) -> Option<usize> {
    let of_type = BuildHasherDefault::<TypeBits>::new().hash_one(id) as usize;
    let slot =
        &GUESSES[(ptr::from_ref(archetype).addr() / 8).wrapping_add(of_type) % GUESSES.len()];
    let guess = usize::from(slot.load(Ordering::Relaxed));
    if archetype.component_types().nth(guess) == Some(id) {
        return Some(guess);
    }
    search(archetype, id, slot)
}

#[cold]
fn search(archetype: &Archetype, id: TypeId, slot: &AtomicU8) -> Option<usize> {
    let number = archetype.component_types().position(|other| other == id)?;
    slot.store(number as u8, Ordering::Relaxed);
    Some(number)
}

/// A `TypeId` is a hash already, and this one folds into a constant.
#[derive(Default)]
struct TypeBits(u64);

impl std::hash::Hasher for TypeBits {
    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().fold(self.0, |bits, &byte| bits.rotate_left(8) ^ u64::from(byte));
    }

    #[inline(always)]
    fn write_u64(&mut self, bits: u64) {
        self.0 ^= bits;
    }

    #[inline(always)]
    fn finish(&self) -> u64 {
        self.0
    }
}

/// A query for what hecs knows of an entity and does not show.
struct Locate;

impl Query for Locate {
    type Item<'w> = (NonNull<Archetype>, u32, NonNull<[EntityMeta]>);
    type Fetch = FetchArchetype;

    #[inline(always)]
    unsafe fn get<'w>(meta: &[EntityMeta], fetch: &FetchArchetype, row: usize) -> Self::Item<'w> {
        (fetch.0, row as u32, meta.into())
    }
}

#[derive(Clone)]
struct FetchArchetype(NonNull<Archetype>);

// SAFETY: it matches every archetype and reads no column, so there is no borrow to declare.
unsafe impl Fetch for FetchArchetype {
    type State = ();

    fn dangling() -> Self {
        Self(NonNull::dangling())
    }

    fn access(_: &Archetype) -> Option<Access> {
        Some(Access::Iterate)
    }

    #[inline(always)]
    fn prepare(_: &Archetype) -> Option<()> {
        Some(())
    }

    #[inline(always)]
    fn execute(archetype: &Archetype, (): ()) -> Self {
        Self(archetype.into())
    }

    #[inline(always)]
    fn borrow(_: &Archetype, (): ()) {}

    #[inline(always)]
    fn release(_: &Archetype, (): ()) {}

    #[inline(always)]
    fn for_each_borrow(_: impl FnMut(TypeId, bool)) {}
}
