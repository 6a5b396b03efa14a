//! Giving up the ids of a level that has been unloaded.

use ebbtide::hecs::Entity;

use crate::game::Game;

#[test]
fn a_game_plays_on_alike_with_few_ids() {
    let mut game = Game::new();
    let (camera, level) = (game.add(None, "camera"), game.add(None, "level"));
    let rocks = game.engine.spawn_children(&mut game.world, level, vec![(); 20_000]).unwrap();
    let [ship, ..] = game.ship();
    let [low, high] = [Iterator::min, Iterator::max].map(|pick| *pick(rocks.iter()).unwrap());
    game.aim(camera, &[ship, low, high]);
    game.destroyed(level);
    let (expected, whole) = (game.describe(ship), game.capture().unwrap());

    let (scene, moved) =
        game.schema.capture_compact(&game.engine, &game.world, &game.physics).unwrap();
    game.restore(&scene).unwrap();
    assert_eq!((game.swept().as_str(), game.physics.count()), ("", 2));
    assert_eq!(game.world.freelist().len(), 1024 + 7);
    assert_eq!(game.describe(moved[&ship]), expected);
    let camera = moved.get(&camera).copied().unwrap_or(camera);
    assert_eq!(game.targets(camera), [moved[&ship], low, Entity::DANGLING]);
    let newer: Vec<_> = game.world.spawn_batch(vec![(); 2000]).collect();
    assert!(!newer.contains(&low));

    let log = game.destroyed(moved[&ship]);
    game.restore(&whole).unwrap();
    assert_eq!(game.destroyed(ship), log);
}

#[test]
fn a_world_with_few_free_ids_keeps_them_all() {
    let mut game = Game::new();
    let [_, [wreck, ..]] = [(); 2].map(|()| game.ship());
    game.destroyed(wreck);
    let (scene, _) = game.schema.capture_compact(&game.engine, &game.world, &game.physics).unwrap();
    game.restore(&scene).unwrap();
    let before: Vec<_> = game.world.freelist().collect();
    let (scene, moved) =
        game.schema.capture_compact(&game.engine, &game.world, &game.physics).unwrap();
    game.restore(&scene).unwrap();
    assert_eq!((Vec::from_iter(game.world.freelist()), moved.len()), (before, 0));
}
