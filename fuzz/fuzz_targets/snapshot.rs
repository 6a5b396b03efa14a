//! Loads any bytes as a snapshot, restores it on a used engine, and plays to the end.

#![no_main]

use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Engine, Finding, Obstacle, SharedDestructor, Snapshot, SnapshotOptions};

/// One that the files in tests/data fit.
fn used_game() -> (Engine<usize>, World) {
    let (mut engine, mut world) = (Engine::default(), World::new());
    for name in ["first", "last \"one\""] {
        engine.name_destructor(name, &SharedDestructor::new(|t| *t.context() += 1)).unwrap();
    }
    let handle = |id: u64| Entity::from_bits((1 + u64::from(id == 10)) << 32 | id).unwrap();
    (0..16).for_each(|id| world.spawn_at(handle(id), (id.to_string(),)));
    (0..8).for_each(|id| engine.adopt(&mut world, handle(id * 2)).unwrap());
    engine.attach(&mut world, handle(0), handle(2)).unwrap();
    engine.destroy(&mut world, handle(2)).unwrap();
    (engine, world)
}

fn check(engine: &Engine<usize>, world: &World) {
    let findings = engine.audit(world);
    assert!(
        !findings
            .iter()
            .any(|it| matches!(it, Finding::BrokenLinks(_) | Finding::BrokenInvariant { .. })),
        "{findings:?}"
    );
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let loaded = postcard::from_bytes(bytes).ok().or_else(|| serde_json::from_slice(bytes).ok());
    let Some(snapshot): Option<Snapshot> = loaded else { return };
    let (mut engine, mut world) = used_game();
    let before = engine.snapshot(&world).unwrap();
    if engine.restore(&mut world, &snapshot).is_err() {
        return assert_eq!(engine.snapshot(&world), Ok(before));
    }
    check(&engine, &world);
    // The file may be an autosave from the middle of a teardown.
    let options = SnapshotOptions::new().leave_out(Obstacle::Teardown);
    let again = engine.snapshot_with(&world, options).unwrap();
    if bytes.len() % 2 == 1 {
        engine.restore(&mut world, &again).unwrap();
    }

    let waiting: usize =
        world.query_mut::<&ebbtide::Destructors>().into_iter().map(|it| it.len()).sum();
    let (mut calls, budget) = (0, Budget::steps([1, 3, usize::MAX][bytes.len() % 3]));
    engine.advance_time(Duration::from_secs(2));
    let is_finished = |slice| {
        if slice < 8 {
            engine.spawn(&mut world, ());
        }
        check(&engine, &world);
        engine.sweep_within(&mut world, &mut calls, budget).unwrap().is_finished()
    };
    assert!((0..100_000).any(is_finished));
    engine.shutdown(&mut world, &mut calls).unwrap();
    engine.assert_all_destroyed(&world);
    assert_eq!(calls, waiting);
});
