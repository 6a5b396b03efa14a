//! Which entity is in which row of one archetype.

use std::ptr;

use hecs::{Archetype, Entity, EntityMeta, Fetch, Query, World};

use super::location::{Location, archetype_at, recorded};

#[derive(Clone)]
pub(super) struct Rows<'w> {
    world: &'w World,
    archetype: &'w Archetype,
    ids: &'w [u32],
    handles: <Entity as Query>::Fetch,
    meta: &'w [EntityMeta],
    #[cfg(feature = "hecs-internals")]
    records: (super::internals::EntityRecords<'w>, u32),
}

impl<'w> Rows<'w> {
    /// # Safety
    ///
    /// `meta` is that of `world`.
    #[inline(always)]
    pub(super) unsafe fn new(world: &'w World, number: usize, meta: &'w [EntityMeta]) -> Self {
        let archetype = archetype_at(world, number);
        Self {
            world,
            archetype,
            ids: archetype.ids(),
            handles: Fetch::execute(archetype, ()),
            meta,
            #[cfg(feature = "hecs-internals")]
            records: (super::internals::EntityRecords::new(meta), number as u32),
        }
    }

    /// `None` if the archetype is empty.
    #[inline(always)]
    pub(super) fn of(world: &'w World, number: usize) -> Option<Self> {
        let meta = entities_in(world, number).find_map(|entity| recorded(world, entity))?.2;
        // SAFETY: it has just come from `world`.
        Some(unsafe { Self::new(world, number, meta) })
    }

    #[inline(always)]
    pub(super) fn ids(&self) -> &'w [u32] {
        self.ids
    }

    /// Where the record of `id` is, for a prefetch.
    #[inline(always)]
    pub(super) fn record(&self, id: u32) -> *const EntityMeta {
        self.meta.as_ptr().wrapping_add(id as usize)
    }

    /// Whether hecs knows that `entity` is in `row`.
    #[inline(always)]
    pub(super) fn is_on_record(&self, entity: Entity, row: usize) -> bool {
        #[cfg(feature = "hecs-internals")]
        if let Some((number, on_record)) = self.records.0.get(entity)
            && number == self.records.1
            && on_record == row as u32
        {
            return true;
        }
        ask_hecs(self.world, entity, self.archetype, row)
    }

    /// # Safety
    ///
    /// The row exists.
    #[inline(always)]
    pub(super) unsafe fn entity_in(&self, row: usize) -> Entity {
        // SAFETY: the caller's, and `meta` is that of the archetype's world.
        unsafe { Entity::get(self.meta, &self.handles, row) }
    }
}

/// An entity of the archetype of that `number`, unless it has none that hecs can find.
pub(super) fn any_placed_in(world: &World, number: usize) -> Option<Entity> {
    let is_here = |it: Location<'_>| ptr::eq(it.archetype, archetype_at(world, number));
    entities_in(world, number).find(|&entity| Location::of(world, entity).is_some_and(is_here))
}

#[inline(always)]
fn entities_in(world: &World, number: usize) -> impl Iterator<Item = Entity> {
    // SAFETY: an id that is in an archetype has a record.
    archetype_at(world, number).ids().iter().map(|&id| unsafe { world.find_entity_from_id(id) })
}

#[cfg_attr(feature = "hecs-internals", cold, inline(never))]
#[cfg_attr(not(feature = "hecs-internals"), inline(always))]
fn ask_hecs(world: &World, entity: Entity, archetype: &Archetype, row: usize) -> bool {
    Location::on_record(world, entity)
        .is_some_and(|it| ptr::eq(it.archetype, archetype) && it.row == row)
}
