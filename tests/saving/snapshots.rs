//! What a snapshot holds and refuses, and what a restore replaces.

use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Commands, Error, Obstacle, SharedDestructor, SnapshotOptions};

use crate::common::{Counter, Dropper, Log, Rig, clone_world};
use crate::stage::Stage;

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn marks_requests_and_timers_keep_their_turns() {
    let mut stage = Stage::new();
    let [a, b, ..] = stage.family();
    let [late, soon, deferred, unloaded] =
        ["late", "soon", "deferred", "unloaded"].map(|it| stage.add(None, it));
    stage.destroy(b);
    stage.destroy(a);
    let Rig { engine, world, .. } = &mut *stage;
    engine.destroy_after(world, late, 3 * SECOND).unwrap();
    engine.destroy_after(world, soon, SECOND).unwrap();
    engine.advance_time(SECOND);
    engine.destroy_in_background(unloaded);
    engine.destroy_deferred(deferred);

    let mut loaded = stage.loaded(&stage.snapshot());
    assert_eq!((loaded.states(&[a, b, deferred]), loaded.logged()), ("DDA".into(), String::new()));
    assert_eq!(
        loaded.swept(),
        "b c a d deferred soon ~c ~b ~d ~a ~deferred ~soon unloaded ~unloaded"
    );
    assert_eq!(loaded.engine.time_left(&loaded.world, late), Ok(Some(2 * SECOND)));
}

#[test]
fn each_obstacle_names_its_entity_and_can_be_left_out() {
    use Obstacle::*;
    let all = "a b c d ~d ~c ~b ~a";
    for (obstacle, rest) in [
        (Closure, all),
        (Command, all),
        (OwningHandle, all),
        (Hold, all),
        (Teardown, "c ~c ~b a d ~d ~a"),
    ] {
        let mut stage = Stage::new();
        let [a, b, ..] = stage.family();
        let Rig { engine, world, .. } = &mut *stage;
        let (mut commands, mut _owned, mut _hold) = (Commands::new(), None, None);
        match obstacle {
            Closure => _ = engine.register_destructor(world, b, |t| t.context().push("no".into())),
            Command => commands.detach(b),
            OwningHandle => _owned = engine.own(world, b).ok(),
            Hold => _hold = engine.hold(world, b).ok(),
            _ => {
                stage.destroy(b);
                stage.slice(1);
            }
        }
        stage.engine.submit(commands);

        let error = stage.engine.snapshot(&stage.world).unwrap_err();
        assert_eq!(error, Error::CannotSave { obstacle, entity: Some(b) });
        let way_out = format!("leave_out(Obstacle::{obstacle:?})");
        assert!([format!("{b:?}"), way_out].iter().all(|part| error.to_string().contains(part)));

        let options = SnapshotOptions::new().leave_out(obstacle);
        let mut loaded = stage.loaded(&stage.engine.snapshot_with(&stage.world, options).unwrap());
        loaded.destroy(a);
        assert_eq!(loaded.swept(), rest, "{obstacle:?}");
    }
}

#[test]
fn a_shared_destructor_needs_a_name_and_may_have_old_ones() {
    let mut stage = Stage::new();
    let (entity, other) = (stage.add(None, "a"), SharedDestructor::new(|_| ()));
    let Rig { engine, world, .. } = &mut *stage;
    let id = engine.register_shared_destructor(world, entity, &other).unwrap();
    assert!(matches!(
        engine.snapshot(world),
        Err(Error::CannotSave { obstacle: Obstacle::Closure, .. })
    ));
    assert_eq!(engine.name_destructor("first", &other), Err(Error::NameTaken("first".into())));
    engine.name_destructor("old", &other).unwrap();

    let (snapshot, mut later) = (stage.snapshot(), stage.bare_copy());
    assert_eq!(
        later.restore(&snapshot),
        Err(Error::UnknownDestructor { entity, name: "old".into() })
    );
    for name in ["new", "old"] {
        later.engine.name_destructor(name, &other).unwrap();
    }
    later.restore(&snapshot).unwrap();
    let refusal = stage.restore(&later.snapshot());
    assert_eq!(refusal, Err(Error::UnknownDestructor { entity, name: "new".into() }));
    let Rig { engine, world, .. } = &mut *later;
    assert_eq!(engine.unregister_destructor(world, entity, id), Ok(()));
}

#[test]
fn a_dropped_handle_is_a_request_like_any_other() {
    let mut stage = Stage::new();
    let entity = stage.add(None, "a");
    let Rig { engine, world, .. } = &mut *stage;
    drop((engine.own(world, entity), engine.own(world, entity), engine.hold(world, entity)));
    assert_eq!(stage.loaded(&stage.snapshot()).swept(), "a ~a");
}

#[test]
fn an_unload_that_is_left_half_run_goes_on_in_the_background() {
    let mut stage = Stage::new();
    let ([a, ..], shot) = (stage.family(), stage.add(None, "shot"));
    stage.engine.destroy_in_background(a);
    while stage.log.is_empty() {
        stage.slice(1);
    }
    let options = SnapshotOptions::new().leave_out(Obstacle::Teardown);
    let mut loaded = stage.loaded(&stage.engine.snapshot_with(&stage.world, options).unwrap());
    loaded.destroy(shot);
    assert_eq!(loaded.swept(), "shot ~shot b c d ~d ~c ~b ~a");
}

#[test]
fn a_subtree_is_saved_alone_whatever_goes_on_around_it() {
    let mut stage = Stage::new();
    let [a, b, c, d] = stage.family();
    let Rig { engine, world, .. } = &mut *stage;
    engine.register_destructor(world, a, |_| ()).unwrap();
    engine.destroy_after(world, b, SECOND).unwrap();
    [c, d].into_iter().for_each(|entity| engine.destroy_deferred(entity));
    let snapshot = engine.snapshot_with(world, SnapshotOptions::new().subtree(b)).unwrap();
    assert!(snapshot.entities().eq([b, c]));

    let mut loaded = stage.loaded(&snapshot);
    assert_eq!(loaded.engine.is_destroying(&loaded.world, a), Err(Error::NotDestroyable(a)));
    assert_eq!((loaded.parent(b), loaded.sweep().failures()), (None, &[][..]));
    loaded.engine.advance_time(SECOND);
    assert_eq!(loaded.swept(), "c ~c b ~b");
}

#[test]
fn a_subtree_of_a_half_run_teardown_is_half_run() {
    let mut stage = Stage::new();
    let [a, b, ..] = stage.family();
    stage.destroy(a);
    let options = SnapshotOptions::new().subtree(b);
    let snapshot = stage.engine.snapshot_with(&stage.world, options).unwrap();
    assert_eq!(stage.loaded(&snapshot).swept(), "b c ~c ~b");
    stage.slice(1);
    let refusal = Error::CannotSave { obstacle: Obstacle::Teardown, entity: Some(a) };
    assert_eq!(stage.engine.snapshot_with(&stage.world, options), Err(refusal));
}

#[test]
fn a_restore_in_place_replaces_the_state_runs_nothing_and_keeps_hooks() {
    let mut stage = Stage::new();
    let [a, b, c, d] = stage.family();
    let (snapshot, newer, drops) =
        (stage.snapshot(), stage.add(Some(c), "newer"), Counter::default());
    let Rig { engine, world, .. } = &mut *stage;
    engine.add_hook(|_: &u8, t| t.context().push("hook".into()));
    world.insert_one(d, 0_u8).unwrap();
    engine.detach(world, b).unwrap();
    let (owned, _hold) = (engine.own(world, a).unwrap(), engine.hold(world, c).unwrap());
    let [in_callback, in_command] = [(); 2].map(|()| Dropper::<0>(drops.clone(), true));
    engine.register_destructor(world, a, |_| drop(in_callback)).unwrap();
    let mut commands = Commands::new();
    commands.spawn((in_command,));
    engine.submit(commands);
    stage.destroy(d);

    stage.restore(&snapshot).unwrap();
    drop(owned);
    assert_eq!(
        (stage.swept(), stage.states(&[a, b, c, d]), drops.get()),
        (String::new(), "AAAA".into(), 2)
    );
    assert_eq!(stage.engine.is_destroying(&stage.world, newer), Err(Error::NotDestroyable(newer)));
    assert_eq!(
        (stage.engine.audit(&stage.world), stage.snapshot().entities().count()),
        (vec![], 4)
    );
    stage.destroy(a);
    assert_eq!((stage.swept(), stage.world.len()), ("a b c d ~d ~c ~b ~a hook".into(), 1));
}

#[test]
fn a_missing_entity_changes_nothing() {
    let mut stage = Stage::new();
    let [a, b, c, _] = stage.family();
    let snapshot = stage.snapshot();
    stage.destroy(c);
    stage.sweep();
    stage.destroy(b);
    let before = stage.snapshot();
    assert_eq!(stage.restore(&snapshot), Err(Error::MissingEntity(c)));
    assert_eq!(stage.snapshot(), before);

    let mut bare = stage.bare_copy();
    assert_eq!(bare.restore(&snapshot), Err(Error::MissingEntity(c)));
    assert_eq!(bare.world.entity(a).unwrap().len(), 1);
}

#[test]
fn rows_come_back_in_whatever_order_the_world_was_loaded() {
    let mut stage = Stage::new();
    let [_, b, ..] = stage.family();
    (0..20).for_each(|n| _ = stage.add(Some(b).filter(|_| n % 3 == 0), "x"));
    stage.destroy(b);
    stage.sweep();
    let (snapshot, mut loaded) = (stage.snapshot(), Stage::new());
    let mut entities: Vec<_> = snapshot.entities().collect();
    entities.sort_unstable();
    entities.iter().for_each(|&entity| loaded.world.spawn_at(entity, (String::new(),)));
    loaded.restore(&snapshot).unwrap();
    let rows = |stage: &Stage| stage.world.iter().map(|it| it.entity()).collect::<Vec<_>>();
    assert_ne!(rows(&stage), entities);
    assert_eq!(rows(&loaded), rows(&stage));
}

#[test]
fn a_command_can_restore_in_the_middle_of_a_sweep() {
    let mut stage = Stage::new();
    let [a, ..] = stage.family();
    let (snapshot, trigger) = (stage.snapshot(), stage.add(None, "trigger"));
    let Rig { engine, world, log } = &mut *stage;
    engine.edit(world, trigger).unwrap().finalizer(|t| {
        t.commands().run(move |engine, world| engine.restore(world, &snapshot));
    });
    engine.destroy(world, a).unwrap();
    assert_eq!(engine.destroy_now(world, log, trigger).unwrap().failures(), []);
    assert_eq!((stage.swept(), stage.states(&[a])), ("trigger ~trigger".into(), "A".into()));
}

#[test]
fn a_copy_of_the_world_is_not_taken_for_an_emptied_one() {
    let (mut stage, mut other) = (Stage::new(), Stage::new());
    let ([a, ..], _) = (stage.family(), other.family());
    for world in [&clone_world::<(String, ())>(&stage.world, true), &other.world] {
        assert_eq!(stage.engine.snapshot(world), Err(Error::OtherEngine(a)));
    }
    stage.world.clear();
    assert_eq!(stage.snapshot().entities().count(), 0);
}

#[test]
fn blanks_that_the_snapshot_lacks_become_ordinary_entities() {
    let mut stage = Stage::new();
    let [a, b, ..] = stage.family();
    let options = SnapshotOptions::new().subtree(b);
    let snapshot = stage.engine.snapshot_with(&stage.world, options).unwrap();
    stage.world = clone_world::<(String, ())>(&stage.world, true);
    stage.restore(&snapshot).unwrap();
    assert_eq!(stage.engine.is_destroying(&stage.world, a), Err(Error::NotDestroyable(a)));
    stage.destroy(b);
    assert_eq!(stage.swept(), "b c ~c ~b");
}

#[test]
fn a_command_is_an_obstacle_at_each_of_its_ends() {
    let queue: [fn(&mut Commands<Log>, Entity, Entity); 3] =
        [Commands::attach, Commands::reparent, |it, one, other| it.watch(one, other, |_| ())];
    for queue in queue {
        let (mut stage, mut to, mut commands) = (Stage::new(), Stage::new(), Commands::new());
        let [one, other, unrelated] = ["a", "b", "c"].map(|label| stage.add(None, label));
        queue(&mut commands, one, other);
        let (Rig { engine, world, .. }, to, obstacle) = (&mut *stage, &mut *to, Obstacle::Command);
        engine.submit(commands);
        for entity in [one, other] {
            let saved = engine.snapshot_with(world, SnapshotOptions::new().subtree(entity));
            assert_eq!(saved, Err(Error::CannotSave { obstacle, entity: Some(entity) }));
            let moved = engine.transfer(world, entity, &mut to.engine, &mut to.world);
            assert_eq!(moved, Err(Error::CannotTransfer { obstacle, entity }));
        }
        assert!(engine.snapshot_with(world, SnapshotOptions::new().subtree(unrelated)).is_ok());
    }
}

#[test]
fn the_values_of_a_replaced_world_keep_to_a_time_budget() {
    let mut stage = Stage::new();
    let (snapshot, values) = (stage.snapshot(), stage.engine.add_releaser(|_: u8, _| ()));
    (0..100).for_each(|value| drop(values.manage(value)));
    stage.restore(&snapshot).unwrap();
    let Rig { engine, world, log } = &mut *stage;
    engine.sweep_within(world, log, Budget::time(Duration::ZERO)).unwrap();
    assert!((1..100).contains(&values.pending()));
    engine.sweep_within(world, log, Budget::steps(1)).unwrap();
    assert_eq!(values.pending(), 0);
}

#[test]
fn a_subtree_is_not_restored_over_the_rest_of_a_game() {
    let mut stage = Stage::new();
    let ([a, b, ..], other) = (stage.family(), stage.add(None, "other"));
    let subtree = |stage: &Stage, root| {
        stage.engine.snapshot_with(&stage.world, SnapshotOptions::new().subtree(root)).unwrap()
    };
    let (of_a, of_b, before) = (subtree(&stage, a), subtree(&stage, b), stage.snapshot());
    assert_eq!(stage.restore(&of_a), Err(Error::OutsideSubtree(other)));
    assert!(matches!(stage.restore(&of_b), Err(Error::OutsideSubtree(_))));
    assert_eq!(stage.snapshot(), before);

    stage.destroy(other);
    assert_eq!(stage.restore(&of_a), Err(Error::OutsideSubtree(other)));
    stage.sweep();
    assert_eq!(stage.restore(&of_a), Ok(()));
    stage.world.clear();
    of_b.entities().for_each(|entity| stage.world.spawn_at(entity, ()));
    assert_eq!(stage.restore(&of_b), Ok(()));
}

#[test]
fn a_subtree_of_a_large_world_is_restored_in_little_memory() {
    let mut stage = Stage::new();
    let Rig { engine, world, .. } = &mut *stage;
    engine.spawn_batch(world, std::iter::repeat_n((), 200_000));
    let root = stage.add(None, "root");
    let child = stage.add(Some(root), "child");
    stage.engine.destroy_deferred(child);
    let saved =
        stage.engine.snapshot_with(&stage.world, SnapshotOptions::new().subtree(root)).unwrap();

    let mut small = Stage::on(Rig::unused());
    let heap = allocation_counter::measure(|| {
        let label = |old| (String::clone(&stage.world.get::<&String>(old).unwrap()),);
        let snapshot = saved.with_handles(|old| small.world.spawn(label(old)));
        small.restore(&snapshot).unwrap();
    });
    assert!(heap.bytes_max < 50_000, "{heap:?}");
    assert_eq!((small.swept(), small.world.len()), ("child ~child".into(), 1));
}

#[test]
fn entities_can_be_left_out_with_all_below_them_and_all_their_obstacles() {
    let mut stage = Stage::new();
    let [a, b, c, d] = stage.family();
    let (ghost, mut commands) = (stage.add(Some(c), "ghost"), Commands::new());
    let orphan = stage.add(Some(ghost), "orphan");
    let Rig { engine, world, .. } = &mut *stage;
    world.despawn(ghost).unwrap();
    engine.register_destructor(world, c, |_| ()).unwrap();
    let _ties = (engine.own(world, b), engine.hold(world, c));
    commands.detach(c);
    engine.submit(commands);

    let snapshot = engine.snapshot_without(world, SnapshotOptions::new(), &[c, b]).unwrap();
    assert!(snapshot.entities().eq([a, d, orphan]));
    let loaded = stage.loaded(&snapshot);
    assert_eq!((loaded.children(a), loaded.parent(orphan)), (vec![d], None));
}
