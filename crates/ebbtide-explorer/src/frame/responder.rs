//! Answers the other threads, for a part of each frame.

use std::sync::mpsc::{Receiver, SyncSender};
use std::time::{Duration, Instant};

use ebbtide::Engine;
use ebbtide::hecs::{Entity, World};

use super::detail::Detail;
use super::pulse::Pulse;
use super::scan::Scan;
use super::scene::SceneReader;
use super::timeline::Timeline;

/// After this, a frame takes up no further question.
const QUESTION_TIME: Duration = Duration::from_micros(100);
/// After this, it leaves the scan to the next. The rest of half a millisecond is room for what cannot be interrupted.
const FRAME_TIME: Duration = Duration::from_micros(300);

/// Each has a channel with room for the answer, so that sending never blocks.
pub(crate) enum Question {
    Pulse {
        since: u64,
        answer: SyncSender<Pulse>,
    },
    Entity {
        entity: Entity,
        answer: SyncSender<Result<Detail, String>>,
    },
    /// It comes back when it is done or full.
    Scan {
        scan: Box<Scan>,
        answer: SyncSender<Box<Scan>>,
    },
}

pub(crate) struct Responder {
    questions: Receiver<Question>,
    scan: Option<(Box<Scan>, SyncSender<Box<Scan>>)>,
    pub(crate) timeline: Timeline,
    pub(crate) scene: SceneReader,
}

impl Responder {
    pub(crate) fn new(questions: Receiver<Question>) -> Self {
        Self { questions, scan: None, timeline: Timeline::new(), scene: SceneReader::new() }
    }

    pub(crate) fn respond<C: 'static>(&mut self, engine: &Engine<C>, world: &World) {
        let mut next = self.questions.try_recv().ok();
        if next.is_none() && self.scan.is_none() {
            return;
        }
        let start = Instant::now();
        while let Some(question) = next {
            self.answer(question, engine, world);
            next =
                (start.elapsed() < QUESTION_TIME).then(|| self.questions.try_recv().ok()).flatten();
        }
        let is_over =
            |(scan, _): &mut (Box<Scan>, _)| scan.advance(engine, world, start + FRAME_TIME);
        if let Some((scan, answer)) = self.scan.take_if(is_over) {
            _ = answer.try_send(scan);
        }
    }

    /// Whoever asked may have given up.
    fn answer<C: 'static>(&mut self, question: Question, engine: &Engine<C>, world: &World) {
        match question {
            Question::Pulse { since, answer } => {
                _ = answer.try_send(Pulse::read(engine, world, self.timeline.since(since)));
            }
            Question::Entity { entity, answer } => {
                _ = answer.try_send(Detail::read(engine, world, &self.scene, entity));
            }
            Question::Scan { scan, answer } => self.scan = Some((scan, answer)),
        }
    }
}
