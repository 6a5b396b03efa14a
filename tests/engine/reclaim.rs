//! A batch can be scanned for, despawned whole, or taken in chunks. No program can tell which.

use std::sync::{Arc, Mutex};

use ebbtide::hecs::{Component, Entity, World};
use ebbtide::{Budget, Destructors, Engine, Error, Lifecycle};

const COUNT: usize = 3000;

#[test]
fn marks_in_another_world_are_missing_on_every_path() {
    fn sweep_first<T: Component + Default>(steps: usize) -> (usize, usize, u32) {
        let (mut engine, mut worlds) = (Engine::new(), [World::new(), World::new()]);
        let old: Vec<_> = worlds[1].spawn_batch(vec![(); COUNT]).collect();
        old.into_iter().for_each(|entity| worlds[1].despawn(entity).unwrap());
        for world in &mut worlds {
            let entities = engine.spawn_batch(world, (0..COUNT).map(|_| (T::default(),)));
            engine.destroy_batch(world, &entities).unwrap();
        }
        let report = engine.sweep_within(&mut worlds[0], &mut (), Budget::steps(steps)).unwrap();
        (report.destroyed(), report.missing(), worlds[0].len())
    }
    for steps in [usize::MAX, 100 * COUNT] {
        let outcomes = [sweep_first::<u32>(steps), sweep_first::<Vec<u8>>(steps)];
        assert_eq!(outcomes, [(0, 2 * COUNT, COUNT as u32); 2]);
    }
}

#[test]
fn an_entity_that_the_engine_gave_up_is_not_taken_for_the_heir_of_its_id() {
    let (mut engine, mut first, mut second) = (Engine::new(), World::new(), World::new());
    let lost = engine.spawn_batch(&mut first, vec![(0_u32,); COUNT]);
    engine.destroy_batch(&mut first, &lost).unwrap();
    assert_eq!(engine.sweep(&mut second, &mut ()).unwrap().missing(), COUNT);

    let old: Vec<_> = second.spawn_batch(vec![(); COUNT]).collect();
    old.into_iter().for_each(|entity| second.despawn(entity).unwrap());
    let heirs = engine.spawn_batch(&mut second, vec![(0_u32,); COUNT]);
    engine.destroy_batch(&mut second, &heirs).unwrap();
    let report = engine.sweep(&mut first, &mut ()).unwrap();
    assert_eq!((report.destroyed(), report.missing(), first.len()), (0, COUNT, COUNT as u32));
}

type Drops = Arc<Mutex<Vec<usize>>>;

struct Logged(usize, Drops);

impl Drop for Logged {
    fn drop(&mut self) {
        self.1.lock().unwrap().push(self.0);
    }
}

#[derive(Debug, PartialEq)]
struct Outcome {
    drops: Vec<usize>,
    failures: Vec<Error>,
    counts: (usize, usize),
    survivors: Vec<Entity>,
    free_ids: Vec<Entity>,
}

/// What decides the path, and nothing else.
#[derive(Clone, Copy)]
enum Path {
    Quickest,
    /// The world is too large to scan.
    Crowded,
    Tracked,
    Steps(usize),
}

/// Tears down most of a random forest. Below the seed 12, its ids follow neither its links nor its rows.
fn outcome(seed: u64, path: Path) -> Outcome {
    let (mut engine, mut world, drops) = (Engine::new(), World::new(), Drops::default());
    let mut random = fastrand::Rng::with_seed(seed);
    engine.set_tracking(matches!(path, Path::Tracked));
    let mut entities = engine.spawn_batch(&mut world, (0..COUNT).map(|n| (n,)));
    let crowd = world.spawn_batch(vec![(); 20 * COUNT]).collect::<Vec<_>>();
    if matches!(path, Path::Crowded) {
        crowd.into_iter().for_each(|entity| engine.adopt(&mut world, entity).unwrap());
    }
    let is_in_order = seed >= 12;
    if !is_in_order {
        random.shuffle(&mut entities);
    }
    for (n, &entity) in entities.iter().enumerate().skip(20) {
        engine.attach(&mut world, entities[random.usize(..n)], entity).unwrap();
        // Long runs of neighbours then share an archetype.
        match if is_in_order { n / 150 % 3 } else { random.u8(..4).into() } {
            0 => world.insert_one(entity, n.to_string()).unwrap(),
            1 if seed % 2 == 1 => world.insert_one(entity, Logged(n, drops.clone())).unwrap(),
            _ => {}
        }
    }
    let picks = [(); 30].map(|()| entities[random.usize(20..COUNT)]);
    engine.destroy_batch(&mut world, &[&picks[..20], &entities[2..20]].concat()).unwrap();
    for (n, &entity) in picks.iter().enumerate().skip(20) {
        if n % 2 == 0 {
            let _ = world.despawn(entity);
        } else if seed % 4 < 2 {
            // Callbacks that other code has put there.
            let capture = Logged(COUNT + n, drops.clone());
            let donor = engine.build(&mut world, ()).destructor(|_| drop(capture)).id();
            let callbacks = world.remove_one::<Destructors>(donor).unwrap();
            let _ = world.insert_one(entity, callbacks);
        }
    }
    drops.lock().unwrap().clear();

    let budget = Budget::steps(if let Path::Steps(steps) = path { steps } else { usize::MAX });
    let (mut failures, mut counts, mut is_finished) = (Vec::new(), (0, 0), false);
    while !is_finished {
        let report = engine.sweep_within(&mut world, &mut (), budget).unwrap();
        failures.extend_from_slice(report.failures());
        counts = (counts.0 + report.destroyed(), counts.1 + report.missing());
        is_finished = report.is_finished();
    }
    let drops = std::mem::take(&mut *drops.lock().unwrap());
    entities.retain(|&entity| world.contains(entity));
    Outcome { drops, failures, counts, survivors: entities, free_ids: world.freelist().collect() }
}

#[test]
fn drops_reports_and_later_ids_are_the_same_on_every_path() {
    for seed in (0..8).chain(12..16) {
        let quickest = outcome(seed, Path::Quickest);
        assert!(
            quickest.counts.0 > 2048 && quickest.counts.1 > 0,
            "seed {seed} takes no fast path"
        );
        for path in [Path::Crowded, Path::Tracked, Path::Steps(100 * COUNT)] {
            assert!(outcome(seed, path) == quickest, "seed {seed}");
        }
    }
}

#[test]
fn components_are_dropped_in_the_same_order_under_any_budget() {
    for seed in [3, 7, 11, 15] {
        let whole = outcome(seed, Path::Quickest);
        assert!(whole.drops.len() > COUNT / 8);
        for steps in [1, 7, 500] {
            let Outcome { drops, counts, survivors, .. } = outcome(seed, Path::Steps(steps));
            assert!(
                (drops, counts) == (whole.drops.clone(), whole.counts),
                "{seed}, {steps} steps"
            );
            assert_eq!(survivors, whole.survivors);
        }
    }
}

#[test]
fn each_of_many_neighbours_is_checked_for_itself() {
    for odd in [1, 63, 64, 100] {
        let (mut engine, mut world, drops) = (Engine::<()>::new(), World::new(), Drops::default());
        let all = engine.spawn_batch(&mut world, (0..200).map(|n| (Logged(n, drops.clone()),)));
        let donor = engine.build(&mut world, ()).destructor(|_| ()).id();
        engine.destroy_batch(&mut world, &all).unwrap();
        // Neither changes its row: one gets a callback, and one no longer belongs to its node.
        let (life, callbacks) = world.remove::<(Lifecycle, Destructors)>(donor).unwrap();
        *world.get::<&mut Destructors>(all[odd]).unwrap() = callbacks;
        *world.get::<&mut Lifecycle>(all[odd + 30]).unwrap() = life;

        let report = engine.sweep(&mut world, &mut ()).unwrap();
        assert_eq!(report.failures(), [Error::CallbacksSkipped { entity: all[odd], count: 1 }]);
        assert_eq!((report.destroyed(), report.missing()), (199, 1));
        assert!(
            drops.lock().unwrap().iter().copied().eq((0..200).rev().filter(|&n| n != odd + 30))
        );
        assert_eq!(world.get::<&Logged>(all[odd + 30]).unwrap().0, odd + 30);
    }
}
