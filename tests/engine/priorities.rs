//! One teardown's work never lands on another's, and neither slices nor the way in change a result.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Destructors};

use crate::common::{Counter, Rig};

fn level(rig: &mut Rig, size: usize) -> (Entity, Vec<Entity>) {
    let level = rig.engine.spawn(&mut rig.world, ());
    (level, rig.engine.spawn_children(&mut rig.world, level, vec![(0_u8,); size]).unwrap())
}

/// Until the sweep is finished, a shot that is destroyed before a slice is gone after it.
fn assert_shots_overtake(rig: &mut Rig) {
    for slices in 0.. {
        let shot = rig.engine.spawn(&mut rig.world, ());
        rig.engine.destroy_deferred(shot);
        let is_finished = rig.slice(100).is_finished();
        assert!(rig.is_destroyed(shot), "after {slices} slices");
        if is_finished {
            return assert!(slices > 10);
        }
    }
}

#[test]
fn a_teardown_that_gets_the_node_of_a_woken_background_one_stays_ordinary() {
    let mut rig = Rig::default();
    let (old, (busy, _), (later, _)) =
        (rig.root("old"), level(&mut rig, 300), level(&mut rig, 5000));
    let hold = rig.engine.hold(&rig.world, old).unwrap();
    [old, busy, later].into_iter().for_each(|it| rig.engine.destroy_in_background(it));
    rig.slice(50);
    drop(hold);
    rig.slice(50);
    rig.engine.destroy_now(&mut rig.world, &mut rig.log, old).unwrap();

    let new = rig.root("new");
    let hold = rig.engine.hold(&rig.world, new).unwrap();
    rig.destroy(new);
    (0..30).for_each(|_| _ = rig.slice(50));
    drop(hold);
    rig.slice(50);
    assert_eq!(rig.states(&[new, busy, later]), "XXD");
}

#[test]
fn what_the_background_queues_waits_for_its_round_and_delays_nothing() {
    let (mut rig, hooked) = (Rig::default(), Counter::default());
    let ((level, entities), calls) = (level(&mut rig, 1000), hooked.clone());
    rig.engine.add_hook(move |_: &u8, _| calls.bump());
    for entity in entities {
        rig.engine
            .edit(&mut rig.world, entity)
            .unwrap()
            .destructor(move |t| t.commands().remove_one::<u8>(entity));
    }
    rig.engine.destroy_in_background(level);
    assert_shots_overtake(&mut rig);
    assert_eq!(hooked.get(), 1000);
}

#[test]
fn a_watcher_that_goes_with_its_target_is_cancelled_whatever_the_way_in() {
    let ways: [fn(&mut Rig, Entity); 3] = [
        Rig::destroy,
        |rig, entity| rig.engine.destroy_deferred(entity),
        |rig, entity| rig.engine.destroy_after(&rig.world, entity, Duration::ZERO).unwrap(),
    ];
    for (way, steps) in ways.into_iter().flat_map(|way| [(way, 1), (way, usize::MAX)]) {
        let mut rig = Rig::default();
        let [a, b, c, _] = rig.family();
        let watcher = rig.child(c, "watcher");
        rig.engine.watch(&mut rig.world, watcher, a, |t| t.context().push("seen".into())).unwrap();
        [b, c].into_iter().for_each(|it| rig.engine.destroy_in_background(it));
        way(&mut rig, a);
        while !rig.slice(steps).is_finished() {}
        assert!(rig.world.is_empty() && rig.log.len() == 10, "{}", rig.logged());
    }
}

#[test]
fn destroy_now_releases_pending_values_only_if_it_drops_one() {
    let mut rig = Rig::default();
    let names = rig.engine.add_releaser(|name: &str, log| log.push(name.into()));
    let (plain, owner) = (
        rig.engine.spawn(&mut rig.world, ()),
        rig.engine.spawn(&mut rig.world, (names.manage("own"),)),
    );
    drop(names.manage("earlier"));
    for (entity, expected) in [(plain, ""), (owner, "earlier own")] {
        rig.engine.destroy_now(&mut rig.world, &mut rig.log, entity).unwrap();
        assert_eq!(rig.logged(), expected);
    }
}

#[test]
fn tidying_after_the_background_delays_nothing() {
    let mut rig = Rig::default();
    let ((level, entities), parent, target) =
        (level(&mut rig, 3000), rig.root("p"), rig.root("target"));
    rig.engine.attach(&mut rig.world, parent, level).unwrap();
    let Rig { engine, world, .. } = &mut rig;
    let owned: Vec<_> = entities.iter().map(|&it| engine.own(world, it).unwrap()).collect();
    let holds: Vec<_> = entities.iter().map(|&it| engine.hold(world, it).unwrap()).collect();
    entities.iter().for_each(|&it| _ = engine.watch(world, it, target, |_| ()).unwrap());
    engine.destroy_in_background(level);
    rig.destroy(parent);
    drop(owned);
    assert_shots_overtake(&mut rig);
    assert_eq!(rig.world.get::<&Destructors>(target).unwrap().len(), 2);
    drop(holds);
    assert_shots_overtake(&mut rig);
    assert_eq!(rig.world.len(), 1);
}

#[test]
fn the_background_keeps_its_sixteenth_beside_a_flood_of_values_and_teardowns() {
    let mut rig = Rig::default();
    let values = rig.engine.add_releaser(|(), _| ());
    let (crowd, _) = level(&mut rig, 50_000);
    rig.destroy(crowd);
    drop((0..50_000).map(|_| values.manage(())).collect::<Vec<_>>());
    // Each takes a step to mark and one to despawn.
    let small = rig.engine.spawn_batch(&mut rig.world, [(); 500]);
    small.iter().for_each(|&it| rig.engine.destroy_in_background(it));
    for slices in 1..=10 {
        rig.slice(1600);
        assert_eq!(small.iter().filter(|&&it| rig.is_destroyed(it)).count(), 50 * slices);
        assert_eq!(values.pending(), 50_000 - 100 * slices);
    }
}

#[test]
fn a_capture_counts_against_the_budget_when_it_is_dropped_unrun() {
    struct Slow(Arc<AtomicU32>);
    impl Drop for Slow {
        fn drop(&mut self) {
            self.0.fetch_add(1, Ordering::Relaxed);
        }
    }
    for is_watch in [true, false] {
        let (mut rig, millis) = (Rig::default(), Arc::new(AtomicU32::new(0)));
        let (Rig { engine, world, log }, clock) = (&mut rig, Arc::clone(&millis));
        engine.set_clock(move || Duration::from_millis(clock.load(Ordering::Relaxed).into()));
        let [dying, target] = [(); 2].map(|()| engine.spawn(world, ()));
        for slow in (0..300).map(|_| Slow(Arc::clone(&millis))) {
            match is_watch {
                true => engine.watch(world, dying, target, |_| drop(slow)).unwrap(),
                false => engine.register_destructor(world, target, |_| drop(slow)).unwrap(),
            };
        }
        if !is_watch {
            let [a, b] = world.query_disjoint_mut::<&mut Destructors, 2>([dying, target]);
            std::mem::swap(a.unwrap(), b.unwrap());
        }
        engine.destroy(world, dying).unwrap();
        let mut failures = Vec::new();
        for slices in 1..=300 {
            let report = engine.sweep_within(world, log, Budget::time(Duration::from_millis(1)));
            failures.extend_from_slice(report.unwrap().failures());
            assert_eq!(millis.load(Ordering::Relaxed), slices);
        }
        let skipped = failures.iter().map(|failure| match *failure {
            ebbtide::Error::CallbacksSkipped { entity, count, .. } => (entity, count),
            ref other => panic!("{other}"),
        });
        assert_eq!(skipped.collect::<Vec<_>>(), if is_watch { vec![] } else { vec![(dying, 300)] });
    }
}

#[test]
fn waiting_counts_only_what_waits_for_a_hold() {
    for is_held in [false, true] {
        let mut rig = Rig::default();
        let ([a, b, c, _], (unrelated, _)) = (rig.family(), level(&mut rig, 300));
        let _hold = is_held.then(|| rig.engine.hold(&rig.world, c).unwrap());
        [c, unrelated].into_iter().for_each(|it| rig.engine.destroy_in_background(it));
        [b, a].into_iter().for_each(|it| rig.destroy(it));
        let mut counts = Vec::new();
        while !rig.is_destroyed(unrelated) || (!is_held && !rig.world.is_empty()) {
            counts.push(rig.slice(1).waiting());
        }
        counts.dedup();
        assert_eq!(counts, if is_held { vec![0, 1, 2, 3] } else { vec![0] });
    }
}

#[test]
fn a_dependency_is_dropped_after_the_siblings_before_it_however_their_ids_lie() {
    for (size, way) in [1, 3000].into_iter().flat_map(|size| [0, 1, 2].map(|way| (size, way))) {
        let mut rig = Rig::default();
        let Rig { engine, world, log } = &mut rig;
        let names = engine.add_releaser(|name: &str, log: &mut Vec<String>| log.push(name.into()));
        let app = engine.spawn(world, ());
        let users = engine.spawn_batch(world, (0..size).map(|_| (names.manage("buffer"),)));
        let [atlas, survivor, device] =
            ["atlas", "other", "device"].map(|it| engine.spawn(world, (names.manage(it),)));
        let holder = engine.spawn_child(world, app, ()).unwrap();
        users.iter().for_each(|&it| engine.attach(world, holder, it).unwrap());
        [device, atlas]
            .into_iter()
            .for_each(|it| engine.attach_dependency(world, app, it).unwrap());
        match way {
            0 => engine.destroy(world, app).unwrap(),
            1 => engine.destroy_children(world, app).unwrap(),
            _ => {
                engine.attach(world, app, survivor).unwrap();
                engine.destroy_batch(world, &[device, atlas, holder]).unwrap();
            }
        }
        engine.sweep(world, log).unwrap();
        log.dedup();
        assert_eq!(rig.logged(), "buffer atlas device");
    }
}
