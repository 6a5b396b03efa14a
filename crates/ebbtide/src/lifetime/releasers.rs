//! The engine's side: the function for each bin.

use std::any::Any;
use std::sync::Arc;

use super::managed::Releaser;
use super::release_queue::{ReleaseQueue, Turn};

type Release = Box<dyn FnMut(Turn<'_>, &mut dyn Any) + Send + Sync>;

pub(crate) struct Releasers {
    queue: Arc<ReleaseQueue>,
    by_bin: Vec<Release>,
    /// How many of the first turns are from before a restore.
    outdated: usize,
}

impl Releasers {
    pub(crate) fn new() -> Self {
        let queue = Arc::<ReleaseQueue>::default();
        queue.set_ordered(true);
        Self { queue, by_bin: Vec::new(), outdated: 0 }
    }

    pub(crate) fn add<T: Send + 'static, C: 'static>(
        &mut self,
        mut f: impl FnMut(T, &mut C) + Send + Sync + 'static,
    ) -> Releaser<T> {
        self.by_bin.push(Box::new(move |turn, context| {
            if let Some(value) = turn.into_value() {
                f(value, context.downcast_mut().expect("an engine has one type of context"));
            }
        }));
        Releaser::with_bin_in(Arc::clone(&self.queue))
    }

    #[inline]
    pub(crate) fn due(&self) -> usize {
        self.queue.due()
    }

    /// A number that changes when a value is dropped.
    #[inline]
    pub(crate) fn dropped(&self) -> usize {
        self.queue.dropped()
    }

    #[inline]
    pub(crate) fn outdated(&self) -> usize {
        self.outdated
    }

    /// Notes that what is due now belongs to a game that a restore has replaced.
    pub(crate) fn outdate(&mut self) {
        self.outdated = self.due();
    }

    pub(crate) fn add_idle_turn(&mut self) {
        self.queue.add_idle_turn();
    }

    /// Releases the value that was dropped first. The user's function may panic.
    pub(crate) fn release_one(&mut self, context: &mut dyn Any) {
        self.outdated = self.outdated.saturating_sub(1);
        if let Some(turn) = self.queue.next_turn() {
            self.by_bin[turn.bin as usize](turn, context);
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.queue.shrink_to_fit();
    }
}

/// The values stay, for `Releaser::drain`.
impl Drop for Releasers {
    fn drop(&mut self) {
        self.queue.set_ordered(false);
    }
}
