//! Capturing a tree, and spawning it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use allocation_counter::measure;
use ebbtide::hecs::World;
use ebbtide::{Engine, Name, Obstacle, SharedDestructor};
use ebbtide_scene::{Error, Scene, Schema};

use crate::common::explode;
use crate::game::Game;

const ORDER: &str =
    "ship turret barrel hull atlas device ~device ~atlas ~hull ~barrel ~turret ~ship";

#[test]
fn a_component_that_is_neither_added_nor_skipped_is_an_error_that_names_its_entity() {
    struct Cache;
    let mut game = Game::new();
    let [ship, _, barrel, _] = game.ship();
    game.world.insert(barrel, (Cache, Name::new("needs no entry"))).unwrap();
    for refusal in [game.prefab(ship).unwrap_err(), game.capture().unwrap_err()] {
        let id = std::any::TypeId::of::<Cache>();
        assert!(
            matches!(refusal, Error::Unlisted { entity, id: it, .. } if entity == barrel && it == id)
        );
        assert!(
            [&format!("{barrel:?}"), "String", "Schema::add"]
                .iter()
                .all(|it| refusal.to_string().contains(it))
        );
    }

    game.schema.skip::<Cache>();
    let copy = game.spawn(&game.prefab(ship).unwrap()).unwrap().get(barrel).unwrap();
    assert!(!game.world.satisfies::<&Cache>(copy));
    assert_eq!(game.world.get::<&Name>(copy).unwrap().as_str(), "needs no entry");
}

#[test]
fn one_error_counts_every_unlisted_type_unless_they_are_all_skipped() {
    let mut game = Game::new();
    let [ship, turret, barrel, hull] = game.ship();
    game.world.insert(turret, (1_u8, 2_u16)).unwrap();
    game.world.insert(barrel, (1_u8,)).unwrap();
    game.world.insert(hull, (3_u32,)).unwrap();
    for refusal in [game.prefab(ship).unwrap_err(), game.capture().unwrap_err()] {
        let text = refusal.to_string();
        assert!(matches!(refusal, Error::Unlisted { others, .. } if others.len() == 2));
        assert!(text.starts_with("3 types") && text.contains(&format!("{hull:?}")), "{text}");
    }

    game.schema.skip_unlisted();
    ebbtide::hecs::ChangeTracker::<String>::new().track(&mut game.world);
    game.restore(&game.capture().unwrap()).unwrap();
    assert_eq!((game.world.len(), game.world.entity(barrel).unwrap().len()), (6, 5));
    game.world.insert_one(hull, ebbtide::Pinned).unwrap();
    assert_eq!(game.capture().unwrap_err(), Error::Pinned(hull));
}

#[test]
fn a_leak_report_names_the_line_that_spawned_or_streamed() {
    let (mut source, mut game) = (Game::new(), Game::new());
    let [ship, ..] = source.ship();
    let (prefab, Game { engine, world, physics, .. }) = (source.prefab(ship).unwrap(), &mut game);
    engine.set_tracking(true);
    let (_, spawned) = (prefab.spawn(engine, world, physics), line!());
    let (mut stream, streamed) = (prefab.stream(engine, world, physics).unwrap(), line!());
    stream.advance(engine, world, physics, ebbtide::Budget::steps(2)).unwrap();
    let report = engine.survivors(world).to_string();
    let counts =
        [spawned, streamed].map(|line| report.matches(&format!("{}:{line}:", file!())).count());
    assert_eq!(counts, [6, world.len() as usize - 6], "{report}");
}

#[test]
fn an_entity_with_very_many_callbacks_has_each_once() {
    let (mut engine, mut world, mut calls) =
        (Engine::<Vec<usize>>::default(), World::new(), Vec::new());
    let all: Vec<_> = (0..100_000)
        .map(|n| SharedDestructor::<Vec<usize>>::new(move |t| t.context().push(n)))
        .collect();
    all.iter().enumerate().for_each(|(n, it)| engine.name_destructor(&n.to_string(), it).unwrap());
    let root = engine.spawn(&mut world, ());
    engine
        .register_all_shared(&mut world, root, all[..3].iter().chain(&all), &all[99_999..])
        .unwrap();
    let prefab = Schema::default().capture_tree(&engine, &world, &calls, root).unwrap();
    let copy = prefab.spawn(&mut engine, &mut world, &mut calls).unwrap();
    engine.destroy_now(&mut world, &mut calls, copy.root()).unwrap();
    assert!(calls.into_iter().eq(0..100_000));
}

#[test]
fn what_a_snapshot_refuses_is_refused_with_the_same_way_out() {
    for obstacle in [Obstacle::Closure, Obstacle::Hold, Obstacle::OwningHandle, Obstacle::Command] {
        let mut game = Game::new();
        let [ship, turret, ..] = game.ship();
        let (Game { engine, world, .. }, mut commands) = (&mut game, ebbtide::Commands::new());
        let _tie: Box<dyn std::any::Any> = match obstacle {
            Obstacle::Closure => Box::new(engine.register_destructor(world, turret, |_| ())),
            Obstacle::Hold => Box::new(engine.hold(world, turret)),
            Obstacle::OwningHandle => Box::new(engine.own(world, turret)),
            _ => {
                commands.detach(turret);
                Box::new(())
            }
        };
        engine.submit(commands);
        let refusal = Error::Engine(ebbtide::Error::CannotSave { obstacle, entity: Some(turret) });
        assert!(
            refusal.to_string().contains(&format!("`Schema::leave_out(Obstacle::{obstacle:?})`"))
        );
        assert_eq!(
            [game.prefab(ship).unwrap_err(), game.capture().unwrap_err()],
            [refusal.clone(), refusal]
        );
        game.schema.leave_out(obstacle);
        assert_eq!(
            [game.prefab(ship), game.capture()].map(|it| it.unwrap().entity_count()),
            [6, 6]
        );
    }
}

#[test]
fn a_copy_has_all_that_the_original_had_in_any_world_and_after_it_has_gone() {
    let (mut game, mut other) = (Game::new(), Game::new());
    let [ship, ..] = game.ship();
    let (prefab, expected) = (game.prefab(ship).unwrap(), game.describe(ship));
    assert_eq!(game.destroyed(ship), ORDER);
    for game in [&mut game, &mut other] {
        let copies = [(); 2].map(|()| game.spawn(&prefab).unwrap().root());
        assert_eq!((game.world.len(), game.physics.count()), (12, 4));
        for copy in copies {
            assert_eq!(
                (game.describe(copy), game.destroyed(copy)),
                (expected.clone(), ORDER.into())
            );
        }
        assert_eq!((game.world.len(), game.physics.count()), (0, 0));
    }
}

#[test]
fn random_trees_are_copied_whole() {
    for seed in 0..200 {
        let (mut game, mut random) = (Game::new(), fastrand::Rng::with_seed(seed));
        let root = game.random_tree(&mut random, 1 + seed as usize % 40);
        let prefab = game.prefab(root).unwrap();
        #[cfg(feature = "serde")]
        let prefab = crate::common::through_file(seed as usize, &game.schema, &prefab);
        let copy = game.spawn(&prefab).unwrap().root();
        assert_eq!(game.describe(copy), game.describe(root), "seed {seed}");
        assert_eq!(
            (game.destroyed(copy), game.engine.audit(&game.world)),
            (game.destroyed(root), vec![])
        );
        assert!(game.world.is_empty());
    }
}

#[test]
fn the_dying_are_left_out_with_whatever_holds_them() {
    let mut game = Game::new();
    let [ship, turret, barrel, _] = game.ship();
    let _hold = game.engine.hold(&game.world, barrel).unwrap();
    game.destroyed(turret);
    let copy = game.spawn(&game.prefab(ship).unwrap()).unwrap();
    assert_eq!((copy.get(turret), game.subtree(copy.root()).len()), (None, 4));

    let plain = game.world.spawn(());
    assert_eq!(game.prefab(turret).unwrap_err(), ebbtide::Error::Destroying(turret).into());
    assert_eq!(game.prefab(plain).unwrap_err(), ebbtide::Error::NotDestroyable(plain).into());
}

#[test]
fn references_into_the_tree_follow_the_copy_and_others_stay() {
    let mut game = Game::new();
    let [ship, turret, barrel, _] = game.ship();
    let copy = game.spawn(&game.prefab(turret).unwrap()).unwrap();
    assert_eq!(game.targets(copy.root()), [ship, copy.get(barrel).unwrap(), copy.root()]);
    assert_eq!((copy.get(ship), copy.by_id(1), copy.by_id(2)), (None, copy.get(barrel), None));
}

#[test]
fn a_panic_leaves_no_half_built_copy_and_runs_no_destructor() {
    struct Fragile(bool);
    impl Clone for Fragile {
        fn clone(&self) -> Self {
            if self.0 {
                explode("second clone");
            }
            Self(true)
        }
    }
    for bad_mass in [Some(100), Some(7), None] {
        let mut game = Game::new();
        let [ship, _, barrel, _] = game.ship();
        game.schema.add::<Fragile>();
        if bad_mass.is_none() {
            game.world.insert_one(barrel, Fragile(false)).unwrap();
        }
        let (prefab, checkpoint, before) =
            (game.prefab(ship).unwrap(), game.capture().unwrap(), game.describe(ship));
        game.physics.bad_mass = bad_mass;
        assert!(catch_unwind(AssertUnwindSafe(|| game.spawn(&prefab))).is_err());
        assert!(catch_unwind(AssertUnwindSafe(|| game.restore(&checkpoint))).is_err());
        assert_eq!((game.swept(), game.world.len(), game.physics.count()), (String::new(), 6, 2));
        assert_eq!((game.describe(ship), game.engine.audit(&game.world)), (before, vec![]));
    }
}

#[test]
fn a_callback_that_the_engine_does_not_know_is_refused_before_anything_is_made() {
    let mut game = Game::new();
    let [ship, ..] = game.ship();
    let (prefab, checkpoint) = (game.prefab(ship).unwrap(), game.capture().unwrap());
    let mut stranger = Game::new();
    stranger.engine = Engine::default();
    let refusal = Error::UnknownDestructor("first".into());
    assert_eq!(stranger.spawn(&prefab).unwrap_err(), refusal);
    assert_eq!(stranger.restore(&checkpoint), Err(refusal));
    assert_eq!((stranger.world.len(), stranger.physics.bodies.len()), (0, 0));
}

#[test]
fn memory_follows_the_scene_and_not_the_world() {
    let (mut game, mut other) = (Game::new(), Game::new());
    game.engine.spawn_batch(&mut game.world, std::iter::repeat_n((), 200_000));
    let [ship, ..] = game.ship();
    let heap = measure(|| _ = other.spawn(&game.prefab(ship).unwrap()).unwrap());
    assert!(heap.bytes_max < 200_000, "{heap:?}");
}

#[test]
fn nothing_recurses_or_is_quadratic() {
    for is_chain in [false, true] {
        let (mut engine, mut world, schema) = (Engine::new(), World::new(), Schema::new());
        let root = engine.spawn(&mut world, ());
        (1..50_000).fold(root, |last, _| {
            engine.spawn_child(&mut world, if is_chain { last } else { root }, ()).unwrap()
        });
        let scenes =
            [schema.capture_tree(&engine, &world, &(), root), schema.capture(&engine, &world, &())];
        let [prefab, checkpoint] = scenes.map(Result::unwrap);
        #[cfg(feature = "serde")]
        let [prefab, checkpoint] =
            [prefab, checkpoint].map(|it| crate::common::through_file(2, &schema, &it));
        checkpoint.restore(&mut engine, &mut world, &mut ()).unwrap();
        prefab.spawn(&mut engine, &mut world, &mut ()).unwrap();
        assert_eq!(engine.shutdown(&mut world, &mut ()).unwrap().destroyed(), 100_000);
    }
}

#[test]
fn schemas_and_scenes_cross_threads_whatever_the_context() {
    type Local = std::rc::Rc<()>;
    let schema = Schema::<Local>::default();
    let capture =
        move || schema.capture(&Engine::default(), &World::from_iter([()]), &Local::default());
    let scene: Scene<Local> = std::thread::spawn(capture).join().unwrap().unwrap();
    assert_eq!(std::thread::scope(|it| it.spawn(|| scene.entity_count()).join().unwrap()), 1);
}
