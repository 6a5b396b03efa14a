//! Many copies at once.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use ebbtide::hecs::Entity;
use ebbtide_scene::{Error, Scene};

use crate::common::{check_invariants, explode};
use crate::game::{Game, Physics};

fn spawn_many(game: &mut Game, scene: &Scene<Physics>, count: usize) -> Result<Vec<Entity>, Error> {
    scene.spawn_many(&mut game.engine, &mut game.world, &mut game.physics, count)
}

/// It has no resource and no dependency, so it is written by columns.
fn squad(game: &mut Game) -> Entity {
    let leader = game.add(None, "leader");
    let [left, right] = ["left", "right"].map(|it| game.add(Some(leader), it));
    let scout = game.add(Some(left), "scout");
    game.aim(leader, &[scout, leader]);
    game.aim(right, &[left]);
    leader
}

#[test]
fn each_copy_is_what_a_spawn_gives_and_dies_alike_even_in_the_ids_of_ghosts() {
    for build in [squad, |game: &mut Game| game.ship()[0]] {
        let mut game = Game::new();
        let original = build(&mut game);
        let (prefab, expected) = (game.prefab(original).unwrap(), game.describe(original));
        let ghosts = spawn_many(&mut game, &prefab, 30).unwrap();
        let ghosts: Vec<_> = ghosts.into_iter().flat_map(|it| game.subtree(it)).collect();
        ghosts.into_iter().for_each(|it| game.world.despawn(it).unwrap());

        let roots = spawn_many(&mut game, &prefab, 100).unwrap();
        assert_eq!((roots.len(), game.world.len() as usize), (100, 101 * expected.len()));
        check_invariants(&game.engine, &game.world);
        let log = game.destroyed(original);
        for root in roots {
            assert_eq!(
                (game.describe(root), game.destroyed(root)),
                (expected.clone(), log.clone())
            );
        }
        assert_eq!((game.world.len(), game.physics.count()), (0, 0));
    }
}

#[test]
fn none_and_too_many_change_nothing() {
    for build in [squad, |game: &mut Game| game.ship()[0]] {
        let mut game = Game::new();
        let original = build(&mut game);
        let (prefab, before) = (game.prefab(original).unwrap(), game.world.len());
        assert_eq!(spawn_many(&mut game, &prefab, 0), Ok(Vec::new()));
        for count in [1 << 30, usize::MAX] {
            let error = spawn_many(&mut game, &prefab, count).unwrap_err();
            assert!(error.to_string().contains("has room for 21474836"), "{error}");
        }
        let whole = game.capture().unwrap();
        assert_eq!(
            (spawn_many(&mut game, &whole, 1), game.world.len()),
            (Err(Error::NotATree), before)
        );
    }
}

#[test]
fn a_clone_that_panics_in_a_late_copy_leaves_no_copy_and_runs_no_callback() {
    struct Brittle(Arc<()>);
    impl Clone for Brittle {
        fn clone(&self) -> Self {
            if Arc::strong_count(&self.0) > 20 { explode("worn out") } else { Self(self.0.clone()) }
        }
    }
    for build in [squad, |game: &mut Game| game.ship()[0]] {
        let (mut game, shared) = (Game::new(), Arc::new(()));
        game.schema.add::<Brittle>();
        let original = build(&mut game);
        game.world.insert_one(original, Brittle(shared.clone())).unwrap();
        let prefab = game.prefab(original).unwrap();
        let before = (game.world.len(), game.physics.count(), Arc::strong_count(&shared));
        assert!(catch_unwind(AssertUnwindSafe(|| spawn_many(&mut game, &prefab, 50))).is_err());
        assert_eq!(game.swept(), "");
        assert_eq!((game.world.len(), game.physics.count(), Arc::strong_count(&shared)), before);
    }
}

#[test]
fn tracking_names_the_line_of_the_call() {
    let mut game = Game::new();
    let original = squad(&mut game);
    let prefab = game.prefab(original).unwrap();
    game.destroyed(original);
    game.engine.set_tracking(true);
    spawn_many(&mut game, &prefab, 2).unwrap();
    let report = game.engine.survivors(&game.world).to_string();
    assert!(report.contains("many.rs:13") && !report.contains("crates"), "{report}");
}
