//! Finding many entities in turn.

#[cfg(feature = "hecs-internals")]
use std::hint::cold_path;

use hecs::{Archetype, Entity, EntityMeta, World};

use super::location::{Location, recorded};
#[cfg(feature = "hecs-internals")]
use super::{internals::EntityRecords, location::archetype_at};

/// What hecs has on record for many entities in turn.
#[derive(Clone, Copy)]
pub(super) struct Locator<'w> {
    pub(super) world: &'w World,
    /// Empty until an entity has been found.
    meta: &'w [EntityMeta],
    #[cfg(feature = "hecs-internals")]
    records: EntityRecords<'w>,
    /// The archetype that a record last named, and its number.
    #[cfg(feature = "hecs-internals")]
    last: (&'w Archetype, u32),
}

impl<'w> Locator<'w> {
    #[inline(always)]
    pub(super) fn new(world: &'w World) -> Self {
        Self {
            world,
            meta: &[],
            #[cfg(feature = "hecs-internals")]
            records: EntityRecords::default(),
            #[cfg(feature = "hecs-internals")]
            last: (archetype_at(world, 0), 0),
        }
    }

    /// The row exists. It is another entity's only if this one is [misplaced](super::is_misplaced).
    #[inline(always)]
    pub(super) fn get(&mut self, entity: Entity) -> Option<Location<'w>> {
        let (archetype, row) = self.recorded(entity)?;
        (row < archetype.len() as usize).then_some(Location { archetype, row, meta: self.meta })
    }

    #[inline(always)]
    fn recorded(&mut self, entity: Entity) -> Option<(&'w Archetype, usize)> {
        #[cfg(feature = "hecs-internals")]
        if let Some((number, row)) = self.records.get(entity) {
            if number != self.last.1 {
                cold_path();
                self.last = (archetype_at(self.world, number as usize), number);
            }
            return Some((self.last.0, row as usize));
        } else {
            cold_path();
        }
        let (archetype, row, meta) = recorded(self.world, entity)?;
        self.meta = meta;
        #[cfg(feature = "hecs-internals")]
        (self.records = EntityRecords::new(meta));
        Some((archetype, row))
    }

    /// Where the record of `id` is, for a prefetch. It is nowhere before the first `get`.
    #[inline(always)]
    pub(super) fn record(&self, id: u32) -> *const EntityMeta {
        self.meta.as_ptr().wrapping_add(id as usize)
    }
}
