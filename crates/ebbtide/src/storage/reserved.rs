//! The entities that hecs has promised and not yet made.

use hecs::{Entity, World};

use super::location::recorded;

const GENERATIONS_TRIED: u64 = 4096;

/// The entities that have been [reserved](World::reserve_entity) and that `world` has not flushed yet. A query meets
/// none of them, and the [free list](World::freelist) lacks their ids, so a copy of a world has to ask for them.
///
/// Linear in their number if none has a recycled id, and otherwise in the number of ids. If `world` has no other
/// entity, hecs does not tell how many ids it has, so they are tried: one that is above all free ids is found only
/// if it has been recycled fewer than 4,096 times.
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

    // New ids first, as in a flush. hecs does not tell the order of the others.
    let generations = 1..=if records.is_some() { 1 } else { GENERATIONS_TRIED };
    let reserved_as = |id| {
        let mut handles = generations.clone().filter_map(|it| Entity::from_bits(it << 32 | id));
        handles.find(|&it| world.contains(it))
    };
    let mut reserved: Vec<_> = (id_count as u64..).map_while(reserved_as).collect();
    if world.len() as usize + world.freelist().len() < id_count {
        let mut is_listed = vec![false; id_count];
        occupied().map(|&id| id as usize).chain(free()).for_each(|id| is_listed[id] = true);
        let unlisted = (0..).zip(is_listed).filter(|it| !it.1);
        // SAFETY: hecs has a record for the id, and this only reads the generation in that.
        let mut handles =
            unlisted.map(|(id, _)| unsafe { world.find_entity_from_id(id) }).peekable();
        // If not, a `set_freelist` has lost them. Asking for each would be quadratic.
        if handles.peek().is_some_and(|&it| world.contains(it)) {
            reserved.extend(handles);
        }
    }
    reserved
}
