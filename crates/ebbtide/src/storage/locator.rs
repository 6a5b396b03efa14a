//! Finding many entities in turn.

use hecs::{Archetype, Entity, EntityMeta, World};

#[cfg(feature = "hecs-internals")]
use super::location::archetype_at;
use super::location::recorded;

/// What hecs has on record for many entities in turn.
#[derive(Clone, Copy)]
pub(super) struct Locator<'w> {
    pub(super) world: &'w World,
    /// Empty until an entity has been found.
    meta: &'w [EntityMeta],
    #[cfg(feature = "hecs-internals")]
    records: super::internals::EntityRecords<'w>,
}

impl<'w> Locator<'w> {
    #[inline(always)]
    pub(super) fn new(world: &'w World) -> Self {
        Self {
            world,
            meta: &[],
            #[cfg(feature = "hecs-internals")]
            records: Default::default(),
        }
    }

    /// The row exists. It is another entity's only if this one is [misplaced](super::is_misplaced).
    #[inline(always)]
    pub(super) fn get(&mut self, entity: Entity) -> Option<(&'w Archetype, usize)> {
        let exists = |&(archetype, row): &(&Archetype, usize)| row < archetype.len() as usize;
        #[cfg(feature = "hecs-internals")]
        if let Some((number, row)) = self.records.get(entity) {
            return Some((archetype_at(self.world, number), row)).filter(exists);
        }
        let (archetype, row, meta) = recorded(self.world, entity)?;
        self.meta = meta;
        #[cfg(feature = "hecs-internals")]
        (self.records = super::internals::EntityRecords::new(meta));
        Some((archetype, row)).filter(exists)
    }

    /// Where the record of `id` is, for a prefetch. It is nowhere before the first `get`.
    #[inline(always)]
    pub(super) fn record(&self, id: u32) -> *const EntityMeta {
        self.meta.as_ptr().wrapping_add(id as usize)
    }
}
