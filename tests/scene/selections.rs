//! Several trees as one scene, undo, and what is about to be destroyed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Commands, Lifecycle, Obstacle};
use ebbtide_scene::{Error, Scene};

use crate::game::{Game, Physics};
use crate::streams::{advance, start};

fn selection(game: &Game, roots: &[Entity]) -> Result<Scene<Physics>, Error> {
    game.schema.capture_trees(&game.engine, &game.world, &game.physics, roots)
}

#[test]
fn references_between_trees_follow_the_copy_and_a_root_below_another_counts_once() {
    for way in 0..8 {
        let mut game = Game::new();
        let ([ship, turret, ..], mine) = (game.ship(), game.add(None, "mine"));
        let plain = game.world.spawn(("plain".to_owned(),));
        game.give_body(plain, 3);
        for (from, to) in [(plain, mine), (mine, turret), (turret, plain)] {
            game.aim(from, &[to]);
        }
        let mut roots = [turret, plain, ship, mine, ship];
        roots.rotate_left(way % 2 * 2);
        let scene = selection(&game, &roots).unwrap();
        #[cfg(feature = "serde")]
        let scene =
            if way < 6 { crate::common::through_file(way, &game.schema, &scene) } else { scene };

        let mut stream = start(&mut game, &scene);
        while !advance(&mut game, &mut stream, Budget::steps(2)).unwrap() {}
        for copy in [stream.instance().clone(), game.spawn(&scene).unwrap()] {
            let mut roots: Vec<_> = copy.roots().collect();
            assert_eq!((roots[0], copy.iter().count()), (copy.root(), 8));
            roots.rotate_right(way % 2);
            let [new_plain, new_ship, new_mine] = roots[..] else { panic!("{roots:?}") };
            assert_eq!(game.describe(new_ship), game.describe(ship));
            let new_turret = game.subtree(new_ship)[1];
            let targets = [new_plain, new_mine, new_turret].map(|it| game.targets(it)[0]);
            assert_eq!(targets, [new_mine, new_turret, new_plain]);
            assert!(!game.world.satisfies::<&Lifecycle>(new_plain));
        }
        assert_eq!((game.world.len(), game.physics.count()), (24, 9));
    }
}

#[test]
fn a_stream_whose_first_root_is_plain_leaves_nothing_when_it_fails_or_that_goes() {
    for fails in [false, true] {
        let (mut source, mut game) = (Game::new(), Game::new());
        let ([ship, .., hull], plain) = (source.ship(), source.world.spawn(()));
        source.aim(plain, &[hull]);
        let mut stream = start(&mut game, &selection(&source, &[plain, ship]).unwrap());
        if fails {
            game.physics.bad_mass = Some(7);
            let finish = AssertUnwindSafe(|| advance(&mut game, &mut stream, Budget::steps(99)));
            assert!(catch_unwind(finish).is_err());
        } else {
            game.world.despawn(stream.root()).unwrap();
            assert_eq!(advance(&mut game, &mut stream, Budget::steps(99)), Ok(true));
            game.swept();
        }
        assert_eq!((game.world.len(), game.physics.count(), stream.is_complete()), (0, 0, false));
    }
}

#[test]
fn a_plain_stand_in_is_not_captured_and_goes_with_the_root() {
    let (mut source, mut game) = (Game::new(), Game::new());
    let (root, plain) = (source.add(None, "root"), source.world.spawn(("plain".to_owned(),)));
    source.aim(root, &[plain]);
    let stream = start(&mut game, &selection(&source, &[root, plain]).unwrap());
    let stand_in = stream.instance().get(plain).unwrap();
    assert_eq!(selection(&game, &[stand_in]).unwrap_err(), Error::Streaming(stream.root()));
    game.destroyed(stream.root());
    assert!(game.world.is_empty());
}

#[test]
fn a_command_that_may_save_something_from_the_doomed_is_an_obstacle() {
    let mut game = Game::new();
    let chunk = game.add(None, "chunk");
    let chest = game.add(Some(chunk), "chest");
    let (coin, mut commands) = (game.add(Some(chest), "coin"), Commands::new());
    commands.reparent(chunk, coin);
    commands.destroy(chest);
    game.engine.submit(commands);
    let refusal = ebbtide::Error::CannotSave { obstacle: Obstacle::Command, entity: Some(coin) };
    assert_eq!(game.prefab(chunk).unwrap_err(), refusal.into());
    game.swept();
    assert_eq!(game.prefab(chunk).unwrap().entity_count(), 2);
}

#[test]
fn a_selection_needs_a_root_that_stays() {
    let mut game = Game::new();
    let [ship, turret, barrel, hull] = game.ship();
    game.engine.destroy_deferred(turret);
    assert_eq!(selection(&game, &[barrel, hull]).unwrap().entity_count(), 1);
    assert_eq!(selection(&game, &[barrel]).unwrap_err(), ebbtide::Error::Destroying(barrel).into());
    assert_eq!(selection(&game, &[]).unwrap_err(), Error::NoRoots);
    game.swept();
    assert_eq!(
        selection(&game, &[ship, turret]).unwrap_err(),
        ebbtide::Error::Destroyed(turret).into()
    );
}

#[test]
fn redirecting_to_a_copy_completes_an_undo() {
    let mut game = Game::new();
    let ([ship, turret, ..], missile) = (game.ship(), game.add(None, "missile"));
    game.aim(missile, &[turret, missile]);
    let (deleted, expected) = (selection(&game, &[ship]).unwrap(), game.describe(ship));
    game.destroyed(ship);
    let copy = game.spawn(&deleted).unwrap();
    game.schema.redirect(&mut game.world, &copy);
    assert_eq!(
        (game.targets(missile), game.describe(copy.root())),
        (vec![copy.get(turret).unwrap(), missile], expected)
    );
}

#[test]
fn a_tree_leaves_out_what_a_sweep_is_going_to_destroy_and_a_world_keeps_the_request() {
    for way in 0..6 {
        let mut game = Game::new();
        let chunk = game.add(None, "chunk");
        let coin = game.add(Some(chunk), "coin");
        game.add(Some(coin), "glow");
        let (Game { engine, world, .. }, mut commands) = (&mut game, Commands::new());
        match way {
            0 => engine.destroy_deferred(coin),
            1 => engine.destroy_in_background(coin),
            2 => commands.destroy(coin),
            3 => commands.destroy_in_background(coin),
            4 => drop(engine.own(world, coin)),
            _ => engine.destroy_after(world, coin, Duration::ZERO).unwrap(),
        }
        engine.submit(commands);
        assert_eq!([chunk, coin].map(|it| game.prefab(it).unwrap().entity_count()), [1, 2]);
        game.restore(&game.capture().unwrap()).unwrap();
        assert_eq!(game.swept(), "coin glow ~glow ~coin");
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_file_with_several_roots_has_to_mark_each() {
    let root = r#""components": {"ebbtide::Root": {}}"#;
    let plain = r#""components": {"ebbtide::Root": {"plain": true}}"#;
    for (entities, expected) in [
        (format!("{{{root}}}, {{{plain}}}"), Ok(2)),
        (format!("{{{root}}}, {{}}"), Err("give each root the component")),
        (format!(r#"{{"id": 1}}, {{"parent": 1, {root}}}"#), Err("both a parent and")),
        (format!(r#"{{"id": 1, {plain}}}, {{"parent": 1}}"#), Err("which is a plain entity")),
        (format!(r#"{{"timer": 1.0, {plain}}}"#), Err("can have no timer")),
    ] {
        let file = format!(r#"{{"entities": [{entities}]}}"#);
        match (crate::common::read_scene("json", &Game::new().schema, file.as_bytes()), expected) {
            (Err(error), Err(cause)) => assert!(error.contains(cause), "{error}"),
            (outcome, expected) => {
                assert_eq!(outcome.map(|it| it.entity_count()), expected.map_err(String::from))
            }
        }
    }
}
