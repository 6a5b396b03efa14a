//! What one call of a sweep may spend, what it has spent, and what it has to report.

mod budget;
mod clock;
mod meter;
mod probe;

pub use budget::Budget;
pub(crate) use clock::Clock;
pub(crate) use meter::{Meter, Share};
use probe::Probe;

use crate::error::Error;
use crate::report::{Panics, Report, Stage, SweepError};

pub(crate) struct Tally {
    pub(crate) meter: Meter,
    pub(crate) panics: Panics,
    pub(crate) failures: Vec<Error>,
    pub(crate) destroyed: usize,
    pub(crate) missing: usize,
    probe: Probe,
}

impl Tally {
    #[inline]
    pub(crate) fn new(mut budget: Budget, clock: &Clock, mut profiling: bool) -> Self {
        let (panics, mut failures, destroyed, missing): (_, Vec<_>, _, _) = Default::default();
        if clock.is_missing() && (profiling || budget != budget.without_clock()) {
            (budget, profiling) = (budget.without_clock(), false);
            failures.push(Error::NoClock);
        }
        let (meter, probe) = (Meter::new(budget, clock, profiling), Probe::new(profiling));
        Self { meter, panics, failures, destroyed, missing, probe }
    }

    #[inline]
    pub(crate) fn enter(&mut self, stage: Stage) {
        if self.probe.enter(stage, &mut self.meter.stopwatch) {
            self.meter.reset_stride();
        }
    }

    #[inline]
    pub(crate) fn finish(self, finished: bool, waiting: usize) -> Result<Report, SweepError> {
        let Self { mut meter, mut panics, failures, destroyed, missing, probe } = self;
        let times = probe.finish(&mut meter.stopwatch);
        if let Some(message) = meter.stopwatch.into_panic() {
            panics.record(None, Stage::Mark, format!("the clock panicked: {message}"));
        }
        panics.into_result(Report { destroyed, missing, waiting, finished, failures, times })
    }
}
