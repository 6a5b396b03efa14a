//! Component hooks: heavy ones on one thread and on several, and ones that have nothing to do.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use ebbtide::hecs::EntityBuilder;

use crate::frames::finish_in_slices;
use crate::subjects::{Ebbtide, Position, Subject, Variant};
use crate::trial::{self, Trial};
use crate::workload::Workload;

/// A chain of multiplications that takes about a microsecond at 3 GHz.
fn work(position: &Position) {
    let mut state = u64::from(position.0[0].to_bits());
    for _ in 0..600 {
        state = (state ^ state >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }
    black_box(state);
}

/// Tears down the scene with one heavy hook.
///
/// # Panics
///
/// If the hook does not run once for each entity.
#[must_use]
pub fn run_heavy_hooks(parallel: bool, size: usize) -> Trial {
    // Counters far apart, so that threads on different entities don't fight over one.
    let counts: Arc<[[AtomicUsize; 16]]> = (0..1024).map(|_| Default::default()).collect();
    let counters = Arc::clone(&counts);
    let hook = move |position: &Position, id: u32| {
        work(position);
        counters[id as usize / 1024 % 1024][0].fetch_add(1, Ordering::Relaxed);
    };
    let mut subject = Ebbtide::new(Variant::Plain);
    if parallel {
        subject.engine.add_parallel_hook(move |position, t| hook(position, t.entity().id()));
    } else {
        subject.engine.add_hook(move |position, t| hook(position, t.entity().id()));
    }
    let trial = trial::run(&mut subject, Workload::Scene, size);
    let calls: usize = counts.iter().map(|count| count[0].load(Ordering::Relaxed)).sum();
    assert_eq!(calls, trial.destroyed, "hook calls");
    trial
}

/// Plays frames of churn with a parallel hook on a tenth of the entities. Returns how many of its
/// calls left the sweeping thread.
#[must_use]
pub fn calls_off_thread_in_small_sweeps() -> usize {
    struct Rare;
    let (home, strays) = (std::thread::current().id(), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&strays);
    let mut subject = Ebbtide::new(Variant::Plain);
    subject.engine.add_parallel_hook(move |_: &Rare, _| {
        counter.fetch_add(usize::from(std::thread::current().id() != home), Ordering::Relaxed);
    });
    trial::run_with(&mut subject, Workload::Churn, 0, |subject, roots| {
        roots.iter().for_each(|&root| _ = subject.world.insert_one(root, Rare));
        subject.destroy(roots);
    });
    strays.load(Ordering::Relaxed)
}

/// Which hooks there are, when no dying entity has one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum IdleHooks {
    /// There are none.
    None,
    /// A hundred, for types that no entity has.
    Unused,
    /// A hundred, and a survivor has one of the types.
    OnSurvivor,
}

/// The time to tear down one root with `size` children in `archetypes` archetypes, up to 1,024, in
/// slices.
///
/// # Panics
///
/// If a hook runs.
#[must_use]
pub fn run_idle_hooks(hooks: IdleHooks, archetypes: usize, size: usize) -> Duration {
    struct Unused<const TENS: u8, const ONES: u8>;
    let mut subject = Ebbtide::new(Variant::Plain);
    let Ebbtide { engine, world, .. } = &mut subject;
    macro_rules! add_hooks {
        ($($tens:literal)*) => {$(add_hooks!($tens: 0 1 2 3 4 5 6 7 8 9);)*};
        ($tens:literal: $($ones:literal)*) => {$(
            engine.add_hook(|_: &Unused<$tens, $ones>, _| panic!("no dying entity has it"));
        )*};
    }
    if hooks != IdleHooks::None {
        add_hooks!(0 1 2 3 4 5 6 7 8 9);
    }
    if hooks == IdleHooks::OnSurvivor {
        engine.spawn(world, (Unused::<0, 0>,));
    }
    let (root, mut builder) = (engine.spawn(world, ()), EntityBuilder::new());
    for child in 0..size {
        let kind = child * archetypes / size;
        macro_rules! add_for_bits {
            ($($bit:literal)*) => {$(if kind >> $bit & 1 == 1 { builder.add([(); $bit]); })*};
        }
        add_for_bits!(0 1 2 3 4 5 6 7 8 9);
        engine.spawn_child(world, root, builder.add(Position::default()).build()).unwrap();
    }
    let start = Instant::now();
    engine.destroy_deferred(root);
    finish_in_slices(&mut subject, &mut Vec::new());
    let took = start.elapsed();
    assert_eq!(subject.count(), usize::from(hooks == IdleHooks::OnSurvivor));
    took
}
