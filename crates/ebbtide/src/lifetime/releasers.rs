//! The engine's side: the function for each bin.

use std::any::Any;
use std::sync::Arc;

use super::managed::Releaser;
use super::release_bins::Bins;
use super::release_queue::{Loan, ReleaseQueue};
use crate::stage::{Panics, Stage};
use crate::threshold::threshold;

/// A loan costs what three locks do, and the entities of a small sweep may have no value at all.
const FEWEST_FOR_LOAN: usize = threshold(32, 2);

/// Releases values for as long as it is their bin's turn, and counts down how many it may.
type Release = Box<dyn FnMut(&ReleaseQueue, &mut usize, &mut dyn Any) + Send + Sync>;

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
        let bin = self.by_bin.len() as u32;
        self.by_bin.push(Box::new(move |queue, left, context| {
            let context = context.downcast_mut().expect("an engine has one type of context");
            while *left > 0
                && let Some(value) = queue.with_bins(
                    #[inline(always)]
                    |bins| bins.take_turn(bin),
                )
            {
                *left -= 1;
                f(value, context);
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
        self.queue.with_bins(Bins::add_idle_turn);
    }

    /// Spares this thread the lock while it drops or releases about `count` values.
    #[inline]
    pub(crate) fn lend(&self, count: usize) -> Option<Loan> {
        (count >= FEWEST_FOR_LOAN && !self.by_bin.is_empty()).then(|| self.queue.lend())?
    }

    /// Takes the first `count` turns.
    pub(crate) fn release(&mut self, count: usize, context: &mut dyn Any, panics: &mut Panics) {
        self.outdated = self.outdated.saturating_sub(count);
        let (_loan, mut left) = (self.lend(count), count);
        while left > 0 {
            match self.queue.with_bins(Bins::next_bin) {
                Some(bin) => panics.contain(None, Stage::Reclaim, || {
                    self.by_bin[bin as usize](&self.queue, &mut left, context);
                }),
                None => left -= 1,
            }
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
