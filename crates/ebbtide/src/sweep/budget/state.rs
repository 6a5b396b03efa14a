//! What one call of a sweep may spend, what it has spent, and what it has to report.

use std::mem;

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
    #[inline(always)]
    pub(crate) fn new(mut budget: Budget, clock: &Clock, mut profiling: bool) -> Self {
        let (panics, mut failures, destroyed, missing): (_, Vec<_>, _, _) = Default::default();
        if clock.is_missing() && (profiling || budget != budget.without_clock()) {
            (budget, profiling) = (budget.without_clock(), false);
            failures.push(Error::NoClock);
        }
        let (meter, profiler) =
            (Meter::new(budget, clock, profiling), Profiler::new(profiling, budget));
        Self { meter, panics, failures, destroyed, missing, profiler }
    }

    #[inline]
    pub(crate) fn enter(&mut self, stage: Stage) {
        if self.profiler.enter(stage, &mut self.meter.stopwatch) {
            self.meter.reset_stride();
        }
    }

    /// Leaves nothing to report. It borrows, since the state is too large to move for each small sweep.
    #[inline(always)]
    pub(crate) fn finish(&mut self, finished: bool, waiting: usize) -> Result<Report, SweepError> {
        let profile = self.profiler.finish(&mut self.meter.stopwatch);
        if let Some(message) = self.meter.stopwatch.panic() {
            self.panics.record(None, Stage::Mark, format!("the clock panicked: {message}"));
        }
        let (destroyed, missing, failures) =
            (self.destroyed, self.missing, mem::take(&mut self.failures));
        let report = Report { destroyed, missing, waiting, finished, failures, profile };
        SweepError::check(report, mem::take(&mut self.panics).into_vec())
    }
}
