//! Teardowns side by side, and the engine's own pauses.

use std::hint::black_box;
use std::time::{Duration, Instant};

use ebbtide::{Budget, Commands, Stage};

use crate::frames::{SLICE, finish_in_slices};
use crate::subjects::{Ebbtide, Subject, Variant, Velocity};
use crate::trial::build;
use crate::workload::Workload;

/// Unloads a scene that has work for every stage in the background, and destroys ten entities before
/// each slice. Returns how many slices left any of the ten, then how many fell in each stage.
///
/// # Panics
///
/// If a callback panics.
#[must_use]
pub fn overtaking(size: usize) -> (usize, Vec<usize>) {
    let mut subject = Ebbtide::new(Variant::Callback);
    let level = build(&mut subject, &Workload::Scene.plan(size));
    subject.engine.add_hook(|velocity: &Velocity, _| _ = black_box(velocity));
    subject.engine.set_profiling(true);
    for &entity in &level {
        subject.engine.register_finalizer(&mut subject.world, entity, |_| black_box(())).unwrap();
    }
    subject.engine.destroy_in_background(level[0]);
    let (mut late, mut by_stage) = (0, vec![0; Stage::ALL.len()]);
    while subject.world.contains(level[0]) {
        let shots = [(); 10].map(|()| subject.spawn(None));
        let Ebbtide { engine, world, .. } = &mut subject;
        engine.destroy_batch(world, &shots).unwrap();
        let report = engine.sweep_within(world, &mut (), Budget::time(SLICE)).unwrap();
        late += usize::from(shots.iter().any(|&shot| world.contains(shot)));
        let longest = (0..by_stage.len()).max_by_key(|&stage| report.time_in(Stage::ALL[stage]));
        by_stage[longest.unwrap()] += 1;
    }
    (late, by_stage)
}

/// The nanoseconds of an empty sweep, while `holds` teardowns wait.
///
/// # Panics
///
/// If another number waits.
#[must_use]
pub fn empty_sweep(holds: usize) -> f64 {
    const SWEEPS: u32 = 5_000_000;
    let Ebbtide { mut engine, mut world, .. } = Ebbtide::new(Variant::Plain);
    let held = engine.spawn_batch(&mut world, vec![(); holds]);
    let _holds: Vec<_> = held.iter().map(|&entity| engine.hold(&world, entity).unwrap()).collect();
    engine.destroy_batch(&mut world, &held).unwrap();
    engine.sweep(&mut world, &mut ()).unwrap();
    let start = Instant::now();
    for _ in 0..SWEEPS {
        assert_eq!(black_box(&mut engine).sweep(&mut world, &mut ()).unwrap().waiting(), holds);
    }
    start.elapsed().as_secs_f64() * 1e9 / f64::from(SWEEPS)
}

/// The nanoseconds of `destroy_now` on a marked leaf, while a marking is paused after `steps`. The
/// tree is a ladder, so each step leaves the marking more to come back to.
///
/// # Panics
///
/// If a leaf is not marked, or is left.
#[must_use]
pub fn leaf_during_marking(steps: usize) -> f64 {
    const LEAVES: usize = 10_000;
    let mut subject = Ebbtide::new(Variant::Plain);
    let root = subject.spawn(None);
    let leaves: Vec<_> = (0..LEAVES).map(|_| subject.spawn(Some(root))).collect();
    (0..1_000_000).fold(root, |rung, _| [(); 2].map(|()| subject.spawn(Some(rung)))[0]);
    let Ebbtide { mut engine, mut world, .. } = subject;
    engine.destroy_deferred(root);
    engine.sweep_within(&mut world, &mut (), Budget::steps(LEAVES + 1 + steps)).unwrap();
    assert!(leaves.iter().all(|&leaf| engine.is_destroying(&world, leaf).unwrap()));
    let start = Instant::now();
    for leaf in leaves {
        assert_eq!(engine.destroy_now(&mut world, &mut (), leaf).unwrap().destroyed(), 1);
    }
    start.elapsed().as_secs_f64() * 1e9 / LEAVES as f64
}

/// The length of each slice that applies `size` queued `destroy_after`.
#[must_use]
pub fn queued_timers(size: usize) -> Vec<Duration> {
    let (mut subject, mut commands) = (Ebbtide::new(Variant::Plain), Commands::new());
    (0..size).for_each(|_| commands.destroy_after(subject.spawn(None), Duration::from_secs(1)));
    subject.engine.submit(commands);
    let mut slices = Vec::with_capacity(4096);
    finish_in_slices(&mut subject, &mut slices);
    slices
}
