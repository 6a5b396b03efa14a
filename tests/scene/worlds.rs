//! Capturing a whole world, and restoring it.

use ebbtide::hecs::Entity;
use ebbtide::{Engine, Obstacle};
use ebbtide_di::{Context, Registry};
use ebbtide_scene::Error;

use crate::game::Game;

fn query_order(game: &Game) -> Vec<Entity> {
    game.world.iter().map(|it| it.entity()).collect()
}

#[test]
fn a_restore_gives_the_same_handles_rows_archetypes_and_later_ids() {
    let mut game = Game::new();
    game.schema.add::<u8>();
    // It leaves an empty archetype before the ship's.
    let gone = game.world.spawn((1_u8,));
    let ([ship, turret, ..], _plain) = (game.ship(), game.world.spawn(("plain".to_owned(),)));
    game.world.despawn(gone).unwrap();
    game.engine.destroy(&mut game.world, turret).unwrap();
    let checkpoint = game.capture().unwrap();
    let play = |game: &mut Game| {
        let (described, spawned) = (game.describe(ship), game.world.spawn((2_u8,)));
        (
            described,
            spawned,
            query_order(game),
            game.swept(),
            game.add(None, "new"),
            query_order(game),
        )
    };
    let expected = play(&mut game);
    for mut game in [game, Game::new()] {
        game.restore(&checkpoint).unwrap();
        assert_eq!((game.physics.log.len(), play(&mut game)), (0, expected.clone()));
    }
}

#[test]
fn resources_are_made_again_and_the_next_sweep_releases_the_old_ones() {
    let mut game = Game::new();
    let [ship, .., hull] = game.ship();
    game.restore(&game.capture().unwrap()).unwrap();
    assert_eq!(game.physics.count(), 4);
    assert_eq!(game.swept(), "");
    assert_eq!(game.physics.bodies, [None, None, Some((100, ship)), Some((7, hull))]);
}

#[test]
fn entities_that_are_left_out_take_their_descendants_along_and_leave_dead_handles() {
    struct Particle;
    struct Unlisted;
    let mut game = Game::new();
    game.schema.leave_out_entities_with::<Particle>();
    let ([ship, turret, barrel, _], plain) = (game.ship(), game.world.spawn((Particle, Unlisted)));
    game.world.insert_one(turret, Particle).unwrap();
    game.world.insert_one(barrel, Unlisted).unwrap();
    game.engine.register_destructor(&mut game.world, barrel, |_| ()).unwrap();
    assert_eq!(game.prefab(ship).unwrap().entity_count(), 4);

    game.restore(&game.capture().unwrap()).unwrap();
    assert_eq!(
        (game.world.len(), game.subtree(ship).len(), game.engine.audit(&game.world)),
        (4, 4, vec![])
    );
    let free = game.world.freelist().len();
    let new: Vec<_> = (0..free).map(|_| game.world.spawn(())).collect();
    for old in [turret, barrel, plain] {
        assert!(!game.world.contains(old) && new.iter().any(|it| it.id() == old.id()));
    }
}

#[test]
fn a_tree_is_no_world_and_a_world_no_tree() {
    let mut game = Game::new();
    let [ship, ..] = game.ship();
    let (prefab, checkpoint) = (game.prefab(ship).unwrap(), game.capture().unwrap());
    assert!(game.restore(&prefab).unwrap_err().to_string().contains("`spawn`"));
    assert!(game.spawn(&checkpoint).unwrap_err().to_string().contains("`restore`"));
    let Game { engine, world, physics, .. } = &mut game;
    assert_eq!(
        (checkpoint.stream(engine, world, physics).unwrap_err(), world.len()),
        (Error::NotATree, 6)
    );
}

#[test]
fn an_open_container_is_neither_captured_nor_replaced() {
    let mut game = Game::new();
    let [ship, ..] = game.ship();
    let checkpoint = game.capture().unwrap();
    let root = Context::root(&mut game.engine, &mut game.world, &Registry::new());
    game.engine.attach(&mut game.world, root.entity(), ship).unwrap();
    let refusals =
        [game.capture().err(), game.prefab(root.entity()).err(), game.restore(&checkpoint).err()];
    assert!(refusals.iter().all(|it| *it == Some(Error::Pinned(root.entity()))), "{refusals:?}");
    assert_eq!((game.prefab(ship).unwrap().entity_count(), game.physics.count()), (6, 2));
}

#[test]
fn what_the_engine_would_not_bring_back_is_refused() {
    let mut game = Game::new();
    let [_, _, barrel, _] = game.ship();
    let foreign = Engine::new().spawn(&mut game.world, ());
    assert_eq!(game.capture().unwrap_err(), ebbtide::Error::OtherEngine(foreign).into());
    game.world.despawn(foreign).unwrap();

    game.world.remove_one::<ebbtide::Lifecycle>(barrel).unwrap();
    let refusal = ebbtide::Error::CannotSave { obstacle: Obstacle::Closure, entity: Some(barrel) };
    assert_eq!(game.capture().unwrap_err(), refusal.into());
}
