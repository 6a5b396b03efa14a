//! Stage timings and tracing spans.

use std::time::{Duration, Instant};

use crate::report::Stage;

type Times = [Duration; Stage::ALL.len()];

pub(crate) struct Probe {
    stage: Option<Stage>,
    /// The totals and when the current stage began. `None` unless profiling is on.
    watch: Option<(Times, Instant)>,
    #[cfg(feature = "tracing")]
    span: Option<tracing::span::EnteredSpan>,
}

impl Probe {
    pub(super) fn new(profiling: bool) -> Self {
        Self {
            stage: None,
            watch: profiling.then(|| (Times::default(), Instant::now())),
            #[cfg(feature = "tracing")]
            span: None,
        }
    }

    /// Tells whether this is a change of stage.
    #[inline]
    pub(super) fn enter(&mut self, stage: Stage) -> bool {
        if self.stage == Some(stage) {
            return false;
        }
        self.lap();
        self.stage = Some(stage);
        #[cfg(feature = "tracing")]
        {
            // The old span has to close first, or the new one would nest in it.
            self.span = None;
            self.span = Some(span_of(stage).entered());
        }
        true
    }

    pub(super) fn finish(mut self) -> Option<Times> {
        self.lap();
        self.watch.map(|(times, _)| times)
    }

    #[inline]
    fn lap(&mut self) {
        if let (Some(stage), Some((times, since))) = (self.stage, &mut self.watch) {
            let now = Instant::now();
            times[stage as usize] += now - std::mem::replace(since, now);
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
