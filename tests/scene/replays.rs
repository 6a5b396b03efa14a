//! A restored world is whole, and plays on as the captured one did.

use std::any::TypeId;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Engine, Obstacle};
use ebbtide_scene::{Error, Schema};

use crate::game::Game;
use crate::streams::{advance, start};

fn ids(world: &World) -> Vec<u32> {
    let all = world.iter().map(|it| it.entity()).chain(world.freelist());
    let mut ids: Vec<_> = all.map(Entity::id).collect();
    ids.sort_unstable();
    ids
}

#[test]
fn what_was_reserved_is_in_use_after_a_restore_and_later_ids_are_the_same() {
    let cases = [(1, 0), (3, 0), (3, 1), (3, 2)].into_iter().flat_map(|it| [(it, 1), (it, 2)]);
    for ((count, gone), reserved) in cases {
        let (mut engine, mut world, schema) = (Engine::new(), World::new(), Schema::new());
        let all = engine.spawn_batch(&mut world, vec![(); count]);
        engine.destroy_now(&mut world, &mut (), all[gone]).unwrap();
        let reserved: Vec<_> = world.reserve_entities(reserved).collect();
        let checkpoint = schema.capture(&engine, &world, &()).unwrap();
        let (next, expected) = (world.spawn(()), ids(&world));

        checkpoint.restore(&mut engine, &mut world, &mut ()).unwrap();
        assert_eq!((world.spawn(()), ids(&world)), (next, expected));
        assert!(reserved.iter().all(|&it| world.contains(it)) && !world.contains(all[gone]));
        world.spawn_at(reserved[0], (1_u8,));
    }
}

#[cfg(feature = "serde")]
#[test]
fn an_id_that_was_cut_from_a_file_is_free_and_its_handle_names_no_later_entity() {
    let (mut engine, mut world, schema) = (Engine::new(), World::new(), Schema::new());
    let [_, cut, _] = [(); 3].map(|()| world.spawn(()));
    let mut file = serde_json::to_value(schema.capture(&engine, &world, &()).unwrap()).unwrap();
    file["entities"].as_array_mut().unwrap().remove(1);
    schema.read(file).unwrap().restore(&mut engine, &mut world, &mut ()).unwrap();
    assert_eq!((ids(&world), world.len()), (vec![0, 1, 2], 2));
    assert_eq!((world.spawn(()).id(), world.contains(cut)), (cut.id(), false));
}

#[test]
fn streams_before_and_after_a_checkpoint_change_no_replay() {
    let (mut source, mut game) = (Game::new(), Game::new());
    // A used world has archetypes of unlisted types.
    game.world = World::new();
    game.schema.require_exact_replay();
    let [ship, ..] = source.ship();
    let prefab = source.prefab(ship).unwrap();
    let play = |game: &mut Game| {
        let mut stream = start(game, &prefab);
        let mut orders = Vec::new();
        while !advance(game, &mut stream, Budget::steps(1)).unwrap() {
            let late = game.world.spawn((String::new(),));
            game.aim(late, &[]);
            orders.push(Vec::from_iter(game.world.iter().map(|it| it.entity())));
        }
        (orders, game.world.archetypes().len())
    };
    play(&mut game);
    let checkpoint = game.capture().unwrap();
    let expected = play(&mut game);
    game.restore(&checkpoint).unwrap();
    assert_eq!(play(&mut game), expected);
}

#[test]
fn an_exact_replay_refuses_each_type_that_a_restore_would_not_bring_back() {
    for (way, stays) in (0..4).flat_map(|way| [(way, false), (way, true)]) {
        let (mut engine, mut world, mut schema) = (Engine::new(), World::new(), Schema::new());
        schema.add::<u8>();
        schema.require_exact_replay();
        match way {
            0 => schema.skip::<char>(),
            1 => schema.leave_out_entities_with::<char>(),
            2 => schema.skip_unlisted(),
            _ => {}
        }
        let entity = engine.spawn(&mut world, (1_u8,));
        assert!(schema.capture(&engine, &world, &()).is_ok());
        world.insert_one(entity, 'x').unwrap();
        if !stays {
            world.remove_one::<char>(entity).unwrap();
        }
        match schema.capture(&engine, &world, &()).unwrap_err() {
            Error::Inexact { entity: named, id, beside, .. } => {
                assert_eq!(
                    (named, id, beside),
                    (stays.then_some(entity), TypeId::of::<char>(), vec!["u8"])
                );
            }
            other => assert!(way == 3 && stays && matches!(other, Error::Unlisted { .. })),
        }
    }
}

#[test]
fn an_exact_replay_leaves_out_no_obstacle_and_no_archetype_from_a_file() {
    let (mut engine, mut world, mut schema) = (Engine::new(), World::new(), Schema::new());
    schema.add::<u8>();
    schema.leave_out_all();
    schema.require_exact_replay();
    let entity = engine.build(&mut world, (1_u8,)).destructor(|_| ()).id();
    let refusal = ebbtide::Error::CannotSave { obstacle: Obstacle::Closure, entity: Some(entity) };
    assert_eq!(schema.capture(&engine, &world, &()).unwrap_err(), refusal.into());

    engine.destroy_now(&mut world, &mut (), entity).unwrap();
    let _checkpoint = schema.capture(&engine, &world, &()).unwrap();
    #[cfg(feature = "serde")]
    assert!(serde_json::to_string(&_checkpoint).unwrap_err().to_string().contains("`u8`"));
}

#[test]
fn a_particle_that_is_dying_and_held_blocks_no_save() {
    struct Particle;
    let mut game = Game::new();
    game.schema.leave_out_entities_with::<Particle>();
    let [_, turret, barrel, _] = game.ship();
    game.world.insert_one(turret, Particle).unwrap();
    let _hold = game.engine.hold(&game.world, barrel).unwrap();
    game.destroyed(turret);
    game.restore(&game.capture().unwrap()).unwrap();
    assert_eq!(
        (game.swept(), game.world.len(), game.engine.audit(&game.world)),
        (String::new(), 4, vec![])
    );
}
