//! Spawning under a budget.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use ebbtide::Budget;
use ebbtide_scene::{Error, Scene, Stream};

use crate::game::{Game, Physics};

pub(crate) fn start(game: &mut Game, scene: &Scene<Physics>) -> Stream<Physics> {
    scene.stream(&mut game.engine, &mut game.world, &mut game.physics).unwrap()
}

pub(crate) fn advance(
    game: &mut Game,
    stream: &mut Stream<Physics>,
    budget: Budget,
) -> Result<bool, Error> {
    stream.advance(&mut game.engine, &mut game.world, &mut game.physics, budget)
}

pub(crate) fn step(game: &mut Game, stream: &mut Stream<Physics>) -> bool {
    advance(game, stream, Budget::steps(1)).unwrap()
}

fn random_scene(seed: u64) -> (Scene<Physics>, Vec<String>) {
    let mut game = Game::new();
    let root = game.random_tree(&mut fastrand::Rng::with_seed(seed), 1 + seed as usize % 24);
    (game.prefab(root).unwrap(), game.describe(root))
}

#[test]
fn each_step_makes_at_most_one_entity_which_is_whole_and_final() {
    for seed in 0..100 {
        let ((scene, expected), mut game) = (random_scene(seed), Game::new());
        let (mut stream, mut seen) = (start(&mut game, &scene), Vec::new());
        loop {
            let before = game.world.len();
            let is_over = step(&mut game, &mut stream);
            assert!(game.world.len() <= before + 1);
            for entity in game.subtree(stream.root()) {
                assert!(game.world.satisfies::<&String>(entity));
                seen.push((entity, game.targets(entity)));
            }
            if is_over {
                break;
            }
        }
        assert!(seen.iter().all(|(entity, targets)| game.targets(*entity) == *targets));
        assert_eq!(
            (game.describe(stream.root()), game.world.len() as usize),
            (expected, scene.entity_count())
        );
        assert!(step(&mut game, &mut stream) && stream.is_complete() && game.capture().is_ok());
    }
}

#[test]
fn ending_the_root_at_any_point_leaves_nothing_behind() {
    for (seed, way) in (0..120).flat_map(|seed| (0..5).map(move |way| (seed, way))) {
        let (scene, mut game) = (random_scene(seed).0, Game::new());
        let mut stream = Some(start(&mut game, &scene));
        let root = stream.as_ref().unwrap().root();
        (0..seed % 11).for_each(|_| _ = step(&mut game, stream.as_mut().unwrap()));
        let Game { engine, world, physics, .. } = &mut game;
        match way {
            0 => _ = engine.destroy_now(world, physics, root).unwrap(),
            1 => engine.destroy(world, root).unwrap(),
            2 => engine.destroy_in_background(root),
            3 => {
                stream = None;
                engine.destroy(world, root).unwrap();
            }
            _ => {
                engine.destroy_children(world, root).unwrap();
                world.despawn(root).unwrap();
            }
        }
        if way > 0 {
            while !game
                .engine
                .sweep_within(&mut game.world, &mut game.physics, Budget::steps(2))
                .unwrap()
                .is_finished()
            {
                stream.iter_mut().for_each(|it| _ = step(&mut game, it));
            }
        }
        assert_eq!((game.world.len(), game.physics.count()), (0, 0), "seed {seed}, way {way}");
        assert!(stream.iter_mut().all(|it| step(&mut game, it)) && game.world.is_empty());
    }
}

#[test]
fn a_cancelled_stream_is_over_and_not_complete_and_blocks_no_save() {
    let (mut source, mut game) = (Game::new(), Game::new());
    let [ship, ..] = source.ship();
    let mut stream = start(&mut game, &source.prefab(ship).unwrap());
    assert!(game.capture().unwrap_err().to_string().contains("destroy the root and sweep"));
    game.destroyed(stream.root());
    assert!(game.capture().is_ok() && step(&mut game, &mut stream) && !stream.is_complete());
}

#[test]
fn nothing_is_made_below_what_the_game_has_destroyed() {
    let (mut source, mut game) = (Game::new(), Game::new());
    let [ship, turret, ..] = source.ship();
    let mut stream = start(&mut game, &source.prefab(ship).unwrap());
    while stream.instance().get(turret).is_none() {
        step(&mut game, &mut stream);
    }
    assert_eq!(game.destroyed(stream.instance().get(turret).unwrap()), "turret ~turret");
    while !step(&mut game, &mut stream) {}
    assert_eq!((game.world.len(), game.subtree(stream.root()).len()), (4, 4));
}

#[test]
fn half_a_tree_is_not_saved_and_a_restore_ends_its_stream() {
    let mut game = Game::new();
    let level = game.add(None, "level");
    (0..3).for_each(|_| _ = game.add(Some(level), "tree"));
    let (prefab, checkpoint) = (game.prefab(level).unwrap(), game.capture().unwrap());
    let mut stream = start(&mut game, &prefab);
    let root = stream.root();
    assert_eq!(
        [game.capture().err(), game.prefab(root).err()],
        [(); 2].map(|()| Some(Error::Streaming(root)))
    );
    assert_eq!(
        advance(&mut Game::new(), &mut stream, Budget::steps(1)),
        Err(ebbtide::Error::OtherEngine(root).into())
    );

    game.restore(&checkpoint).unwrap();
    let heir = start(&mut game, &prefab).root();
    assert_eq!((heir, step(&mut game, &mut stream), game.subtree(heir).len()), (root, true, 1));
    assert_eq!(game.capture().unwrap().entity_count(), 5);
}

#[test]
fn a_panic_takes_the_whole_copy_down() {
    let (mut source, mut game) = (Game::new(), Game::new());
    let [ship, ..] = source.ship();
    let mut stream = start(&mut game, &source.prefab(ship).unwrap());
    game.physics.bad_mass = Some(7);
    assert!(catch_unwind(AssertUnwindSafe(|| while !step(&mut game, &mut stream) {})).is_err());
    assert!(step(&mut game, &mut stream));
    assert_eq!((game.world.len(), game.physics.count()), (0, 0));
}

#[test]
fn a_time_budget_goes_by_the_engines_clock() {
    struct Slow(Arc<AtomicU32>);
    impl Clone for Slow {
        fn clone(&self) -> Self {
            self.0.fetch_add(1, Ordering::Relaxed);
            Self(Arc::clone(&self.0))
        }
    }
    let (mut game, ticks) = (Game::new(), Arc::new(AtomicU32::new(0)));
    let root = game.add(None, "root");
    game.engine
        .spawn_children(&mut game.world, root, (0..20).map(|_| (Slow(Arc::clone(&ticks)),)))
        .unwrap();
    game.engine.set_clock(move || Duration::from_millis(ticks.load(Ordering::Relaxed).into()));
    game.schema.add::<Slow>();
    let prefab = game.prefab(root).unwrap();
    let mut stream = start(&mut game, &prefab);
    assert_eq!(advance(&mut game, &mut stream, Budget::time(Duration::from_millis(5))), Ok(false));
    assert_eq!(advance(&mut game, &mut stream, Budget::time(Duration::ZERO)), Ok(false));
    assert_eq!(game.subtree(stream.root()).len(), 1 + 5 + 1);
}
