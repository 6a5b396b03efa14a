//! How the other threads ask the game's.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};

use ebbtide::hecs::Entity;

use super::detail::Detail;
use super::pulse::Pulse;
use super::scan::Scan;
use crate::label::Condition;

/// How many wait for a game that has stopped. Further ones are dropped.
const MOST_QUESTIONS: usize = 64;

/// Each has a channel with room for the answer, so that sending that never blocks.
pub(crate) enum Question {
    Pulse {
        since: u64,
        answer: SyncSender<Pulse>,
    },
    Entity {
        entity: Entity,
        answer: SyncSender<Result<Detail, String>>,
    },
    /// `None` for each that is gone.
    Conditions {
        entities: Vec<Entity>,
        answer: SyncSender<Vec<Option<Condition>>>,
    },
    /// It comes back when it is done or full.
    Scan {
        scan: Box<Scan>,
        answer: SyncSender<Box<Scan>>,
    },
}

#[derive(Clone)]
pub(crate) struct Asker {
    sender: SyncSender<Question>,
    has_news: Arc<AtomicBool>,
}

pub(crate) struct Inbox {
    receiver: Receiver<Question>,
    /// A look at the channel reads several cache lines, which are cold in each frame. This is one.
    has_news: Arc<AtomicBool>,
}

pub(crate) fn channel() -> (Asker, Inbox) {
    let ((sender, receiver), has_news) = (mpsc::sync_channel(MOST_QUESTIONS), Arc::default());
    (Asker { sender, has_news: Arc::clone(&has_news) }, Inbox { receiver, has_news })
}

impl Asker {
    /// Where the answer will come. It is closed if there was no room for the question, or the game has gone.
    pub(crate) fn ask<T>(&self, question: impl FnOnce(SyncSender<T>) -> Question) -> Receiver<T> {
        let (answer, answered) = mpsc::sync_channel(1);
        _ = self.sender.try_send(question(answer));
        self.has_news.store(true, Ordering::SeqCst);
        answered
    }
}

impl Inbox {
    #[inline]
    pub(super) fn has_news(&self) -> bool {
        self.has_news.load(Ordering::Relaxed)
    }

    pub(super) fn next(&self) -> Option<Question> {
        self.has_news.store(false, Ordering::SeqCst);
        self.receiver.try_recv().ok().inspect(|_| self.has_news.store(true, Ordering::SeqCst))
    }
}
