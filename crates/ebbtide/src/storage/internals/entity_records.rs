//! Reading where an entity is from hecs's own records. hecs answers through a call that cannot be
//! inlined, which takes as long as the rest of marking.

use std::slice;
use std::sync::LazyLock;

use hecs::{Entity, EntityMeta, World};

use crate::storage::location::recorded;

/// An `EntityMeta` has a generation, an archetype's number and a row, in some order.
type Words = [u32; 3];

#[derive(Clone, Copy, Default)]
pub(crate) struct EntityRecords<'w> {
    records: &'w [Words],
    /// Which word has each of the three.
    layout: [u8; 3],
}

impl<'w> EntityRecords<'w> {
    /// It has no records if their layout is not recognised.
    #[inline]
    pub(crate) fn new(meta: &'w [EntityMeta]) -> Self {
        static LAYOUT: LazyLock<Option<[u8; 3]>> = LazyLock::new(find_layout);
        LAYOUT.map_or_else(Self::default, |layout| Self { records: as_words(meta), layout })
    }

    /// The archetype's number and the row that are on record for `entity`, if any.
    #[inline(always)]
    pub(crate) fn get(&self, entity: Entity) -> Option<(usize, usize)> {
        let record = self.records.get(entity.id() as usize)?;
        // SAFETY: `find_layout` gives positions in a record.
        let word = |field: usize| unsafe { *record.get_unchecked(self.layout[field] as usize) };
        let (generation, number, row) = (word(0), word(1), word(2));
        let is_current = u64::from(generation) == entity.to_bits().get() >> 32 && row != u32::MAX;
        is_current.then_some((number as usize, row as usize))
    }
}

fn as_words(meta: &[EntityMeta]) -> &[Words] {
    const { assert!(size_of::<EntityMeta>() == size_of::<Words>() && align_of::<EntityMeta>() == 4) };
    // SAFETY: three fields of 32 bits leave no room for padding.
    unsafe { slice::from_raw_parts(meta.as_ptr().cast(), meta.len()) }
}

fn find_layout() -> Option<[u8; 3]> {
    let mut world = World::new();
    world.spawn((0_u8,));
    let entity = Entity::from_bits(7 << 32 | 1)?;
    world.spawn_at(entity, (0_u16,));
    let record = as_words(recorded(&world, entity)?.2).get(1)?;
    let find = |value| record.iter().position(|&word| word == value).map(|at| at as u8);
    Some([find(7)?, find(2)?, find(0)?])
}

#[cfg(test)]
mod tests {
    use hecs::World;

    use super::{EntityRecords, recorded};

    #[test]
    fn the_layout_is_found_and_only_current_handles_have_a_record() {
        let mut world = World::new();
        let [gone, moved, last] = [0_u8, 1, 2].map(|n| world.spawn((n,)));
        world.despawn(gone).unwrap();
        world.insert_one(moved, 'a').unwrap();
        let reserved = world.reserve_entity();
        let records = EntityRecords::new(recorded(&world, last).unwrap().2);
        let found = [gone, moved, last, reserved].map(|entity| records.get(entity));
        assert_eq!(found, [None, Some((2, 0)), Some((1, 0)), None]);
    }
}
