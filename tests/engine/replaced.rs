//! Commands that restore a checkpoint, or swap the engine, in the middle of a call.

use std::mem;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Commands, Engine, Error, Snapshot};

use crate::common::{Log, Rig};

/// A game with one request of each kind pending, for five entities that log their labels.
fn busy_game() -> (Rig, Vec<Entity>) {
    let mut rig = Rig::unused();
    let Rig { engine, world, .. } = &mut rig;
    engine.add_hook(|label: &&str, t| t.context().push((*label).to_owned()));
    let all = engine.spawn_batch(world, ["m", "d", "t", "o", "u"].map(|label| (label,)));
    engine.destroy(world, all[0]).unwrap();
    engine.destroy_deferred(all[1]);
    engine.destroy_after(world, all[2], Duration::ZERO).unwrap();
    drop(engine.own(world, all[3]));
    engine.destroy_in_background(all[4]);
    (rig, all)
}

/// Brings back what has gone since, without its components.
fn restoring(snapshot: &Snapshot) -> impl Fn(&mut Engine<Log>, &mut World) + Send + Sync + use<> {
    let snapshot = snapshot.clone();
    move |engine, world| {
        let gone: Vec<_> = snapshot.entities().filter(|&it| !world.contains(it)).collect();
        gone.into_iter().for_each(|entity| world.spawn_at(entity, ()));
        engine.restore(world, &snapshot).unwrap();
    }
}

fn run(
    commands: &mut Commands<Log>,
    f: impl FnOnce(&mut Engine<Log>, &mut World) + Send + Sync + 'static,
) {
    commands.run(|engine, world| {
        f(engine, world);
        Ok(())
    });
}

/// Has the destructor of `entity` queue `f`.
fn after(
    rig: &mut Rig,
    entity: Entity,
    f: impl FnOnce(&mut Engine<Log>, &mut World) + Send + Sync + 'static,
) {
    rig.engine.register_destructor(&mut rig.world, entity, |t| run(t.commands(), f)).unwrap();
}

fn destroy_now(rig: &mut Rig, entity: Entity) {
    assert!(rig.engine.destroy_now(&mut rig.world, &mut rig.log, entity).unwrap().is_finished());
}

#[test]
fn destroy_now_leaves_the_restored_games_work_pending_from_any_depth() {
    for is_nested in [false, true] {
        let (mut rig, all) = busy_game();
        let [outer, inner] = [(); 2].map(|()| rig.engine.spawn(&mut rig.world, ()));
        let snapshot = rig.engine.snapshot(&rig.world).unwrap();
        after(&mut rig, inner, restoring(&snapshot));
        after(&mut rig, outer, move |engine, world| {
            assert_eq!(engine.destroy_now(world, &mut Log::new(), inner).unwrap().destroyed(), 1);
        });
        destroy_now(&mut rig, if is_nested { outer } else { inner });
        assert_eq!((rig.states(&all), rig.logged()), ("DAAAA".into(), String::new()));
        assert_eq!(rig.engine.snapshot(&rig.world).unwrap().entities().count(), 7);
        assert_eq!(rig.swept(), "m d t o u");
    }
}

#[test]
fn destroy_now_does_not_start_over_on_its_entity_in_the_restored_game() {
    let mut rig = Rig::default();
    let Rig { engine, world, log } = &mut rig;
    let [corpse, player] = [(); 2].map(|()| engine.spawn(world, ()));
    engine.destroy(world, player).unwrap();
    let snapshot = engine.snapshot(world).unwrap();
    engine.add_hook(move |_: &u8, t| run(t.commands(), restoring(&snapshot)));
    world.insert_one(player, 0_u8).unwrap();
    // A hold that has been waited for is what makes it look again.
    let hold = engine.hold(world, corpse).unwrap();
    engine.destroy_now(world, log, corpse).unwrap();
    drop(hold);
    destroy_now(&mut rig, player);
    assert_eq!(rig.states(&[corpse, player]), "AD");
}

#[test]
fn destroy_now_releases_what_it_dropped_before_the_restore() {
    let (mut rig, all) = busy_game();
    let releaser = rig.engine.add_releaser(|label: &str, log| log.push(label.to_owned()));
    let snapshot = rig.engine.snapshot(&rig.world).unwrap();
    let player = rig.engine.spawn(&mut rig.world, (releaser.manage("released"),));
    after(&mut rig, player, restoring(&snapshot));
    destroy_now(&mut rig, player);
    assert_eq!((rig.states(&all), rig.logged()), ("DAAAA".into(), "released".into()));
}

#[test]
fn mark_within_leaves_the_restored_games_requests_pending_in_any_slice() {
    for steps in 0..4 {
        let (mut rig, all) = busy_game();
        let (snapshot, mut commands) = (rig.engine.snapshot(&rig.world).unwrap(), Commands::new());
        run(&mut commands, restoring(&snapshot));
        rig.engine.submit(commands);
        let mut mark =
            |steps| rig.engine.mark_within(&mut rig.world, Budget::steps(steps)).unwrap();
        assert!(mark(steps).is_finished() || mark(100).is_finished());
        assert_eq!(rig.states(&all), "DAAAA", "after {steps}");
    }
}

#[test]
fn a_sweep_and_a_shutdown_go_on_with_the_restored_game() {
    for (is_shutdown, left) in [(false, 1), (true, 0)] {
        let (mut rig, _) = busy_game();
        let player = rig.engine.spawn(&mut rig.world, ());
        let (snapshot, mut commands) = (rig.engine.snapshot(&rig.world).unwrap(), Commands::new());
        rig.destroy(player);
        run(&mut commands, restoring(&snapshot));
        rig.engine.submit(commands);
        let finish = if is_shutdown { Engine::shutdown } else { Engine::sweep };
        finish(&mut rig.engine, &mut rig.world, &mut rig.log).unwrap();
        assert_eq!((rig.logged(), rig.world.len()), ("m d t o u".into(), left));
    }
}

#[test]
fn a_shutdown_ends_though_each_death_of_the_player_restores_the_game() {
    let Rig { mut engine, mut world, mut log } = Rig::default();
    let player = engine.spawn(&mut world, (0_u8,));
    engine.spawn_children(&mut world, player, vec![(); 250_000]).unwrap();
    let (snapshot, mut deaths) = (engine.snapshot(&world).unwrap(), 0);
    engine.add_hook(move |_: &u8, t| {
        deaths += 1;
        assert!(deaths < 10);
        let snapshot = snapshot.clone();
        run(t.commands(), move |engine, world| {
            *world = World::new();
            snapshot.entities().for_each(|entity| world.spawn_at(entity, ()));
            world.insert_one(player, 0_u8).unwrap();
            engine.restore(world, &snapshot).unwrap();
        });
    });
    let report = engine.shutdown(&mut world, &mut log).unwrap();
    assert_eq!((report.failures(), world.len()), (&[Error::EndlessShutdown][..], 0));
}

/// Has a command swap engine and world for those of a busy game. Returns where it puts the old ones.
fn swap_after(rig: &mut Rig, entity: Entity) -> Arc<Mutex<Rig>> {
    let shelf = Arc::new(Mutex::new(busy_game().0));
    let other = Arc::clone(&shelf);
    after(rig, entity, move |engine, world| {
        let other = &mut *other.lock().unwrap();
        mem::swap(engine, &mut other.engine);
        mem::swap(world, &mut other.world);
    });
    shelf
}

#[test]
fn destroy_now_leaves_both_engines_whole_when_a_command_swaps_them() {
    let mut rig = Rig::default();
    let [door, later] = ["door", "later"].map(|it| rig.root(it));
    let shelf = swap_after(&mut rig, door);
    rig.engine.register_destructor(&mut rig.world, door, move |t| t.destroy(later)).unwrap();
    destroy_now(&mut rig, door);
    assert_eq!((rig.logged(), rig.swept()), ("door ~door".into(), "m d t o u".into()));

    let old = &mut *shelf.lock().unwrap();
    assert_eq!(old.swept(), "later ~later");
    assert_eq!(old.engine.snapshot(&old.world).map(drop), Ok(()));
}

#[test]
fn destroy_now_goes_on_if_the_command_puts_the_engine_back() {
    let mut rig = Rig::default();
    let [door, later] = ["door", "later"].map(|it| rig.root(it));
    after(&mut rig, door, |engine, _| {
        let taken = mem::take(engine);
        engine.sweep(&mut World::new(), &mut Log::new()).unwrap();
        *engine = taken;
    });
    rig.engine.register_destructor(&mut rig.world, door, move |t| t.destroy(later)).unwrap();
    destroy_now(&mut rig, door);
    assert_eq!(rig.logged(), "door ~door later ~later");
}

#[test]
fn an_engine_that_is_swapped_out_of_a_shutdown_has_no_limit_on_spawns() {
    let mut rig = Rig::default();
    let door = rig.root("door");
    let shelf = swap_after(&mut rig, door);
    rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap();
    assert!(rig.world.is_empty());

    let (old, mut commands) = (&mut *shelf.lock().unwrap(), Commands::new());
    old.engine.spawn_batch(&mut old.world, vec![(); 1_000_001]);
    commands.spawn(());
    old.engine.submit(commands);
    assert_eq!(old.sweep().failures(), []);
}
