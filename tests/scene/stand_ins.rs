//! What a game can do to a stream that has handed out entities before their turn.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ebbtide::hecs::Entity;
use ebbtide::{Budget, DependencyOrder, Obstacle, SnapshotOptions};
use ebbtide_scene::{Error, Stream};

use crate::common::explode;
use crate::game::{Game, Physics};
use crate::streams::{advance, start, step};

/// A level whose guard is there and aims at a chest that is not. Returns the guard, the chest and the wing.
fn half_a_level(game: &mut Game) -> (Stream<Physics>, [Entity; 3]) {
    let mut source = Game::new();
    let level = source.add(None, "level");
    let wing = source.add(Some(level), "wing");
    let [guard, _, chest] = ["guard", "door", "chest"].map(|label| source.add(Some(wing), label));
    source.add(Some(chest), "gold");
    source.add(Some(level), "tower");
    source.aim(guard, &[chest]);
    let mut stream = start(game, &source.prefab(level).unwrap());
    while stream.instance().get(guard).is_none() {
        step(game, &mut stream);
    }
    let copies = [guard, chest, wing].map(|it| stream.instance().get(it).unwrap());
    assert!(!game.world.satisfies::<&String>(copies[1]));
    (stream, copies)
}

fn finish(game: &mut Game, stream: &mut Stream<Physics>) -> String {
    assert!(advance(game, stream, Budget::steps(99)).unwrap() && stream.is_complete());
    game.swept();
    labels(game, stream.root())
}

fn labels(game: &Game, root: Entity) -> String {
    let label = |it| String::clone(&game.world.get::<&String>(it).unwrap());
    Vec::from_iter(game.subtree(root).into_iter().map(label)).join(" ")
}

#[test]
fn ending_a_stand_in_in_any_way_costs_only_its_subtree() {
    for way in 0..4 {
        let mut game = Game::new();
        let (mut stream, [_, chest, _]) = half_a_level(&mut game);
        match way {
            0 => _ = game.destroyed(chest),
            1 => game.engine.destroy(&mut game.world, chest).unwrap(),
            _ => game.world.despawn(chest).unwrap(),
        }
        if way == 3 {
            game.world.spawn_at(chest, ("heir".to_owned(),));
            game.engine.adopt(&mut game.world, chest).unwrap();
        }
        assert_eq!(finish(&mut game, &mut stream), "level wing guard door tower");
        assert_eq!(game.world.len(), 5 + u32::from(way == 3));
        assert!(way < 3 || labels(&game, chest) == "heir");
    }
}

#[test]
fn a_stand_in_goes_with_the_parent_that_it_would_have_had_unless_the_game_has_given_it_another() {
    for is_moved in [false, true] {
        let mut game = Game::new();
        let ((mut stream, [_, chest, wing]), bag) =
            (half_a_level(&mut game), game.add(None, "bag"));
        if is_moved {
            game.engine.reparent(&mut game.world, bag, chest).unwrap();
        }
        game.destroyed(wing);
        assert_eq!(finish(&mut game, &mut stream), "level tower");
        let expected = if is_moved { ("bag chest gold".into(), 5) } else { ("bag".into(), 3) };
        assert_eq!((labels(&game, bag), game.world.len()), expected);
    }
}

#[test]
fn what_is_unfinished_is_neither_captured_nor_transferred_wherever_it_has_been_moved() {
    let (mut game, mut other) = (Game::new(), Game::new());
    let (mut stream, [guard, chest, wing]) = half_a_level(&mut game);
    let (root, bag) = (stream.root(), game.add(None, "bag"));
    game.engine.reparent(&mut game.world, bag, wing).unwrap();
    game.schema.leave_out_all();
    let obstacle = Obstacle::Unfinished;
    for part in [root, wing, chest, bag] {
        assert_eq!(game.prefab(part).unwrap_err(), Error::Streaming(root));
        let refusal =
            game.engine.transfer(&mut game.world, part, &mut other.engine, &mut other.world);
        assert_eq!(refusal, Err(ebbtide::Error::CannotTransfer { obstacle, entity: root }));
    }
    assert_eq!(game.capture().unwrap_err(), Error::Streaming(root));
    assert_eq!(
        game.engine.snapshot(&game.world),
        Err(ebbtide::Error::CannotSave { obstacle, entity: Some(root) })
    );
    assert!(game.engine.snapshot_with(&game.world, SnapshotOptions::new().leave_out_all()).is_ok());

    assert_eq!(game.prefab(guard).unwrap().entity_count(), 1);
    game.engine.transfer(&mut game.world, guard, &mut other.engine, &mut other.world).unwrap();
    assert_eq!(finish(&mut game, &mut stream), "level tower");
    assert_eq!(labels(&game, bag), "bag wing door chest gold");
}

#[test]
fn a_panic_that_waits_for_the_next_sweep_is_not_a_streams_or_a_spawns_to_meet() {
    let mut game = Game::new();
    let (mut stream, [.., wing]) = half_a_level(&mut game);
    let [ship, ..] = game.ship();
    let prefab = game.prefab(ship).unwrap();
    game.world.insert_one(ship, DependencyOrder::new(|_, _, _, _| explode("order"))).unwrap();
    [wing, ship].into_iter().for_each(|it| game.engine.destroy(&mut game.world, it).unwrap());

    assert_eq!(advance(&mut game, &mut stream, Budget::steps(99)), Ok(true));
    game.physics.bad_mass = Some(7);
    assert!(catch_unwind(AssertUnwindSafe(|| game.spawn(&prefab))).is_err());
    assert_eq!(game.engine.sweep(&mut game.world, &mut game.physics).unwrap().failures().len(), 1);
    assert_eq!((labels(&game, stream.root()), game.world.len()), ("level tower".into(), 2));
}

#[test]
fn very_many_streams_at_once_cost_each_the_same() {
    let mut game = Game::new();
    let [ship, turret, barrel, _] = game.ship();
    game.aim(turret, &[barrel]);
    let prefab = game.prefab(turret).unwrap();
    game.destroyed(ship);
    let streams: Vec<_> = (0..30_000).map(|_| start(&mut game, &prefab)).collect();
    for (number, mut stream) in streams.into_iter().enumerate() {
        match number % 2 {
            0 => assert!(step(&mut game, &mut stream)),
            _ => game.engine.destroy(&mut game.world, stream.root()).unwrap(),
        }
    }
    game.swept();
    assert_eq!(game.world.len(), 30_000);
}

#[test]
fn another_world_is_refused_and_ends_nothing() {
    let (mut game, mut other) = (Game::new(), Game::new());
    let (mut stream, _) = half_a_level(&mut game);
    let refusal =
        stream.advance(&mut game.engine, &mut other.world, &mut game.physics, Budget::steps(1));
    assert_eq!(refusal, Err(ebbtide::Error::OtherEngine(stream.root()).into()));
    assert_eq!(finish(&mut game, &mut stream), "level wing guard door chest gold tower");
}

#[test]
fn the_stand_ins_of_a_dropped_stream_go_with_its_root_also_after_a_save_or_a_transfer() {
    for way in 0..5 {
        let (mut game, mut other) = (Game::new(), Game::new());
        let root = half_a_level(&mut game).0.root();
        let checkpoint = game.capture().unwrap();
        #[cfg(feature = "serde")]
        let checkpoint = crate::common::through_file(way, &game.schema, &checkpoint);
        if way < 3 {
            game = Game::new();
            game.restore(&checkpoint).unwrap();
        }
        let prefab = game.prefab(root).unwrap();
        if way % 2 == 0 {
            game.engine.destroy_now(&mut game.world, &mut game.physics, root).unwrap();
        } else {
            let stranger = other.spawn(&prefab).unwrap().root();
            let moved =
                game.engine.transfer(&mut game.world, root, &mut other.engine, &mut other.world);
            assert!(other.capture().is_ok());
            other.destroyed(moved.unwrap().root());
            assert_eq!(
                (labels(&other, stranger), game.swept()),
                ("level wing guard".into(), String::new())
            );
        }
        assert_eq!((game.world.len(), game.engine.audit(&game.world)), (0, vec![]));
    }
}

#[test]
fn a_save_at_any_point_of_the_tidying_replays_step_for_step() {
    for (slices, is_despawned) in (0..25).flat_map(|it| [(it, false), (it, true)]) {
        let mut game = Game::new();
        let root = half_a_level(&mut game).0.root();
        match is_despawned {
            true => game.world.despawn(root).unwrap(),
            false => game.engine.destroy_deferred(root),
        }
        let slice = |game: &mut Game| {
            game.engine.sweep_within(&mut game.world, &mut game.physics, Budget::steps(1)).unwrap()
        };
        // So that a slice can end after it has asked for the stand-ins, and before it has got to them.
        game.engine.destroy_deferred(Entity::DANGLING);
        (0..slices).for_each(|_| _ = slice(&mut game));
        let Ok(checkpoint) = game.capture() else { continue };
        let expected = [(); 30].map(|()| slice(&mut game));
        game.restore(&checkpoint).unwrap();
        assert_eq!([(); 30].map(|()| slice(&mut game)), expected, "after {slices}");
    }
}

#[test]
fn a_stream_whose_root_is_left_out_blocks_no_save() {
    struct Preview;
    let mut game = Game::new();
    let (stream, _) = half_a_level(&mut game);
    game.world.insert_one(stream.root(), Preview).unwrap();
    game.schema.leave_out_entities_with::<Preview>();
    assert_eq!(game.capture().unwrap().entity_count(), 0);
}

#[test]
fn a_stream_that_is_cancelled_in_the_background_tidies_there_and_within_the_budget() {
    for is_dropped in [false, true] {
        let (mut source, mut game) = (Game::new(), Game::new());
        let level = source.add(None, "level");
        let trees: Vec<_> = (0..5000).map(|_| source.add(Some(level), "tree")).collect();
        source.aim(level, &trees);
        let mut stream = Some(start(&mut game, &source.prefab(level).unwrap()));
        game.engine.destroy_in_background(stream.as_ref().unwrap().root());
        stream.take_if(|_| is_dropped);
        let mut frames = 0;
        while !game.world.is_empty() {
            let shot = game.add(None, "shot");
            game.engine.destroy(&mut game.world, shot).unwrap();
            let report =
                game.engine.sweep_within(&mut game.world, &mut game.physics, Budget::steps(100));
            assert!(report.unwrap().destroyed() <= 100 && !game.world.contains(shot));
            let before = game.world.len();
            assert!(stream.iter_mut().all(|it| step(&mut game, it)) && game.world.len() == before);
            frames += 1;
        }
        assert!(frames > 50);
    }
}
