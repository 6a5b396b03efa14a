//! The targets for teardowns side by side.

use ebbtide::Stage;

use crate::job::{HOLDS, Job, PAUSES};
use crate::report::{Report, least};
use crate::samples::{Samples, percentile};

/// What two timings of the same work can differ by.
const NOISE: f64 = 1.2;

pub(crate) fn report(samples: &Samples, report: &mut Report) {
    let total = |column: usize| samples.runs(Job::Overtaking).iter().map(|run| run[column]).sum();
    let (late, by_stage): (f64, Vec<_>) = (total(0), (1..=Stage::ALL.len()).map(total).collect());
    let (slices, fewest) = (by_stage.iter().sum::<f64>(), least(&by_stage));
    report.target(
        "Ten destroyed during a background teardown",
        "gone in that slice",
        format!("late in {late} of {slices} slices, {fewest} or more in each stage"),
        late == 0.0 && fewest > 0.0,
    );

    let mut compare = |measure: &str, jobs: [Job; 2]| {
        let [without, with] = jobs.map(|job| samples.own(job, 0));
        let result = format!("{with:.0} ns against {without:.0}");
        report.target(measure, "no slower", result, with <= without * NOISE);
    };
    compare("An empty sweep, with 100,000 waiting", HOLDS.map(|holds| Job::EmptySweep { holds }));
    compare(
        "`destroy_now` of a leaf, 900,000 into a marking",
        PAUSES.map(|paused_after| Job::LeafNow { paused_after }),
    );

    let slices = || samples.runs(Job::QueuedTimers).into_iter().flatten().copied();
    let [most, longest] = [99, 100].map(|percent| percentile(slices(), percent));
    report.target(
        "A million queued timers, in 1 ms slices",
        "99% under 1.25 ms",
        format!("99% under {most:.2} ms, longest {longest:.2}"),
        most < 1.25,
    );
}
