//! The state of one call of a sweep.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use hecs::{Entity, World};

use super::budget::{Budget, Meter};
use super::probe::Probe;
use crate::components::Call;
use crate::error::Error;
use crate::hierarchy::Census;
use crate::report::{Panics, Report, Stage, SweepError};
use crate::storage::Despawner;

/// What a call has spent and what it has to report.
pub(crate) struct Tally {
    pub(crate) meter: Meter,
    pub(crate) panics: Panics,
    pub(crate) failures: Vec<Error>,
    pub(super) destroyed: usize,
    probe: Probe,
}

impl Tally {
    pub(crate) fn new(budget: Budget, profiling: bool) -> Self {
        Self {
            meter: Meter::new(budget),
            panics: Panics::default(),
            failures: Vec::new(),
            destroyed: 0,
            probe: Probe::new(profiling),
        }
    }

    #[inline]
    pub(crate) fn enter(&mut self, stage: Stage) {
        if self.probe.enter(stage) {
            self.meter.reset_stride();
        }
    }

    pub(crate) fn finish(self, finished: bool) -> Result<Report, SweepError> {
        let Self { panics, failures, destroyed, probe, .. } = self;
        panics.into_result(Report { destroyed, finished, failures, times: probe.finish() })
    }
}

/// Everything that the stages of a round work on.
pub(crate) struct Slice<'a> {
    pub(crate) world: &'a mut World,
    pub(crate) context: &'a mut dyn Any,
    pub(crate) commands: &'a mut dyn Any,
    pub(crate) census: &'a mut Census,
    pub(crate) despawner: &'a Despawner,
    pub(crate) tally: &'a mut Tally,
}

impl Slice<'_> {
    /// The arguments for a series of callbacks. Set `entity` before each.
    #[inline]
    pub(super) fn call(&mut self) -> (Call<'_>, &mut Panics) {
        let Self { world, context, commands, census, tally, .. } = self;
        let (entity, forest) = (Entity::DANGLING, &census.forest);
        let call =
            Call { entity, later: &[], world, forest, context: *context, commands: *commands };
        (call, &mut tally.panics)
    }
}

/// Has `f`, which serves a series of entities, serve all of `entities`, whichever of them panic.
pub(super) fn call_for_all<'w>(
    entities: &'w [Entity],
    call: &mut Call<'w>,
    (panics, stage): (&mut Panics, Stage),
    mut f: impl FnMut(&mut Call<'w>),
) {
    call.later = entities;
    while call.advance() {
        if let Err(payload) = catch_unwind(AssertUnwindSafe(|| f(call))) {
            panics.record(Some(call.entity), stage, payload);
        }
    }
}
