//! What `storage` relies on in the items that hecs hides from its docs, tested on hecs alone.

#![allow(unsafe_code, reason = "those items are unsafe to call")]

use std::any::TypeId;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;

use ebbtide::hecs::{Access, Archetype, Bundle, DynamicBundle, Entity, EntityBuilder, EntityMeta};
use ebbtide::hecs::{Fetch, MissingComponent, PreparedQuery, Query, TypeInfo, World};

use crate::common::{Counter, Dropper};

thread_local! {
    static PREPARED: Cell<usize> = const { Cell::new(0) };
    static FOUND: Cell<Option<NonNull<u8>>> = const { Cell::new(None) };
}

/// Gives the row that hecs has on record, and the number of its records.
#[derive(Clone)]
struct RowNumber;

impl Query for RowNumber {
    type Item<'w> = (usize, usize);
    type Fetch = Self;

    unsafe fn get<'w>(meta: &[EntityMeta], _: &Self, row: usize) -> Self::Item<'w> {
        (row, meta.len())
    }
}

// SAFETY: it reads no column.
unsafe impl Fetch for RowNumber {
    type State = ();

    fn dangling() -> Self {
        Self
    }

    fn access(_: &Archetype) -> Option<Access> {
        Some(Access::Iterate)
    }

    fn prepare(_: &Archetype) -> Option<()> {
        PREPARED.set(PREPARED.get() + 1);
        Some(())
    }

    fn execute(_: &Archetype, (): ()) -> Self {
        Self
    }

    fn borrow(_: &Archetype, (): ()) {}

    fn release(_: &Archetype, (): ()) {}

    fn for_each_borrow(_: impl FnMut(TypeId, bool)) {}
}

/// Hands over nothing. Spawned, it has the key of `(u32,)`. Removed, it looks for a `u32` and fails.
struct Hollow;

// SAFETY: the one test that spawns it has written its row.
unsafe impl DynamicBundle for Hollow {
    fn key(&self) -> Option<TypeId> {
        Some(TypeId::of::<(u32,)>())
    }

    fn with_ids<T>(&self, _: impl FnOnce(&[TypeId]) -> T) -> T {
        panic!("hecs asked for the ids of a known key")
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        panic!("hecs asked for the types of a known key")
    }

    unsafe fn put(self, _: impl FnMut(*mut u8, TypeInfo)) {}
}

// SAFETY: `get` moves nothing.
unsafe impl Bundle for Hollow {
    fn with_static_ids<T>(f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&[])
    }

    fn with_static_type_info<T>(f: impl FnOnce(&[TypeInfo]) -> T) -> T {
        f(&[])
    }

    unsafe fn get(
        mut find: impl FnMut(TypeInfo) -> Option<NonNull<u8>>,
    ) -> Result<Self, MissingComponent> {
        FOUND.set(find(TypeInfo::of::<u32>()));
        Err(MissingComponent::new::<Self>())
    }
}

/// Names a `Dropper`, and takes nothing.
struct Forgetful;

// SAFETY: it is never spawned.
unsafe impl DynamicBundle for Forgetful {
    fn with_ids<T>(&self, f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&[])
    }

    fn type_info(&self) -> Vec<TypeInfo> {
        Vec::new()
    }

    unsafe fn put(self, _: impl FnMut(*mut u8, TypeInfo)) {}
}

// SAFETY: `get` moves nothing.
unsafe impl Bundle for Forgetful {
    fn with_static_ids<T>(f: impl FnOnce(&[TypeId]) -> T) -> T {
        f(&[TypeId::of::<Dropper<0>>()])
    }

    fn with_static_type_info<T>(f: impl FnOnce(&[TypeInfo]) -> T) -> T {
        PREPARED.set(PREPARED.get() + 1);
        f(&[TypeInfo::of::<Dropper<0>>()])
    }

    unsafe fn get(
        _: impl FnMut(TypeInfo) -> Option<NonNull<u8>>,
    ) -> Result<Self, MissingComponent> {
        Ok(Self)
    }
}

fn row_of(world: &World, entity: Entity) -> usize {
    world.query_one::<RowNumber>(entity).get().unwrap().0
}

fn rows(world: &mut World) -> Vec<u32> {
    world.query_mut::<&u32>().into_iter().copied().collect()
}

#[test]
fn a_query_is_told_the_row_and_a_reserved_entity_has_none() {
    let mut world = World::new();
    let entities = [5_u32, 6, 7].map(|n| world.spawn((n,)));
    assert_eq!(world.query_one::<RowNumber>(entities[2]).get(), Ok((2, 3)));
    assert_eq!(row_of(&world, world.reserve_entity()), u32::MAX as usize);

    world.despawn(entities[0]).unwrap();
    let recycled = world.reserve_entity();
    assert!(world.contains(recycled) && world.query_one::<RowNumber>(recycled).get().is_err());
}

#[test]
fn the_state_of_a_fetch_is_the_index_of_its_type_and_only_entity_reads_the_records() {
    let mut world = World::new();
    world.spawn((1_u8, 2_u32, 3_u64));
    let archetype = world.archetypes().last().unwrap();
    let index = archetype.component_types().position(|id| id == TypeId::of::<u32>());
    assert_eq!(<&u32 as Query>::Fetch::prepare(archetype), index);
    assert_eq!(<&mut u32 as Query>::Fetch::prepare(archetype), index);
    let fetch = Fetch::execute(archetype, index.unwrap());
    // SAFETY: the row exists, and nothing else is using it.
    assert_eq!(*unsafe { <&mut u32>::get(&[], &fetch, 0) }, 2);
}

#[test]
fn archetypes_lie_in_a_row_and_a_prepared_query_notices_a_new_one_or_another_world() {
    let (mut query, mut worlds) = (PreparedQuery::<RowNumber>::new(), [World::new(), World::new()]);
    let mut is_prepared_for = |world: &mut World| {
        let _ = query.query_mut(world);
        PREPARED.replace(0) > 0
    };
    assert_eq!([0, 0, 1].map(|it| is_prepared_for(&mut worlds[it])), [true, false, true]);
    worlds[1].spawn((1_u8,));
    assert!(is_prepared_for(&mut worlds[1]));
    let addresses: Vec<_> = worlds[1].archetypes().map(std::ptr::from_ref).collect();
    assert_eq!(addresses[0].wrapping_add(1), addresses[1]);
}

#[test]
fn a_removal_that_fails_shows_a_column_and_a_spawn_with_a_known_key_takes_its_next_row() {
    let mut world = World::new();
    world.reserve::<(u32,)>(2);
    let first = world.spawn((5_u32,));
    assert!(world.remove::<Hollow>(first).is_err());
    // SAFETY: the column has room for two.
    unsafe { FOUND.get().unwrap().cast::<u32>().add(1).write(6) };
    world.spawn(Hollow);
    assert_eq!(rows(&mut world), [5, 6]);
}

#[test]
fn a_taken_entity_stays_if_it_is_forgotten_and_drops_nothing_once_it_is_put() {
    let (mut world, drops) = (World::new(), Counter::default());
    let entities = [5_u32, 6, 7].map(|n| world.spawn((n, Dropper::<0>(drops.clone(), false))));
    std::mem::forget(world.take(entities[0]).unwrap());
    assert_eq!(rows(&mut world), [5, 6, 7]);

    // SAFETY: each component is dropped once.
    unsafe { world.take(entities[0]).unwrap().put(|component, info| info.drop(component)) };
    assert_eq!((rows(&mut world), drops.get()), (vec![7, 6], 1));
    assert!(world.freelist().map(|it| it.id()).eq([entities[0].id()]));
}

#[test]
fn a_removal_drops_nothing_and_asks_for_its_types_once_for_each_archetype() {
    let (mut world, drops) = (World::new(), Counter::default());
    let dropper = || Dropper::<0>(drops.clone(), false);
    let entities =
        [world.spawn((dropper(),)), world.spawn((dropper(),)), world.spawn((dropper(), 5_u32))];
    let asked = entities.map(|entity| {
        let component = std::ptr::from_mut(world.query_one_mut::<&mut Dropper<0>>(entity).unwrap());
        // SAFETY: the removal forgets it.
        unsafe { component.drop_in_place() };
        world.remove::<Forgetful>(entity).unwrap();
        PREPARED.replace(0) > 0
    });
    assert_eq!(asked, [true, false, true]);
    assert_eq!(entities.map(|it| world.entity(it).unwrap().len()), [0, 0, 1]);
    drop(world);
    assert_eq!(drops.get(), 3);
}

#[test]
fn a_drop_that_panics_in_despawn_leaves_the_moved_entity_with_its_old_row() {
    let mut world = World::new();
    let [bomb, last] = [true, false].map(|it| world.spawn((Dropper::<0>(Counter::default(), it),)));
    assert!(catch_unwind(AssertUnwindSafe(|| world.despawn(bomb))).is_err());
    assert_eq!(row_of(&world, last), 1);
    assert_eq!(world.archetypes().last().unwrap().ids(), [last.id()]);
}

#[test]
fn insert_stores_the_new_component_though_the_old_one_panics() {
    let (mut world, drops) = (World::new(), Counter::default());
    let entity = world.spawn((Dropper::<0>(drops.clone(), true),));
    let new = Dropper::<0>(drops.clone(), false);
    assert!(catch_unwind(AssertUnwindSafe(|| world.insert_one(entity, new))).is_err());
    assert!(!world.get::<&Dropper<0>>(entity).unwrap().1 && drops.get() == 1);
}

#[test]
fn only_a_bundle_whose_type_decides_its_components_has_its_type_as_a_key() {
    assert_eq!((1_u8,).key(), Some(TypeId::of::<(u8,)>()));
    assert_eq!(EntityBuilder::new().add(1_u8).build().key(), None);
}

#[test]
fn a_type_that_a_bundle_repeats_is_next_to_itself_in_its_ids() {
    let places = <(u8, u64, i8, bool, u8)>::with_static_ids(|ids| {
        (0..ids.len()).filter(|&at| ids[at] == TypeId::of::<u8>()).collect::<Vec<_>>()
    });
    assert_eq!(places, [places[0], places[0] + 1]);
}

#[test]
fn a_builder_does_not_drop_what_it_has_put() {
    let (mut builder, drops) = (EntityBuilder::new(), Counter::default());
    // SAFETY: each component is dropped once.
    unsafe {
        builder.add(Dropper::<0>(drops.clone(), false)).build().put(|it, info| info.drop(it))
    };
    builder.clear();
    assert_eq!(drops.get(), 1);
}

#[test]
fn a_column_moves_only_when_the_ids_of_its_archetype_do() {
    let (mut world, mut moves) = (World::new(), 0);
    let first = world.spawn((0_u32,));
    let addresses = |world: &World| {
        let ids = world.archetypes().last().unwrap().ids().as_ptr().addr();
        (ids, std::ptr::from_ref(&*world.get::<&u32>(first).unwrap()).addr())
    };
    for n in 1..10_000_u32 {
        let before = addresses(&world);
        world.spawn((n,));
        let after = addresses(&world);
        assert_eq!(before.0 != after.0, before.1 != after.1);
        moves += usize::from(before != after);
    }
    assert!(moves > 3);
}

#[test]
fn the_handle_of_a_reserved_entity_can_be_found_from_its_id() {
    let mut world = World::new();
    let [_, gone] = [(); 2].map(|()| world.spawn(()));
    world.despawn(gone).unwrap();
    let reserved = world.reserve_entity();
    assert_eq!((reserved.id(), world.len(), world.freelist().len()), (gone.id(), 1, 0));
    // SAFETY: the entity is reserved, and so counts as being in the world.
    assert_eq!(unsafe { world.find_entity_from_id(gone.id()) }, reserved);
}
