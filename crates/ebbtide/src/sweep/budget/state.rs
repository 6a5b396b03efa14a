//! What one call of a sweep may spend, what it has spent, and what it has to report.

use super::clock::Clock;
use super::limit::Budget;
use super::meter::Meter;
use super::profiler::Profiler;
use crate::error::{Error, Report, SweepError};
use crate::stage::{Panics, Stage};

pub(crate) struct SweepState {
    pub(crate) meter: Meter,
    pub(crate) panics: Panics,
    pub(crate) failures: Vec<Error>,
    pub(crate) destroyed: usize,
    pub(crate) missing: usize,
    profiler: Profiler,
}

impl SweepState {
    #[inline]
    pub(crate) fn new(mut budget: Budget, clock: &Clock, mut profiling: bool) -> Self {
        let (panics, mut failures, destroyed, missing): (_, Vec<_>, _, _) = Default::default();
        if clock.is_missing() && (profiling || budget != budget.without_clock()) {
            (budget, profiling) = (budget.without_clock(), false);
            failures.push(Error::NoClock);
        }
        let (meter, profiler) = (Meter::new(budget, clock, profiling), Profiler::new(profiling));
        Self { meter, panics, failures, destroyed, missing, profiler }
    }

    #[inline]
    pub(crate) fn enter(&mut self, stage: Stage) {
        if self.profiler.enter(stage, &mut self.meter.stopwatch) {
            self.meter.reset_stride();
        }
    }

    #[inline]
    pub(crate) fn finish(self, finished: bool, waiting: usize) -> Result<Report, SweepError> {
        let Self { mut meter, mut panics, failures, destroyed, missing, profiler } = self;
        let times = profiler.finish(&mut meter.stopwatch);
        if let Some(message) = meter.stopwatch.into_panic() {
            panics.record(None, Stage::Mark, format!("the clock panicked: {message}"));
        }
        let report = Report { destroyed, missing, waiting, finished, failures, times };
        SweepError::check(report, panics.into_vec())
    }
}
