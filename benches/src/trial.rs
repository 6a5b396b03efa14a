//! Builds a workload in an engine, tears it down against the clock, and checks the result.

use std::time::{Duration, Instant};

use crate::subjects::{Subject, Variant, take_callback_count};
use crate::workload::{Plan, Workload};

/// One run of one workload.
#[derive(Debug, Default, Clone, Copy)]
pub struct Trial {
    /// The time spent building.
    pub build: Duration,
    /// How many entities that made.
    pub built: usize,
    /// The time from the first `destroy` until all were despawned.
    pub teardown: Duration,
    /// How many entities died.
    pub destroyed: usize,
}

/// Spawns `plan`, and returns the entity for each of its indices.
pub fn build<S: Subject>(subject: &mut S, plan: &Plan) -> Vec<S::Id> {
    let mut ids: Vec<S::Id> = Vec::with_capacity(plan.parents.len());
    for (index, parent) in plan.parents.iter().enumerate() {
        let parent = parent.map(|index| ids[index as usize]);
        ids.push(match &plan.looks {
            Some(looks) => subject.spawn_for_game(parent, looks[index]),
            None => subject.spawn(parent),
        });
    }
    ids
}

/// The time to build `size` entities in the fresh `subject`, as roots with one batch of children each.
///
/// # Panics
///
/// If the number of entities is wrong.
pub fn build_in_batches<S: Subject>(subject: &mut S, size: usize, batch: usize) -> Duration {
    let start = Instant::now();
    for _ in 0..size / batch {
        let parent = subject.spawn(None);
        subject.spawn_children(parent, batch);
    }
    let took = start.elapsed();
    assert_eq!(subject.count(), size + size / batch);
    took
}

/// Runs `workload` on the fresh `subject`, with [`Subject::destroy`].
pub fn run<S: Subject>(subject: &mut S, workload: Workload, size: usize) -> Trial {
    run_with(subject, workload, size, S::destroy)
}

/// Runs `workload` on the fresh `subject`, with a `destroy` of the caller's.
///
/// # Panics
///
/// If the number of survivors or of callbacks is wrong.
pub fn run_with<S: Subject>(
    subject: &mut S,
    workload: Workload,
    size: usize,
    mut destroy: impl FnMut(&mut S, &[S::Id]),
) -> Trial {
    build(subject, &workload.backdrop(size));
    let plan = workload.plan(size);
    let dying = plan.dying();
    let targets = if S::HAS_HIERARCHY { &plan.targets } else { &dying };
    let survivors = subject.count() + plan.parents.len() - dying.len();
    take_callback_count();

    let mut trial = Trial::default();
    for _ in 0..workload.frames() {
        let start = Instant::now();
        let ids = build(subject, &plan);
        trial.build += start.elapsed();
        trial.built += ids.len();

        let targets: Vec<_> = targets.iter().map(|&index| ids[index as usize]).collect();
        let start = Instant::now();
        destroy(subject, &targets);
        trial.teardown += start.elapsed();
        trial.destroyed += dying.len();
    }
    assert_eq!(subject.count(), survivors, "survivors");
    let has_callbacks = subject.variant().for_peers() == Variant::Callback;
    assert_eq!(take_callback_count(), if has_callbacks { trial.destroyed } else { 0 }, "callbacks");
    trial
}
