//! What an open page asks for several times a second.

use ebbtide::Engine;
use ebbtide::hecs::World;
use serde::Serialize;

use super::timeline::Timeline;
use crate::label::Label;

/// Of each of the engine's queues.
const MOST_REQUESTS: usize = 50;

#[derive(Serialize)]
pub(crate) struct Pulse {
    #[serde(flatten)]
    timeline: Timeline,
    tracking: bool,
    queue_len: usize,
    queued: Vec<Label>,
    /// How far the scan that is under way has got, from 0 to 1.
    scanned: Option<f32>,
}

impl Pulse {
    pub(super) fn read<C: 'static>(
        engine: &Engine<C>,
        world: &World,
        timeline: Timeline,
        scanned: Option<f32>,
    ) -> Self {
        let queued = engine.requested_teardowns_within(world, MOST_REQUESTS).into_iter();
        Self {
            timeline,
            scanned,
            tracking: engine.is_tracking(),
            queue_len: engine.queue_len(),
            queued: queued.map(|it| Label::read(world, it)).collect(),
        }
    }
}
