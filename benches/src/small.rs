//! What most frames do: a few entities come and go in a world that stays.

use std::time::Instant;

use crate::subjects::Subject;
use crate::trial::build;
use crate::workload::Workload;

const SURVIVORS: usize = 100_000;
const FRAMES: usize = 200_000;

/// The nanoseconds that a frame of the fresh `subject` takes to spawn, destroy and sweep a tree of `size`.
///
/// # Panics
///
/// If the number of survivors is wrong.
pub fn frame<S: Subject>(subject: &mut S, size: usize) -> f64 {
    build(subject, &Workload::Forest.plan(SURVIVORS));
    let start = Instant::now();
    for _ in 0..FRAMES {
        let root = subject.spawn(None);
        (1..size).for_each(|_| _ = subject.spawn(Some(root)));
        subject.destroy(&[root]);
    }
    let took = start.elapsed();
    assert_eq!(subject.count(), SURVIVORS);
    took.as_secs_f64() * 1e9 / FRAMES as f64
}
