//! A budgeted unload with no wasm-bindgen. `run.mjs` supplies the clock and checks the counts.

#![cfg(target_family = "wasm")]
#![allow(unsafe_code, reason = "imports and exports need it")]

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use ebbtide::hecs::World;
use ebbtide::{Budget, Engine, Error};
use ebbtide_di::{Context, Registry};

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn milliseconds() -> f64;
    safe fn finished(slices: u32, without_clock: u32, callbacks: u32, left: u32);
}

/// Restores and transfers `size` entities into a context, and unloads it in slices of a millisecond.
///
/// # Panics
///
/// If the engine refuses anything. That traps, and fails the check.
#[unsafe(no_mangle)]
pub extern "C" fn unload(size: u32, has_clock: bool) {
    static HOOK_CALLS: AtomicU32 = AtomicU32::new(0);
    let (mut engine, mut world) = (Engine::<u32>::default(), World::new());
    if has_clock {
        engine.set_clock(|| Duration::from_secs_f64(milliseconds() / 1000.0));
    }
    engine.set_profiling(true);
    engine.add_parallel_hook(|_: &String, _| _ = HOOK_CALLS.fetch_add(1, Ordering::Relaxed));
    let buffers = engine.add_releaser(|_: u32, callbacks| *callbacks += 1);

    let root = Context::root(&mut engine, &mut world, &Registry::new());
    let level = root.owner(&mut engine, &mut world).open("level").unwrap();
    let (mut stage, mut stage_world) = (Engine::default(), World::new());
    let scene = stage.spawn(&mut stage_world, ());
    let bundles = (0..size).map(|n| (n.to_string(), buffers.manage(n)));
    let staged = stage.spawn_children(&mut stage_world, scene, bundles).unwrap();
    let snapshot = stage.snapshot(&stage_world).unwrap();
    stage.restore(&mut stage_world, &snapshot).unwrap();
    let moved = stage.transfer(&mut stage_world, scene, &mut engine, &mut world).unwrap();
    engine.attach(&mut world, level.entity(), moved.root()).unwrap();
    for entity in staged.into_iter().map(|it| moved.get(it).unwrap()) {
        let count = |t: &mut ebbtide::Teardown<'_, u32>| {
            *t.context() += u32::from(t.get::<&String>().is_ok())
        };
        engine.register_destructor(&mut world, entity, count).unwrap();
    }

    level.exit_in_background(&mut engine);
    let (mut slices, mut without_clock, mut callbacks, mut is_finished) = (0, 0, 0, false);
    while !is_finished {
        let budget = Budget::time(Duration::from_millis(1));
        let report = engine.sweep_within(&mut world, &mut callbacks, budget).unwrap();
        (slices, is_finished) = (slices + 1, report.is_finished());
        without_clock += u32::from(report.failures() == [Error::NoClock]);
    }
    root.exit(&mut engine, &mut world, &mut callbacks).unwrap();
    finished(slices, without_clock, callbacks + HOOK_CALLS.swap(0, Ordering::Relaxed), world.len());
}
