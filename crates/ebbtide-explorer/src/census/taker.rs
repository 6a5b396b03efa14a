//! The thread that has the game fill a scan, and makes the next census of it.

use std::io;
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Instant;

use super::table::{Census, Moment};
use crate::frame::{Asker, Question, Scan};

/// The moment that a leak hunt counts from.
#[derive(Clone, Copy)]
pub(crate) enum Mark {
    None,
    /// For the first scan that begins after this, so that nothing older passes for new.
    Wanted(Moment),
    /// That scan began then. What it found is old.
    Set(Moment),
}

struct Latest {
    census: Arc<Census>,
    mark: Mark,
}

/// The thread ends when this is dropped.
pub(crate) struct Taker {
    start: Instant,
    latest: Arc<Mutex<Latest>>,
    wishes: SyncSender<()>,
}

impl Taker {
    pub(crate) fn start(game: Asker) -> io::Result<Self> {
        let latest = Latest { census: Arc::new(Census::empty()), mark: Mark::None };
        let (start, latest) = (Instant::now(), Arc::new(Mutex::new(latest)));
        let ((wishes, wished), shared) = (mpsc::sync_channel(1), Arc::clone(&latest));
        thread::Builder::new().name("ebbtide-census".to_owned()).spawn(move || {
            wished.iter().for_each(|()| _ = take(&game, &shared, start));
        })?;
        Ok(Self { start, latest, wishes })
    }

    /// Has another census taken. Nothing else does, so a game that nobody watches is not scanned.
    pub(crate) fn refresh(&self) {
        _ = self.wishes.try_send(());
    }

    pub(crate) fn latest(&self) -> (Arc<Census>, Mark) {
        let latest = lock(&self.latest);
        (Arc::clone(&latest.census), latest.mark)
    }

    pub(crate) fn mark(&self) {
        lock(&self.latest).mark = Mark::Wanted(now(self.start));
        self.refresh();
    }

    /// The seconds since the scan of `census` began.
    pub(crate) fn age_of(&self, census: &Census) -> f64 {
        now(self.start).saturating_sub(census.began) as f64 / 1e6
    }
}

/// `None` if the game has gone, or has had no room for the question.
fn take(game: &Asker, latest: &Mutex<Latest>, start: Instant) -> Option<()> {
    let earlier = Arc::clone(&lock(latest).census);
    let mut scan = Box::<Scan>::default();
    scan.reserve(earlier.len() + earlier.len() / 8, earlier.scan.names.len() / 8 * 9);
    let began = now(start).max(earlier.began + 1);
    loop {
        scan = game.ask(|answer| Question::Scan { scan, answer }).recv().ok()?;
        if scan.is_done {
            break;
        }
        scan.reserve(0, 0);
    }
    let census = Arc::new(earlier.following(*scan, began));
    let mut latest = lock(latest);
    latest.census = census;
    if matches!(latest.mark, Mark::Wanted(since) if since <= began) {
        latest.mark = Mark::Set(began);
    }
    Some(())
}

fn now(start: Instant) -> Moment {
    start.elapsed().as_micros() as Moment
}

fn lock(latest: &Mutex<Latest>) -> MutexGuard<'_, Latest> {
    latest.lock().unwrap_or_else(PoisonError::into_inner)
}
