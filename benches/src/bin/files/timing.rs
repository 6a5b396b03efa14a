//! Medians of things that take turns.

use std::time::Instant;

const RUNS: usize = 15;

/// What `work` returns, and its milliseconds.
pub(crate) fn timed<R>(work: impl FnOnce() -> R) -> (R, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64() * 1e3)
}

/// The median of each figure that `run` gives.
pub(crate) fn medians(mut run: impl FnMut() -> Vec<f64>) -> Vec<f64> {
    let runs = [(); RUNS].map(|()| run());
    let median = |figure: usize| {
        let mut all = runs.each_ref().map(|it| it[figure]);
        all.sort_by(f64::total_cmp);
        all[RUNS / 2]
    };
    (0..runs[0].len()).map(median).collect()
}
