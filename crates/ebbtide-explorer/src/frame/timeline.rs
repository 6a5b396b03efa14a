//! What the last sweeps did. It is kept whether or not a page is open.

use std::collections::VecDeque;

use ebbtide::hecs::World;
use ebbtide::{Panic, Report, Stage};
use serde::Serialize;

use crate::clip::clipped;
use crate::label::Handle;

const MOST_FRAMES: usize = 600;
const MOST_INCIDENTS: usize = 100;
/// Of the failures of one frame, and of its panics. The rest are only counted.
const MOST_OF_A_FRAME: usize = 4;
const LONGEST_MESSAGE: usize = 500;

/// Times are in milliseconds.
#[derive(Clone, Copy, Serialize)]
struct Sample {
    /// In the order of `Stage::ALL`.
    stages: Option<[f32; Stage::ALL.len()]>,
    budget: Option<f32>,
    entities: u32,
    destroyed: usize,
    waiting: usize,
}

#[derive(Clone, Serialize)]
struct Incident {
    frame: u64,
    kind: &'static str,
    entity: Option<Handle>,
    message: String,
}

#[derive(Clone, Serialize)]
pub(crate) struct Timeline {
    /// The number of the last sample. The first has 1.
    frame: u64,
    samples: VecDeque<Sample>,
    incidents: VecDeque<Incident>,
    incident_count: usize,
}

impl Timeline {
    pub(super) fn new() -> Self {
        let samples = VecDeque::with_capacity(MOST_FRAMES);
        Self { frame: 0, samples, incidents: VecDeque::new(), incident_count: 0 }
    }

    #[inline]
    pub(crate) fn record(&mut self, world: &World, report: &Report, panics: &[Panic]) {
        let milliseconds = |time: std::time::Duration| time.as_secs_f32() * 1e3;
        let time_in = |index: usize| report.time_in(Stage::ALL[index]).map(milliseconds);
        let sample = Sample {
            stages: time_in(0).map(|_| std::array::from_fn(|it| time_in(it).unwrap_or(0.0))),
            budget: report.time_budget().map(milliseconds),
            entities: world.len(),
            destroyed: report.destroyed(),
            waiting: report.waiting(),
        };
        self.frame += 1;
        push_within(&mut self.samples, sample, MOST_FRAMES);
        if !(report.failures().is_empty() && panics.is_empty()) {
            self.record_incidents(report, panics);
        }
    }

    #[cold]
    fn record_incidents(&mut self, report: &Report, panics: &[Panic]) {
        let frame = self.frame;
        let mut note = |kind, entity, message| {
            let incident = Incident { frame, kind, entity, message };
            push_within(&mut self.incidents, incident, MOST_INCIDENTS);
        };
        for failure in report.failures().iter().take(MOST_OF_A_FRAME) {
            note("failure", None, clipped(failure, LONGEST_MESSAGE));
        }
        for panic in panics.iter().take(MOST_OF_A_FRAME) {
            note("panic", panic.entity().map(Handle), clipped(panic, LONGEST_MESSAGE));
        }
        let count = report.failures().len() + panics.len();
        self.incident_count = self.incident_count.saturating_add(count);
    }

    /// With only what came after the frame with that number.
    pub(super) fn since(&self, frame: u64) -> Self {
        let new = self.frame.saturating_sub(frame).min(self.samples.len() as u64) as usize;
        Self {
            samples: self.samples.range(self.samples.len() - new..).copied().collect(),
            incidents: self.incidents.iter().filter(|it| it.frame > frame).cloned().collect(),
            ..*self
        }
    }
}

#[inline]
fn push_within<T>(queue: &mut VecDeque<T>, item: T, limit: usize) {
    if queue.len() == limit {
        queue.pop_front();
    }
    queue.push_back(item);
}
