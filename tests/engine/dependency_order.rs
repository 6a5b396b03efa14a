//! Dependencies that are sorted as their parent is marked.

use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Commands, DependencyOrder, Error, Report, Stage, SweepError};

use crate::common::{Rig, explode};

/// A root above a parent that has the child `x`, and the dependencies `1`, `3` and `2` with a child each.
fn family(rig: &mut Rig, order: DependencyOrder) -> [Entity; 3] {
    let root = rig.engine.spawn(&mut rig.world, ());
    let parent = rig.engine.spawn_child(&mut rig.world, root, (order,)).unwrap();
    let dependencies = [1_usize, 3, 2].map(|number| {
        let dependency = rig.root(&number.to_string());
        rig.world.insert_one(dependency, number).unwrap();
        rig.child(dependency, "c");
        rig.engine.attach_dependency(&mut rig.world, parent, dependency).unwrap();
        dependency
    });
    rig.child(parent, "x");
    [root, parent, dependencies[1]]
}

fn by_number() -> DependencyOrder {
    DependencyOrder::new(|world, _, dependencies, ranks| {
        let number = |entity: &Entity| *world.get::<&usize>(*entity).unwrap();
        ranks.copy_from_slice(&Vec::from_iter(dependencies.iter().map(number)));
    })
}

fn destructors(rig: &mut Rig) -> String {
    while !rig.slice(1).is_finished() {}
    rig.logged().split(' ').filter(|it| !it.starts_with('~')).collect()
}

type Way = fn(&mut Rig, [Entity; 3]);

/// Each leaves the rest to a sweep.
const WAYS: [Way; 6] = [
    |rig, [root, ..]| rig.destroy(root),
    |rig, [_, parent, _]| rig.destroy(parent),
    |rig, [_, parent, _]| rig.engine.destroy_children(&mut rig.world, parent).unwrap(),
    |rig, [root, ..]| rig.engine.destroy_deferred(root),
    |rig, [root, ..]| rig.engine.destroy_after(&rig.world, root, Duration::ZERO).unwrap(),
    |rig, [root, parent, _]| {
        rig.engine.destroy_in_background(parent);
        rig.destroy(root);
    },
];

#[test]
fn every_way_in_sorts_them() {
    let with_sweeps: [Way; 3] = [
        |rig, _| _ = rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap(),
        |rig, [root, ..]| {
            rig.engine.destroy_deferred(root);
            rig.slice(1);
            rig.destroy(root);
        },
        |rig, [root, _, dependency]| {
            rig.destroy(dependency);
            rig.engine.destroy_now(&mut rig.world, &mut rig.log, root).unwrap();
        },
    ];
    for (number, way) in WAYS.into_iter().chain(with_sweeps).enumerate() {
        let mut rig = Rig::default();
        let family = family(&mut rig, by_number());
        way(&mut rig, family);
        assert_eq!(destructors(&mut rig), "x1c2c3c", "way {number}");
        assert_eq!(rig.engine.audit(&rig.world), []);
    }
}

#[test]
fn they_are_sorted_inside_a_large_scattered_tree() {
    let (mut rig, mut random) = (Rig::default(), fastrand::Rng::with_seed(1));
    let mut all = vec![rig.engine.spawn(&mut rig.world, ())];
    for _ in 0..12_000 {
        all.push(
            rig.engine.spawn_child(&mut rig.world, all[random.usize(..all.len())], ()).unwrap(),
        );
    }
    let [root, ..] = family(&mut rig, by_number());
    let last = rig.engine.hierarchy(&rig.world).descendants(all[0]).unwrap().last().unwrap();
    rig.engine.attach(&mut rig.world, last, root).unwrap();
    rig.destroy(all[0]);
    assert_eq!(destructors(&mut rig), "x1c2c3c");
}

#[test]
fn a_despawned_one_is_not_shown() {
    let mut rig = Rig::default();
    let [root, _, dependency] = family(&mut rig, by_number());
    rig.world.despawn(dependency).unwrap();
    rig.destroy(root);
    assert_eq!(destructors(&mut rig), "x1c2c");
}

fn panicking() -> DependencyOrder {
    DependencyOrder::new(|_, _, _, ranks| {
        ranks[0] = 1;
        explode("no order")
    })
}

#[track_caller]
fn assert_blames(error: &SweepError, parent: Entity) {
    let panics = error.panics().iter().map(|it| (it.entity(), it.stage(), it.message()));
    assert_eq!(Vec::from_iter(panics), [(Some(parent), Stage::Mark, "no order")]);
}

/// For one that was not the sweep's own.
#[track_caller]
fn assert_lists(report: &Report, parent: Entity) {
    let [Error::OrderPanicked { entity, message, .. }] = report.failures() else {
        panic!("{report:?}")
    };
    assert_eq!((*entity, message.as_str()), (parent, "no order"));
}

#[test]
fn a_panic_keeps_the_order_and_the_next_sweep_reports_it_once() {
    for (number, way) in WAYS.into_iter().enumerate() {
        let mut rig = Rig::default();
        let family = family(&mut rig, panicking());
        way(&mut rig, family);
        match rig.engine.sweep(&mut rig.world, &mut rig.log) {
            Err(error) if matches!(number, 3 | 4) => assert_blames(&error, family[1]),
            outcome => assert_lists(&outcome.unwrap(), family[1]),
        }
        assert_eq!(destructors(&mut rig), "x2c3c1c", "way {number}");
    }
}

#[test]
fn every_call_that_marks_reports_its_own_panic() {
    type Call = fn(&mut Rig, Entity) -> Result<Report, Error>;
    let calls: [Call; 3] = [
        |rig, root| rig.engine.destroy_now(&mut rig.world, &mut rig.log, root),
        |rig, _| Ok(rig.engine.shutdown(&mut rig.world, &mut rig.log)?),
        |rig, root| {
            rig.engine.destroy_deferred(root);
            Ok(rig.engine.mark_within(&mut rig.world, Budget::steps(100))?)
        },
    ];
    for call in calls {
        let mut rig = Rig::default();
        let [root, parent, _] = family(&mut rig, panicking());
        let Err(Error::Panicked(error)) = call(&mut rig, root) else {
            panic!("it was not reported")
        };
        assert_blames(&error, parent);
        assert_eq!(destructors(&mut rig), "x2c3c1c");
    }
}

#[test]
fn neither_a_restore_nor_a_sweep_inside_a_command_swallows_a_panic() {
    let mut rig = Rig::default();
    let empty = rig.engine.snapshot(&rig.world).unwrap();
    let [root, parent, _] = family(&mut rig, panicking());
    rig.destroy(root);
    rig.engine.restore(&mut rig.world, &empty).unwrap();
    assert_lists(&rig.sweep(), parent);

    let ([root, parent, _], mut commands) = (family(&mut rig, panicking()), Commands::new());
    commands.destroy(root);
    commands.run(|engine, world| {
        let _ = engine.sweep(world, &mut Vec::new());
        Ok(())
    });
    rig.engine.submit(commands);
    assert_blames(&rig.engine.sweep(&mut rig.world, &mut rig.log).unwrap_err(), parent);
}
