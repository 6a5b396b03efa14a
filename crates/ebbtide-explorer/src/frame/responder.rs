//! Answers the other threads, for a part of each frame.

use std::sync::mpsc::SyncSender;
use std::time::{Duration, Instant};

use ebbtide::Engine;
use ebbtide::hecs::{Entity, World};

use super::detail::Detail;
use super::pulse::Pulse;
use super::questions::{Inbox, Question};
use super::scan::Scan;
use super::scene::SceneReader;
use super::timeline::Timeline;
use crate::label::Condition;

/// After this, a frame takes up no further question.
const QUESTION_TIME: Duration = Duration::from_micros(100);
/// After this, it leaves the scan to the next. The rest of half a millisecond is room for what cannot be interrupted.
const FRAME_TIME: Duration = Duration::from_micros(300);

pub(crate) struct Responder {
    inbox: Inbox,
    scan: Option<(Box<Scan>, SyncSender<Box<Scan>>)>,
    pub(crate) timeline: Timeline,
    pub(crate) scene: SceneReader,
}

impl Responder {
    pub(crate) fn new(inbox: Inbox) -> Self {
        Self { inbox, scan: None, timeline: Timeline::new(), scene: SceneReader::new() }
    }

    #[inline]
    pub(crate) fn has_work(&self) -> bool {
        self.scan.is_some() || self.inbox.has_news()
    }

    #[inline(never)]
    pub(crate) fn work<C: 'static>(&mut self, engine: &Engine<C>, world: &World) {
        let start = Instant::now();
        while let Some(question) = self.inbox.next() {
            self.answer(question, engine, world);
            if start.elapsed() >= QUESTION_TIME {
                break;
            }
        }
        let deadline = start + FRAME_TIME;
        if let Some((scan, answer)) = self.scan.take_if(|it| it.0.advance(engine, world, deadline))
        {
            _ = answer.try_send(scan);
        }
    }

    /// Whoever asked may have given up.
    fn answer<C: 'static>(&mut self, question: Question, engine: &Engine<C>, world: &World) {
        match question {
            Question::Pulse { since, answer } => {
                let scanned = self.scan.as_ref().map(|it| it.0.share_of(engine.id_limit()));
                _ = answer.try_send(Pulse::read(
                    engine,
                    world,
                    self.timeline.since(since),
                    scanned,
                ));
            }
            Question::Entity { entity, answer } => {
                _ = answer.try_send(Detail::read(engine, world, &self.scene, entity));
            }
            Question::Conditions { entities, answer } => {
                let condition = |entity: Entity| {
                    let status = engine.status_of_id(world, entity.id());
                    status.filter(|it| it.entity() == entity).as_ref().map(Condition::of)
                };
                _ = answer.try_send(entities.into_iter().map(condition).collect());
            }
            Question::Scan { scan, answer } => self.scan = Some((scan, answer)),
        }
    }
}
