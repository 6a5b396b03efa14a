//! Managed values that other code drops, counts or drains in the middle of a large sweep.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;

use ebbtide::hecs::World;
use ebbtide::{Engine, Managed, Releaser};

const COUNT: usize = 200;

/// Runs its function when it is dropped, before its value goes.
struct Part(
    Option<Box<dyn FnOnce() + Send + Sync>>,
    #[expect(dead_code, reason = "it is only dropped")] Managed<usize>,
);

impl Drop for Part {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|f| f());
    }
}

/// What a sweep releases of the values from `COUNT - 1` down, if `act` is called when half have been dropped.
fn released_with(act: impl FnOnce(Releaser<usize>) + Send + Sync + 'static) -> Vec<usize> {
    let (mut engine, mut world) = (Engine::<Vec<usize>>::default(), World::new());
    let values = engine.add_releaser(|value, released| released.push(value));
    let (level, own, mut released) = (engine.spawn(&mut world, ()), values.clone(), Vec::new());
    let mut act = Some(Box::new(move || act(own)) as Box<_>);
    let parts = (0..COUNT).map(|n| (Part(act.take_if(|_| n == COUNT / 2 - 1), values.manage(n)),));
    engine.spawn_children(&mut world, level, parts).unwrap();
    engine.destroy_now(&mut world, &mut released, level).unwrap();
    assert_eq!(values.pending(), 0);
    released
}

fn on_another_thread<R: Send>(f: impl FnOnce() -> R + Send) -> R {
    thread::scope(|scope| scope.spawn(f).join().unwrap())
}

#[test]
fn a_value_from_another_thread_has_its_place_in_the_order_and_is_counted() {
    let released = released_with(|values| {
        on_another_thread(|| {
            assert_eq!(values.pending(), COUNT / 2);
            drop(values.manage(1000));
            assert_eq!(values.pending(), COUNT / 2 + 1);
        });
        drop(values.manage(1001));
    });
    let expected = (COUNT / 2..COUNT).rev().chain([1000, 1001]).chain((0..COUNT / 2).rev());
    assert_eq!(released, Vec::from_iter(expected));
}

#[test]
fn the_sweeping_thread_can_drain_what_has_been_dropped() {
    let released = released_with(|values| assert!(values.drain().eq((COUNT / 2..COUNT).rev())));
    assert_eq!(released, Vec::from_iter((0..COUNT / 2).rev()));
}

#[test]
fn what_another_thread_does_not_get_by_draining_is_released() {
    let drained = Arc::<Mutex<Vec<_>>>::default();
    let log = Arc::clone(&drained);
    let released = released_with(move |values| {
        on_another_thread(|| {
            drop(values.manage(1000));
            log.lock().unwrap().extend(values.drain());
        });
    });
    let expected = (COUNT / 2..COUNT).rev().chain([1000]).chain((0..COUNT / 2).rev());
    assert!(drained.lock().unwrap().iter().copied().chain(released).eq(expected));
}

#[test]
fn a_drop_may_sweep_another_engine() {
    let released = released_with(|values| {
        assert_eq!(released_with(move |_| drop(values.manage(1000))).len(), COUNT);
    });
    assert_eq!((released.len(), released[COUNT / 2]), (COUNT + 1, 1000));
}

#[test]
fn threads_that_drop_all_through_many_sweeps_lose_nothing_and_keep_their_order() {
    let (mut engine, mut world) = (Engine::<[Vec<usize>; 3]>::default(), World::new());
    let releasers =
        [0, 1, 2].map(|it| engine.add_releaser(move |n, released| released[it].push(n)));
    let (mut released, is_over) = (Default::default(), AtomicBool::new(false));
    let counts = thread::scope(|scope| {
        let threads = [&releasers[1], &releasers[2]].map(|values| {
            let numbers = (0..100_000).take_while(|_| !is_over.load(Ordering::Relaxed));
            scope.spawn(|| {
                numbers
                    .inspect(|_| thread::yield_now())
                    .inspect(|&n| drop(values.manage(n)))
                    .count()
            })
        });
        for first in (0..100).map(|it| it * COUNT) {
            let level = engine.spawn(&mut world, ());
            let parts = (first..first + COUNT).rev().map(|n| (releasers[0].manage(n),));
            engine.spawn_children(&mut world, level, parts).unwrap();
            engine.destroy_now(&mut world, &mut released, level).unwrap();
        }
        is_over.store(true, Ordering::Relaxed);
        threads.map(|it| it.join().unwrap())
    });
    engine.sweep(&mut world, &mut released).unwrap();
    released[0].sort_unstable();
    assert_eq!(released, [100 * COUNT, counts[0], counts[1]].map(|count| Vec::from_iter(0..count)));
}
