//! The entities that hecs has promised and not yet made.

use hecs::{Entity, World};

use super::location::recorded;

/// The entities that have been [reserved](World::reserve_entity) and that `world` has not flushed yet. A query meets
/// none of them, and the [free list](World::freelist) lacks their ids, so a copy of a world has to ask for them.
///
/// O(1) if none has a recycled id, and otherwise linear in the number of ids. If no other entity is left in `world`,
/// hecs does not tell how many ids it has, and recycled ones above all free ones are not found.
///
/// ```
/// let mut world = ebbtide::hecs::World::new();
/// let [gone, _] = [(); 2].map(|()| world.spawn(()));
/// world.despawn(gone).unwrap();
/// let [recycled, new] = [(); 2].map(|()| world.reserve_entity());
/// assert_eq!(ebbtide::reserved_entities(&world), [new, recycled]);
/// ```
#[must_use]
pub fn reserved_entities(world: &World) -> Vec<Entity> {
    let occupied = || world.archetypes().flat_map(|it| it.ids());
    let records = world.query::<Entity>().iter().find_map(|it| Some(recorded(world, it)?.2.len()));
    let free = || world.freelist().map(|it| it.id() as usize);
    let id_count = records.unwrap_or_else(|| free().max().map_or(0, |highest| highest + 1));

    // In the order of a flush, as far as that can be told.
    let new = (id_count as u64..).map_while(|id| Entity::from_bits(1 << 32 | id));
    let mut reserved: Vec<_> = new.take_while(|&it| world.contains(it)).collect();
    if world.len() as usize + world.freelist().len() < id_count {
        let mut is_listed = vec![false; id_count];
        occupied().map(|&id| id as usize).chain(free()).for_each(|id| is_listed[id] = true);
        let unlisted = (0..).zip(is_listed).filter(|it| !it.1);
        // SAFETY: hecs has a record for the id, and this only reads the generation in that.
        let handles = unlisted.map(|(id, _)| unsafe { world.find_entity_from_id(id) });
        reserved.extend(handles.filter(|&it| world.contains(it)));
    }
    reserved
}
