//! Reading where an entity is from hecs's own records. hecs answers through a call that cannot be
//! inlined, which takes as long as the rest of marking.

use std::slice;
use std::sync::LazyLock;

use hecs::{Entity, EntityMeta, World};

use crate::storage::location::recorded;

/// An `EntityMeta`, if the compiler has left its fields in hecs's order.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
struct Record {
    generation: u32,
    archetype: u32,
    row: u32,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct EntityRecords<'w>(&'w [Record]);

impl<'w> EntityRecords<'w> {
    /// It has no records if their layout is not recognised.
    #[inline]
    pub(crate) fn new(meta: &'w [EntityMeta]) -> Self {
        static IS_RECOGNISED: LazyLock<bool> =
            LazyLock::new(|| sample() == Some(Record { generation: 7, archetype: 2, row: 0 }));
        Self(if *IS_RECOGNISED { as_records(meta) } else { &[] })
    }

    /// The archetype's number and the row that are on record for `entity`. The row need not exist.
    #[inline(always)]
    pub(crate) fn get(self, entity: Entity) -> Option<(u32, u32)> {
        let record = self.0.get(entity.id() as usize)?;
        let is_current = u64::from(record.generation) == entity.to_bits().get() >> 32;
        is_current.then_some((record.archetype, record.row))
    }
}

fn as_records(meta: &[EntityMeta]) -> &[Record] {
    const { assert!(size_of::<EntityMeta>() == size_of::<Record>() && align_of::<EntityMeta>() == 4) };
    // SAFETY: three fields of 32 bits leave no room for padding.
    unsafe { slice::from_raw_parts(meta.as_ptr().cast(), meta.len()) }
}

/// The record of an entity whose three numbers differ.
fn sample() -> Option<Record> {
    let mut world = World::new();
    world.spawn((0_u8,));
    let entity = Entity::from_bits(7 << 32 | 1)?;
    world.spawn_at(entity, (0_u16,));
    as_records(recorded(&world, entity)?.2).get(1).copied()
}

#[cfg(test)]
mod tests {
    use hecs::World;

    use super::{EntityRecords, recorded};

    #[test]
    fn the_layout_is_recognised_and_only_current_handles_have_a_row() {
        let mut world = World::new();
        let [gone, moved, last] = [0_u8, 1, 2].map(|n| world.spawn((n,)));
        world.despawn(gone).unwrap();
        world.insert_one(moved, 'a').unwrap();
        let [recycled, new] = [(); 2].map(|()| world.reserve_entity());
        let records = EntityRecords::new(recorded(&world, last).unwrap().2);
        let found = [gone, moved, last, recycled, new].map(|entity| records.get(entity));
        assert_eq!(found, [None, Some((2, 0)), Some((1, 0)), Some((0, u32::MAX)), None]);
    }
}
