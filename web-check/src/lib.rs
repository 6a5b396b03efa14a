//! A budgeted unload and scene files, with no wasm-bindgen. `run.mjs` supplies the clock and checks the counts.

#![cfg(target_family = "wasm")]
#![allow(unsafe_code, reason = "imports and exports need it")]

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Engine, Error, Managed};
use ebbtide_di::{Context, Registry};
use ebbtide_scene::{Format, Schema};

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn milliseconds() -> f64;
    safe fn finished(slices: u32, without_clock: u32, callbacks: u32, left: u32);
}

/// Whether the explorer says that it cannot run here, in place of a panic.
#[unsafe(no_mangle)]
pub extern "C" fn explorer_refuses() -> bool {
    matches!(ebbtide_explorer::Explorer::start(0), Err(ebbtide_explorer::Error::Refused { .. }))
}

/// Takes a tree and a world through each format, and counts the copies that are right.
///
/// # Panics
///
/// If a file is refused.
#[unsafe(no_mangle)]
pub extern "C" fn through_files() -> u32 {
    type Aim = (Entity, f64, u128, String);
    let aim = |at| -> Aim { (at, 0.1 + 0.2, u128::MAX, "#0".into()) };
    let (mut engine, mut world, mut schema) = (Engine::new(), World::new(), Schema::new());
    schema.add::<Aim>().saved_as("Aim").with_entities(|it, visit| visit(&mut it.0));
    let ship = engine.spawn(&mut world, ());
    let turret = engine.spawn_child(&mut world, ship, (aim(ship),)).unwrap();
    let scenes =
        [schema.capture(&engine, &world, &()), schema.capture_tree(&engine, &world, &(), ship)]
            .map(Result::unwrap);
    let mut right = 0;
    for format in [Format::Ron, Format::Json, Format::Binary] {
        let [save, prefab] =
            scenes.each_ref().map(|it| schema.from_bytes(&it.to_bytes(format).unwrap()).unwrap());
        let (mut engine, mut world) = (Engine::new(), World::new());
        save.restore(&mut engine, &mut world, &mut ()).unwrap();
        let copy = prefab.spawn(&mut engine, &mut world, &mut ()).unwrap();
        for (ship, turret) in [(ship, turret), (copy.root(), copy.by_id(1).unwrap())] {
            right += u32::from(*world.get::<&Aim>(turret).unwrap() == aim(ship));
        }
    }
    right
}

/// Restores `size` entities, streams a copy into a context, and unloads that in slices of a millisecond.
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
    let unserved = ebbtide::Releaser::new();
    let bundles = (0..size).map(|n| (n.to_string(), unserved.manage(n)));
    let staged = stage.spawn_children(&mut stage_world, scene, bundles).unwrap();
    let mut schema = Schema::default();
    schema.add::<String>();
    let checkpoint = {
        let mut schema = schema.clone();
        schema.add_resource(|it: &Managed<u32>, _| **it, move |&it, _, _| unserved.manage(it));
        schema.capture(&stage, &stage_world, &0).unwrap()
    };
    checkpoint.restore(&mut stage, &mut stage_world, &mut 0).unwrap();
    schema.add_resource(|it: &Managed<u32>, _| **it, move |&it, _, _| buffers.manage(it));
    let prefab = schema.capture_tree(&stage, &stage_world, &0, scene).unwrap();
    let budget = Budget::time(Duration::from_millis(1));
    let mut stream = prefab.stream(&mut engine, &mut world, &mut 0).unwrap();
    while !stream.advance(&mut engine, &mut world, &mut 0, budget).unwrap() {}
    engine.attach(&mut world, level.entity(), stream.root()).unwrap();
    for entity in staged.into_iter().map(|it| stream.instance().get(it).unwrap()) {
        let count = |t: &mut ebbtide::Teardown<'_, u32>| {
            *t.context() += u32::from(t.get::<&String>().is_ok())
        };
        engine.register_destructor(&mut world, entity, count).unwrap();
    }

    level.exit_in_background(&mut engine);
    let (mut slices, mut without_clock, mut callbacks, mut is_finished) = (0, 0, 0, false);
    while !is_finished {
        let report = engine.sweep_within(&mut world, &mut callbacks, budget).unwrap();
        (slices, is_finished) = (slices + 1, report.is_finished());
        without_clock += u32::from(report.failures() == [Error::NoClock]);
    }
    root.exit(&mut engine, &mut world, &mut callbacks).unwrap();
    finished(slices, without_clock, callbacks + HOOK_CALLS.swap(0, Ordering::Relaxed), world.len());
}
