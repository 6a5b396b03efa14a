//! A panic in user code stops nothing else.

use crate::common::{Counter, Dropper, Rig, explode};
use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Commands, Destructors, Error, Name, Stage};

#[test]
fn every_panic_is_reported_with_its_entity_and_the_rest_still_runs() {
    let mut rig = Rig::unused();
    let [a, b, c, d] = rig.family();
    let Rig { engine, world, .. } = &mut rig;
    engine.register_destructor(world, a, |t| panic!("{:?} broke", t.entity())).unwrap();
    engine.register_finalizer(world, b, |_| explode("late")).unwrap();
    world.insert_one(c, 1_u8).unwrap();
    engine.add_hook(|_: &u8, _| std::panic::resume_unwind(Box::new(42)));
    world.insert_one(d, Dropper::<0>(Counter::default(), true)).unwrap();
    let mut commands = Commands::new();
    commands.run(|_, _| explode("command"));
    commands.destroy(a);
    engine.submit(commands);

    let error = rig.engine.sweep(&mut rig.world, &mut rig.log).unwrap_err();
    let panics: Vec<_> =
        error.panics().iter().map(|p| (p.entity(), p.stage(), p.message())).collect();
    assert_eq!(
        panics,
        [
            (None, Stage::Mark, "command"),
            (Some(a), Stage::Destructors, "0v1 broke"),
            (Some(b), Stage::Finalizers, "late"),
            (Some(c), Stage::Hooks, "(the panic's payload is not a string)"),
            (Some(d), Stage::Reclaim, "drop"),
        ]
    );
    assert!(error.to_string().starts_with(
        "5 panics during a sweep; a command: command; entity 0v1 (destructors): 0v1 broke;"
    ));
    assert_eq!((error.report().destroyed(), error.report().is_finished()), (4, true));
    assert_eq!(rig.logged(), "a b c d ~d ~c ~b ~a");

    let next = rig.root("next");
    rig.destroy(next);
    assert_eq!(rig.swept(), "next ~next");
}

/// hecs's own `despawn` would leak the other components here, and misplace the last row.
#[test]
fn a_panicking_drop_loses_no_component_and_harms_no_neighbour() {
    let mut rig = Rig::default();
    let drops = Counter::default();
    let bundle = |n: u32| {
        let armed = n.is_multiple_of(4);
        (n, Dropper::<0>(drops.clone(), armed), Dropper::<1>(drops.clone(), armed), n.to_string())
    };
    let entities = rig.engine.spawn_batch(&mut rig.world, (0..400).map(bundle));
    entities.iter().step_by(2).for_each(|&entity| rig.destroy(entity));

    let error = rig.engine.sweep(&mut rig.world, &mut rig.log).unwrap_err();
    assert_eq!((error.panics().len(), error.report().destroyed(), drops.get()), (200, 200, 400));
    // Fresh rows overwrite whatever a misplaced entity would still be pointing at.
    rig.engine.spawn_batch(&mut rig.world, (0..400).map(|_| bundle(1001)));
    for (n, &entity) in (0_u32..).zip(&entities).skip(1).step_by(2) {
        assert_eq!(rig.world.query_one_mut::<(&u32, &String)>(entity), Ok((&n, &n.to_string())));
    }
}

#[test]
fn a_component_added_behind_the_engines_back_is_guarded_too() {
    let mut rig = Rig::default();
    let entities = rig.engine.spawn_batch(&mut rig.world, (0..300_u32).map(|n| (n,)));
    rig.engine.destroy_batch(&mut rig.world, &entities).unwrap();
    rig.slice(10);
    let drops = Counter::default();
    for &entity in entities[..100].iter().step_by(2) {
        rig.world.insert_one(entity, Dropper::<0>(drops.clone(), true)).unwrap();
    }
    let error = rig.engine.sweep(&mut rig.world, &mut rig.log).unwrap_err();
    assert_eq!((error.panics().len(), drops.get(), rig.world.len()), (50, 50, 0));
}

#[test]
fn a_payload_that_panics_when_dropped_is_contained() {
    let mut rig = Rig::default();
    let entity = rig.root("e");
    let payload = Dropper::<0>(Counter::default(), true);
    let throw = |_: &mut ebbtide::Teardown<'_, _>| std::panic::resume_unwind(Box::new(payload));
    rig.engine.register_destructor(&mut rig.world, entity, throw).unwrap();
    let result = rig.engine.destroy_now(&mut rig.world, &mut rig.log, entity);
    assert!(matches!(result, Err(Error::Panicked(error)) if error.panics().len() == 1));
    assert_eq!(rig.logged(), "e ~e");
}

#[test]
fn opting_to_abort_drops_as_usual_and_aborts_on_a_panic() {
    const ARMED: &str = "EBBTIDE_TEST_ARMED";
    let mut rig = Rig::default();
    rig.engine.set_abort_on_drop_panic(true);
    let drops = Counter::default();
    rig.engine
        .spawn(&mut rig.world, (Dropper::<0>(drops.clone(), std::env::var_os(ARMED).is_some()),));
    let _ = rig.engine.shutdown(&mut rig.world, &mut rig.log);
    assert_eq!(drops.get(), 1);
    if std::env::var_os(ARMED).is_none() {
        let mut rerun = std::process::Command::new(std::env::current_exe().unwrap());
        let status = rerun.arg("opting_to_abort").env(ARMED, "1").output().unwrap().status;
        assert!(!status.success() && status.code() != Some(101), "{status}");
    }
}

#[test]
fn a_shared_destructor_that_panics_still_serves_the_entities_after() {
    let mut rig = Rig::default();
    let shared =
        ebbtide::SharedDestructor::<crate::common::Log>::reading(|n: &u32, t| match n % 3 {
            0 => explode("shared"),
            _ => t.context().push(n.to_string()),
        });
    let mut entities = rig.engine.spawn_batch(&mut rig.world, (0..7_u32).map(|n| (n,)));
    entities.insert(2, rig.root("bare"));
    for &entity in &entities {
        rig.engine.register_shared_destructor(&mut rig.world, entity, &shared).unwrap();
    }
    rig.engine.destroy_batch(&mut rig.world, &entities).unwrap();
    let error = rig.engine.sweep(&mut rig.world, &mut rig.log).unwrap_err();
    assert!(
        error.panics().iter().map(|panic| panic.entity()).eq([0, 4, 7].map(|n| Some(entities[n])))
    );
    assert_eq!(rig.logged(), "1 bare 2 4 5 ~bare");
}

#[test]
fn a_leaked_borrow_is_a_reported_panic_for_either_kind_of_hook() {
    let mut rig = Rig::default();
    rig.engine.add_hook(|_: &u8, _| ());
    rig.engine.add_parallel_hook(|_: &u8, _| ());
    rig.engine.build(&mut rig.world, (0_u8,)).destructor(|t| std::mem::forget(t.get::<&mut u8>()));
    let error = rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap_err();
    assert_eq!((error.panics().len(), rig.world.len()), (2, 0));
}

/// Two rows of one archetype. The first gets a callback whose capture panics when it is dropped.
fn armed_row_and_neighbour(rig: &mut Rig, drops: &Counter) -> [Entity; 2] {
    let rows = ["first", "last"].map(|name| rig.engine.spawn(&mut rig.world, (Name::new(name),)));
    let capture = Dropper::<0>(drops.clone(), true);
    rig.engine.register_destructor(&mut rig.world, rows[0], |_| drop(capture)).unwrap();
    rows
}

fn assert_row_is_whole(rig: &mut Rig, last: Entity) {
    rig.engine.spawn_batch(&mut rig.world, vec![(Name::new("new"),); 3]);
    assert_eq!(rig.world.get::<&Name>(last).unwrap().as_str(), "last");
}

#[test]
fn callbacks_that_are_still_there_at_reclaim_are_reported_and_dropped_safely() {
    let ways: [fn(&mut Rig, Entity) -> Entity; 2] = [
        |rig, armed| {
            let plain = rig.engine.spawn(&mut rig.world, (Name::new("plain"),));
            let [a, b] = rig.world.query_disjoint_mut::<&mut Destructors, 2>([armed, plain]);
            std::mem::swap(a.unwrap(), b.unwrap());
            rig.destroy(plain);
            plain
        },
        |rig, armed| {
            rig.destroy(armed);
            rig.engine.sweep_within(&mut World::new(), &mut rig.log, Budget::steps(1)).unwrap();
            armed
        },
    ];
    for way in ways {
        let (mut rig, drops) = (Rig::default(), Counter::default());
        let [armed, _] = armed_row_and_neighbour(&mut rig, &drops);
        let entity = way(&mut rig, armed);
        let last = rig.engine.spawn(&mut rig.world, (Name::new("last"),));
        let error = rig.engine.sweep(&mut rig.world, &mut rig.log).unwrap_err();
        assert_eq!(error.report().failures(), [Error::CallbacksSkipped { entity, count: 1 }]);
        assert_eq!((error.panics()[0].entity(), drops.get()), (Some(entity), 1));
        assert_row_is_whole(&mut rig, last);
    }
}

#[test]
fn a_capture_that_panics_does_not_unwind_through_a_raw_despawn() {
    let (mut rig, drops) = (Rig::default(), Counter::default());
    let [armed, last] = armed_row_and_neighbour(&mut rig, &drops);
    rig.world.despawn(armed).unwrap();
    assert_eq!(drops.get(), 1);
    assert_row_is_whole(&mut rig, last);
}

#[test]
fn a_refused_command_drops_all_its_components_though_each_panics() {
    let (mut rig, drops, mut commands) = (Rig::default(), Counter::default(), Commands::new());
    let pair = || (Dropper::<0>(drops.clone(), true), Dropper::<1>(drops.clone(), true));
    commands.spawn_child(Entity::DANGLING, pair());
    commands.insert(Entity::DANGLING, pair());
    rig.engine.submit(commands);

    let error = rig.engine.sweep(&mut rig.world, &mut rig.log).unwrap_err();
    let messages: Vec<_> = error.panics().iter().map(|panic| panic.message()).collect();
    assert_eq!((messages, drops.get()), (vec!["drop; drop"; 2], 4));
}

#[test]
fn a_command_drops_all_that_it_replaces_or_removes_though_each_panics() {
    for replaces in [true, false] {
        let (mut rig, drops, mut commands) = (Rig::default(), Counter::default(), Commands::new());
        let pair =
            |panics| (Dropper::<0>(drops.clone(), panics), Dropper::<1>(drops.clone(), panics));
        let entity = rig.engine.spawn(&mut rig.world, pair(true));
        if replaces {
            let (first, second) = pair(false);
            commands.insert(entity, (first, "added".to_owned(), second));
        } else {
            commands.remove::<(Dropper<0>, Dropper<1>)>(entity);
        }
        rig.engine.submit(commands);

        let error = rig.engine.sweep(&mut rig.world, &mut rig.log).unwrap_err();
        assert_eq!((error.panics()[0].message(), drops.get()), ("drop; drop", 2));
        assert_eq!(rig.world.get::<&String>(entity).is_ok_and(|it| *it == "added"), replaces);
        rig.world.clear();
        assert_eq!(drops.get(), if replaces { 4 } else { 2 });
    }
}
