//! Component hooks, on one thread and on several.

mod common;

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::thread;

use common::{Counter, Rig, explode};
use ebbtide::hecs::Entity;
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
