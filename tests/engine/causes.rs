//! Why an entity dies.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Cause, Engine, SharedDestructor, Teardown};

use crate::common::{clone_world, empty};

type Seen = Arc<Mutex<Vec<(Entity, Entity, Cause)>>>;

/// Each entity tells its root and cause from a destructor, a finalizer and both kinds of hook.
struct Game {
    engine: Engine,
    world: World,
    tell: [SharedDestructor; 2],
    seen: Seen,
}

impl Game {
    fn new() -> Self {
        let ((mut engine, world), seen) = (empty(), Seen::default());
        let (serial, parallel) = (Arc::clone(&seen), Arc::clone(&seen));
        let tell = move |t: &mut Teardown<'_>| {
            serial.lock().unwrap().push((t.entity(), t.root(), t.cause()))
        };
        let shared = ["first", "last"].map(|name| {
            let shared = SharedDestructor::new(tell.clone());
            engine.name_destructor(name, &shared).map(|()| shared).unwrap()
        });
        engine.add_hook(move |_: &u8, t| tell(t));
        engine.add_parallel_hook(move |_: &u8, t| {
            parallel.lock().unwrap().push((t.entity(), t.root(), t.cause()))
        });
        Self { engine, world, tell: shared, seen }
    }

    /// Each is the child of the one before.
    fn chain(&mut self, len: usize) -> Vec<Entity> {
        let Self { engine, world, tell: [first, last], .. } = self;
        let chain = engine.spawn_batch(world, vec![(0_u8,); len]);
        for (depth, &entity) in chain.iter().enumerate() {
            engine.register_shared_destructor(world, entity, first).unwrap();
            engine.register_shared_finalizer(world, entity, last).unwrap();
            depth.checked_sub(1).inspect(|&up| engine.attach(world, chain[up], entity).unwrap());
        }
        chain
    }

    /// Sweeps, and checks that each of `expected` was told the same in all four stages.
    fn assert_told(&mut self, expected: impl IntoIterator<Item = (Entity, Entity, Cause)>) {
        self.engine.sweep(&mut self.world, &mut ()).unwrap();
        let mut all = [
            expected.into_iter().flat_map(|it| [it; 4]).collect(),
            self.seen.lock().unwrap().clone(),
        ];
        all.iter_mut().for_each(|it: &mut Vec<_>| it.sort_by_key(|it| it.0));
        assert!(
            all[0] == all[1],
            "{:?}",
            all.map(|it| it.into_iter().take(20).collect::<Vec<_>>())
        );
    }
}

type Way = fn(&mut Engine, &mut World, Entity);

const WAYS: [(Way, Cause); 8] = [
    (|engine, world, it| engine.destroy(world, it).unwrap(), Cause::Requested),
    (|engine, _, it| engine.destroy_deferred(it), Cause::Requested),
    (|engine, _, it| engine.destroy_in_background(it), Cause::Requested),
    (|engine, world, it| _ = engine.destroy_now(world, &mut (), it).unwrap(), Cause::Requested),
    (|engine, world, it| engine.destroy_after(world, it, Duration::ZERO).unwrap(), Cause::Timer),
    (|engine, world, it| drop(engine.own(world, it)), Cause::Unowned),
    (|engine, world, _| _ = engine.shutdown(world, &mut ()).unwrap(), Cause::Shutdown),
    (
        |engine, world, it| _ = engine.destroy_where::<()>(world, |one, ()| one == it),
        Cause::Requested,
    ),
];

#[test]
fn every_way_in_has_its_cause_in_every_stage_and_after_a_wait() {
    for (way, cause) in WAYS {
        for is_held in [false, true] {
            let mut game = Game::new();
            let chain = game.chain(3);
            let hold = is_held.then(|| game.engine.hold(&game.world, chain[1]).unwrap());
            way(&mut game.engine, &mut game.world, chain[0]);
            game.engine.sweep(&mut game.world, &mut ()).unwrap();
            drop(hold);
            game.assert_told(chain.iter().map(|&it| (it, chain[0], cause)));
        }
    }
}

#[test]
fn destroy_now_changes_neither_wherever_it_finds_a_teardown() {
    for steps in 2..30 {
        for target in 0..4 {
            let mut game = Game::new();
            let chain = game.chain(4);
            game.engine.destroy_after(&game.world, chain[1], Duration::ZERO).unwrap();
            game.engine
                .sweep_within(&mut game.world, &mut (), Budget::steps(steps.max(target)))
                .unwrap();
            game.engine.destroy_now(&mut game.world, &mut (), chain[target]).unwrap();
            let top = (target == 0).then_some((chain[0], chain[0], Cause::Requested));
            game.assert_told(chain[1..].iter().map(|&it| (it, chain[1], Cause::Timer)).chain(top));
        }
    }
}

#[test]
fn a_level_that_is_queued_for_the_background_is_its_own_root_under_a_dying_parent() {
    for (way, cause) in [0, 1, 4].map(|it| WAYS[it]) {
        let mut game = Game::new();
        let chain = game.chain(3);
        game.engine.destroy_in_background(chain[1]);
        way(&mut game.engine, &mut game.world, chain[0]);
        let level = chain[1..].iter().map(|&it| (it, chain[1], Cause::Requested));
        game.assert_told(level.chain([(chain[0], chain[0], cause)]));
    }
}

#[test]
fn a_snapshot_keeps_both() {
    let (mut game, mut loaded) = (Game::new(), Game::new());
    let chain = game.chain(4);
    game.engine.destroy_after(&game.world, chain[2], Duration::ZERO).unwrap();
    drop(game.engine.own(&game.world, chain[0]));
    game.engine.mark_within(&mut game.world, Budget::steps(100)).unwrap();
    loaded.world = clone_world::<(u8, ())>(&game.world, false);
    loaded.engine.restore(&mut loaded.world, &game.engine.snapshot(&game.world).unwrap()).unwrap();
    let origins = [(0, Cause::Unowned), (0, Cause::Unowned), (2, Cause::Timer), (2, Cause::Timer)];
    loaded.assert_told(
        chain.iter().zip(origins).map(|(&it, (root, cause))| (it, chain[root], cause)),
    );
}

/// At this depth, a climb for each question would never end.
#[test]
fn the_depth_of_an_entity_costs_nothing() {
    let mut game = Game::new();
    let chain = game.chain(200_000);
    game.engine.destroy_deferred(chain[0]);
    game.assert_told(chain.iter().map(|&it| (it, chain[0], Cause::Requested)));
}
