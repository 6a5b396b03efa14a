//! When a `Drop` panics inside `World::despawn`, hecs keeps the old row for the entity that it moved.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ebbtide::hecs::Entity;
use ebbtide::{Commands, Error, Finding};

use crate::common::{Counter, Dropper, Rig};

struct Scene {
    rig: Rig,
    bomb: Entity,
    /// The last of the archetype, with a destructor.
    last: Entity,
    drops: Counter,
    captures: Counter,
}

/// An archetype of `count` entities, of which the first panics when it is dropped.
fn scene(count: usize) -> Scene {
    let (mut rig, drops, captures) = (Rig::default(), Counter::default(), Counter::default());
    // hecs may leak the other components of the one that panics, so its string has no allocation.
    let text = |n: usize| if n == 0 { String::new() } else { n.to_string() };
    let bundles = (0..count).map(|n| (Dropper::<0>(drops.clone(), n == 0), text(n)));
    let all = rig.engine.spawn_batch(&mut rig.world, bundles);
    let (last, capture) = (all[count - 1], Dropper::<1>(captures.clone(), false));
    rig.engine.register_destructor(&mut rig.world, last, |_| drop(capture)).unwrap();
    Scene { rig, bomb: all[0], last, drops, captures }
}

impl Scene {
    fn despawn_bomb(&mut self) {
        assert!(catch_unwind(AssertUnwindSafe(|| self.rig.world.despawn(self.bomb))).is_err());
    }

    /// Gives the stale row to another entity.
    fn refill(&mut self) -> Entity {
        let bundle = (Dropper::<0>(self.drops.clone(), false), "new".to_owned());
        self.rig.engine.spawn(&mut self.rig.world, bundle)
    }

    fn assert_each_is_dropped_once(self, count: usize) {
        drop(self.rig);
        assert_eq!((self.drops.get(), self.captures.get()), (count, 1));
    }
}

#[test]
fn a_command_that_misplaces_an_entity_frees_nothing_twice() {
    let (mut scene, mut commands) = (scene(3), Commands::new());
    let Scene { bomb, last, .. } = scene;
    commands.run(move |_, world| world.despawn(bomb).map_err(|_| Error::Destroyed(bomb)));
    commands.destroy(last);
    commands.insert_one(last, 1_u8);
    commands.remove_one::<String>(last);
    commands.spawn_child(last, ());
    scene.rig.engine.submit(commands);

    let error = scene.rig.engine.sweep(&mut scene.rig.world, &mut scene.rig.log).unwrap_err();
    assert_eq!(error.report().failures(), vec![Error::Misplaced(last); 4]);
    scene.assert_each_is_dropped_once(3);
}

#[test]
fn marking_stops_at_a_misplaced_entity_and_its_children_survive() {
    for (steps, refills) in [(1, false), (1, true), (usize::MAX, false), (usize::MAX, true)] {
        let mut scene = scene(3);
        let Rig { engine, world, .. } = &mut scene.rig;
        let root = engine.spawn(world, ());
        engine.attach(world, root, scene.last).unwrap();
        let child = engine.spawn_child(world, scene.last, ()).unwrap();
        scene.despawn_bomb();
        let heir = refills.then(|| scene.refill());

        scene.rig.engine.destroy_deferred(root);
        while !scene.rig.slice(steps).is_finished() {}
        let Rig { engine, world, .. } = &scene.rig;
        assert!(!world.contains(root));
        assert!(
            heir.into_iter().chain([child]).all(|it| engine.is_destroying(world, it) == Ok(false))
        );
        assert_eq!(scene.captures.get(), 0);
        scene.assert_each_is_dropped_once(3 + usize::from(refills));
    }
}

#[test]
fn a_marked_entity_that_is_misplaced_counts_as_missing_in_every_stage() {
    for count in [3, 3000] {
        for (steps, refills) in [(1, false), (1, true), (usize::MAX, false), (usize::MAX, true)] {
            let (mut scene, hooked) = (scene(count), Counter::default());
            let calls = [hooked.clone(), hooked.clone()];
            let [serial, parallel] = calls.map(|calls| move || calls.bump());
            scene.rig.engine.add_hook(move |_: &String, _| serial());
            scene.rig.engine.add_parallel_query_hook::<&mut String>(move |_, _| parallel());
            scene.rig.engine.destroy_matching::<&String>(&mut scene.rig.world);
            scene.despawn_bomb();
            let heir = refills.then(|| scene.refill());

            let (mut destroyed, mut missing, mut is_finished) = (0, 0, false);
            while !is_finished {
                let report = scene.rig.slice(steps);
                (destroyed, missing) = (destroyed + report.destroyed(), missing + report.missing());
                is_finished = report.is_finished();
            }
            assert_eq!((destroyed, missing, hooked.get()), (count - 2, 2, 2 * (count - 2)));
            assert!(
                heir.is_none_or(|heir| *scene.rig.world.get::<&String>(heir).unwrap() == "new")
            );
            scene.assert_each_is_dropped_once(count + usize::from(refills));
        }
    }
}

#[test]
fn a_misplaced_entity_counts_as_missing_when_its_row_is_next_to_those_that_go_before_it() {
    let (mut rig, drops) = (Rig::unused(), Counter::default());
    let mut spawn =
        |panics| rig.engine.spawn(&mut rig.world, (Dropper::<0>(drops.clone(), panics),));
    let [bomb, misplaced, third, fourth] = [true, false, false, false].map(&mut spawn);
    // Out to another archetype and back, until the rows are: bomb, third, fourth, misplaced.
    for entity in [third, fourth, misplaced] {
        rig.world.insert_one(entity, 0_u8).unwrap();
    }
    for entity in [third, fourth, misplaced] {
        rig.world.remove_one::<u8>(entity).unwrap();
    }
    rig.engine.destroy_batch(&mut rig.world, &[misplaced, third, fourth]).unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| rig.world.despawn(bomb))).is_err());

    let report = rig.sweep();
    assert_eq!((report.destroyed(), report.missing(), drops.get()), (2, 1, 3));
    drop(rig);
    assert_eq!(drops.get(), 4);
}

#[test]
fn every_call_on_a_misplaced_entity_is_refused_with_its_cause() {
    for refills in [false, true] {
        let (mut scene, mut other) = (scene(3), Rig::default());
        let options = ebbtide::SnapshotOptions::new().leave_out_all();
        scene.despawn_bomb();
        refills.then(|| scene.refill());
        let (Rig { engine, world, .. }, last) = (&mut scene.rig, scene.last);
        let snapshot = engine.snapshot_with(world, options).unwrap();
        let bystander = engine.spawn(world, ());
        let errors = [
            engine.destroy(world, last).err(),
            engine.adopt(world, last).err(),
            engine.attach(world, bystander, last).err(),
            engine.is_destroying(world, last).err(),
            engine.register_destructor(world, last, |_| ()).err(),
            engine.hold(world, last).err(),
            engine.transfer(world, last, &mut other.engine, &mut other.world).err(),
            engine.restore(world, &snapshot).err(),
        ];
        assert_eq!(errors.to_vec(), vec![Some(Error::Misplaced(last)); 8]);
        assert!(Error::Misplaced(last).to_string().contains("a `Drop` panicked inside"));
        assert_eq!(engine.audit(world)[0], Finding::Tampered(last));
        scene.assert_each_is_dropped_once(3 + usize::from(refills));
    }
}
