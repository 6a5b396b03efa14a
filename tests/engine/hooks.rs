//! Component hooks, on one thread and on several.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use crate::common::{Counter, Dropper, Rig, explode};
use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, SharedDestructor};
use rayon::ThreadPoolBuilder;

#[test]
fn a_hook_sees_each_dying_entity_with_its_component_once() {
    let mut rig = Rig::default();
    rig.world.spawn((0_u32,));
    let numbers = rig.engine.spawn_batch(&mut rig.world, (1..=4_u32).map(|n| (n,)));
    let bare = rig.engine.spawn(&mut rig.world, ());
    rig.engine.add_hook(|n: &u32, t| t.context().push(n.to_string()));
    rig.engine.destroy_batch(&mut rig.world, &[numbers[0], numbers[1], bare, numbers[3]]).unwrap();
    rig.slice(1);
    rig.engine.destroy_now(&mut rig.world, &mut rig.log, numbers[0]).unwrap();
    rig.sweep();
    rig.log.sort();
    assert_eq!(rig.logged(), "1 2 4");
}

/// The log, the panicking entities and the later ids, when hooks destroy, spawn, panic and drop
/// owning handles.
fn busy_sweep(threads: usize) -> (String, Vec<Option<Entity>>, Vec<Entity>) {
    let mut rig = Rig::default();
    let level = rig.root("level");
    for n in 0..3000_usize {
        let (target, owned) = (rig.root(&format!("t{n}")), rig.root(&format!("o{n}")));
        let handle = Mutex::new(rig.engine.own(&rig.world, owned).ok());
        rig.engine.spawn_child(&mut rig.world, level, ((n, target, handle),)).unwrap();
    }
    rig.engine.add_parallel_hook(
        |(n, target, handle): &(usize, Entity, Mutex<Option<ebbtide::Owned>>), t| {
            t.commands().destroy(*target);
            t.commands().spawn((*n,));
            handle.lock().unwrap().take();
            if n % 100 == 0 {
                explode("hook");
            }
        },
    );
    rig.destroy(level);
    let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let error = pool.install(|| rig.engine.sweep(&mut rig.world, &mut rig.log)).unwrap_err();
    assert_eq!((error.report().destroyed(), error.panics().len()), (9001, 30));
    let panics = error.panics().iter().map(ebbtide::Panic::entity).collect();
    (rig.logged(), panics, rig.engine.spawn_batch(&mut rig.world, [(); 7000]))
}

#[test]
fn the_number_of_threads_changes_neither_order_nor_later_ids() {
    let alone = busy_sweep(1);
    for threads in [2, 7] {
        assert!(busy_sweep(threads) == alone, "{threads} threads");
    }
}

#[test]
fn only_large_sweeps_use_the_pool() {
    for (count, uses_pool) in [(255, false), (256, cfg!(feature = "parallel"))] {
        let mut rig = Rig::default();
        let (threads, calls) = (Arc::new(Mutex::new(HashSet::new())), Counter::default());
        let (seen, counter) = (Arc::clone(&threads), calls.clone());
        rig.engine.add_parallel_hook(move |_: &u8, _| {
            seen.lock().unwrap().insert(thread::current().id());
            counter.bump();
        });
        rig.engine.spawn_batch(&mut rig.world, vec![(0_u8,); count]);
        rig.engine.spawn_batch(&mut rig.world, [(); 1000]);
        rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap();
        assert_eq!(calls.get(), count);
        assert_eq!(threads.lock().unwrap().contains(&thread::current().id()), !uses_pool);
    }
}

#[test]
fn a_hook_can_write_its_type_in_another_archetype_of_any_world() {
    for archetypes in [0, 2000] {
        let mut rig = Rig::default();
        rig.add_archetypes(archetypes);
        let total = rig.world.spawn((0_u32, "total"));
        let add = move |n: &u32, world: &World| *world.get::<&mut u32>(total).unwrap() += n;
        rig.engine.add_hook(move |n, t| add(n, t.world()));
        rig.engine.add_parallel_hook(move |n, t| add(n, t.world()));
        let shared = SharedDestructor::reading(move |n, t| add(n, t.world()));
        for entity in rig.engine.spawn_batch(&mut rig.world, [(1_u32,); 100]) {
            rig.engine.register_shared_destructor(&mut rig.world, entity, &shared).unwrap();
        }
        rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap();
        assert_eq!(*rig.world.get::<&u32>(total).unwrap(), 300);
    }
}

#[test]
fn a_leaked_borrow_stops_only_the_calls_that_need_it_and_each_is_reported() {
    for count in [100, 1000] {
        let (mut rig, calls) = (Rig::unused(), Counter::default());
        let counter = calls.clone();
        rig.engine.add_parallel_hook(move |_: &u8, _| counter.bump());
        rig.engine.spawn_batch(&mut rig.world, vec![(0_u8,); count]);
        let blocked = rig.engine.spawn_batch(&mut rig.world, [(0_u8, "blocked"); 3]);
        for leaky in [rig.world.spawn((0_u8,)), blocked[0]] {
            std::mem::forget(rig.world.get::<&mut u8>(leaky));
        }
        let error = rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap_err();
        assert_eq!(calls.get(), count);
        assert!(error.panics().iter().map(|panic| panic.entity().unwrap()).eq(blocked));
    }
}

#[test]
fn a_query_hook_changes_its_own_entity_at_any_size() {
    for count in [255_u32, 20_000] {
        let mut rig = Rig::default();
        rig.engine.add_parallel_query_hook::<(&u32, &mut Dropper<0>)>(|(n, dropper), _| {
            dropper.1 = n % 100 == 0;
        });
        let drops = Counter::default();
        for n in 0..count {
            let entity = rig.engine.spawn(&mut rig.world, (n, Dropper::<0>(drops.clone(), true)));
            if n % 3 == 0 {
                rig.world.insert_one(entity, "tag").unwrap();
            }
        }
        let error = rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap_err();
        assert_eq!(error.panics().len() as u32, count.div_ceil(100));
    }
}

#[test]
fn slow_hooks_overrun_a_time_budget_by_at_most_32_calls() {
    for (serial_hooks, has_parallel) in [(1, true), (8, false)] {
        let (mut rig, calls) = (Rig::default(), Counter::default());
        let clock = calls.clone();
        rig.engine.set_clock(move || Duration::from_millis(clock.get() as u64));
        if has_parallel {
            rig.engine.add_parallel_hook(|_: &String, _| ());
        }
        for counter in vec![calls.clone(); serial_hooks] {
            rig.engine.add_hook(move |&is_slow: &bool, _| {
                if is_slow {
                    counter.bump();
                }
            });
        }
        let all = rig.engine.spawn_batch(&mut rig.world, (0..6000).map(|n| (n / 1500 % 2 == 1,)));
        rig.engine.destroy_batch(&mut rig.world, &all).unwrap();
        while !rig.world.is_empty() {
            let (before, budget) = (calls.get(), Budget::time(Duration::from_millis(1)));
            rig.engine.sweep_within(&mut rig.world, &mut rig.log, budget).unwrap();
            assert!(calls.get() - before <= 32);
        }
        assert_eq!(calls.get(), 3000 * serial_hooks);
    }
}

#[test]
fn a_query_hook_that_conflicts_leaves_no_column_borrowed() {
    for count in [1, 1000] {
        let mut rig = Rig::default();
        let Rig { engine, world, log } = &mut rig;
        engine.add_parallel_query_hook::<(&mut u32, &u32)>(|_, _| ());
        engine.add_parallel_query_hook::<(&u8, &u32, Option<&mut u32>)>(|_, _| ());
        let bystander = world.spawn((1_u8, 7_u32));
        engine.adopt(world, bystander).unwrap();
        let dying = engine.spawn_batch(world, vec![(0_u8, 0_u32); count]);
        engine.destroy_batch(world, &dying).unwrap();

        assert_eq!(engine.sweep(world, log).unwrap_err().panics().len(), 2 * count);
        assert_eq!(*world.get::<&mut u32>(bystander).unwrap(), 7);
        assert_eq!(*world.get::<&mut u8>(bystander).unwrap(), 1);
    }
}

/// rayon has one global pool for each process, so this runs itself in others.
#[test]
fn parallel_hooks_run_on_the_sweeping_thread_if_rayon_cannot_start_its_own() {
    const WHO_FAILS: &str = "EBBTIDE_TEST_WHO_FAILS";
    let Ok(who) = std::env::var(WHO_FAILS) else {
        for who in ["the engine", "the game"] {
            let mut rerun = std::process::Command::new(std::env::current_exe().unwrap());
            rerun.args(["rayon_cannot_start", "--test-threads=1", "--nocapture"]);
            // No system has room for such a stack.
            rerun.env(WHO_FAILS, who).env("RUST_MIN_STACK", (usize::MAX / 4).to_string());
            let output = rerun.output().unwrap();
            let errors = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success(), "{who}: {errors}");
            // A game that aborts on a panic must not see one.
            assert!(
                errors.matches("panicked").count() <= usize::from(who == "the game"),
                "{errors}"
            );
        }
        return;
    };
    if who == "the game" {
        ThreadPoolBuilder::new().build_global().unwrap_err();
    }
    let (mut rig, calls) = (Rig::default(), Arc::<Mutex<Vec<_>>>::default());
    let seen = Arc::clone(&calls);
    rig.engine.add_parallel_hook(move |&number: &u32, _| {
        seen.lock().unwrap().push((number, thread::current().id()));
    });
    let mut sweep_many = || {
        rig.engine.spawn_batch(&mut rig.world, (0..1000_u32).map(|number| (number,)));
        rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap();
        let mut calls = std::mem::take(&mut *calls.lock().unwrap());
        calls.sort_by_key(|call| call.0);
        assert!(calls.iter().map(|call| call.0).eq(0..1000));
        calls.into_iter().map(|call| call.1).collect::<HashSet<_>>()
    };
    for _ in 0..2 {
        assert_eq!(sweep_many(), [thread::current().id()].into());
    }
    assert!(thread::Builder::new().spawn(|| ()).is_err());
}
