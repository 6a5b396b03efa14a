//! Stage timings and tracing spans.

use std::time::Duration;

use super::clock::Stopwatch;
use super::limit::{Budget, Limit};
use crate::error::Profile;
use crate::stage::Stage;

pub(crate) struct Profiler {
    stage: Option<Stage>,
    /// The totals and when the current stage began. `None` unless profiling is on.
    watch: Option<(Profile, Duration)>,
    #[cfg(feature = "tracing")]
    span: Option<tracing::span::EnteredSpan>,
}

impl Profiler {
    #[inline]
    pub(super) fn new(profiling: bool, Budget(limit): Budget) -> Self {
        let budget = if let Limit::Time(time) = limit { Some(time) } else { None };
        Self {
            stage: None,
            watch: profiling.then(|| (Profile { budget, ..Profile::default() }, Duration::ZERO)),
            #[cfg(feature = "tracing")]
            span: None,
        }
    }

    /// Tells whether this is a change of stage.
    #[inline]
    pub(super) fn enter(&mut self, stage: Stage, stopwatch: &mut Stopwatch) -> bool {
        if self.stage == Some(stage) {
            return false;
        }
        self.lap(stopwatch);
        self.stage = Some(stage);
        #[cfg(feature = "tracing")]
        {
            // The old span has to close first, or the new one would nest in it.
            self.span = None;
            self.span = Some(span_of(stage).entered());
        }
        true
    }

    #[inline]
    pub(super) fn finish(&mut self, stopwatch: &mut Stopwatch) -> Option<Profile> {
        self.lap(stopwatch);
        self.watch.map(|(profile, _)| profile)
    }

    #[inline]
    fn lap(&mut self, stopwatch: &mut Stopwatch) {
        if let Some((Profile { times, .. }, since)) = &mut self.watch {
            let now = stopwatch.read();
            let took = now.saturating_sub(std::mem::replace(since, now));
            if let Some(stage) = self.stage {
                times[stage as usize] = times[stage as usize].saturating_add(took);
            }
        }
    }
}

/// Span names have to be literals.
#[cfg(feature = "tracing")]
fn span_of(stage: Stage) -> tracing::Span {
    use tracing::info_span;
    match stage {
        Stage::Mark => info_span!(target: "ebbtide", "mark"),
        Stage::Destructors => info_span!(target: "ebbtide", "destructors"),
        Stage::Finalizers => info_span!(target: "ebbtide", "finalizers"),
        Stage::Hooks => info_span!(target: "ebbtide", "hooks"),
        Stage::Reclaim => info_span!(target: "ebbtide", "reclaim"),
    }
}
