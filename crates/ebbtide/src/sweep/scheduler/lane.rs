//! The work of one priority, from the least to the most advanced.

use super::round::Round;
use crate::callbacks::Commands;
use crate::lifetime::{Deadline, Registry};
use crate::sweep::stages::{Hooks, Marker, Rules};
use crate::sweep::teardowns::{BatchId, Batches, Priority};
use crate::tree::{Flags, LinkPolicy};

/// The requests that were waiting when a round opened. Later ones wait for the next round, so a
/// steady stream of them cannot keep this one from starting.
#[derive(Default)]
pub(super) struct Intake {
    pub(super) holds: usize,
    pub(super) woken: usize,
    pub(super) commands: usize,
    pub(super) timers_due_by: Option<Deadline>,
    pub(super) handles: usize,
    pub(super) takes_backlog: bool,
}

pub(super) struct Lane<C> {
    pub(super) priority: Priority,
    /// What the callbacks of the current round have queued.
    pub(super) follow_ups: Commands<C>,
    pub(super) commands: Commands<C>,
    /// The requests that are being served for the next round.
    pub(super) intake: Option<Intake>,
    /// The marking of one of them.
    pub(super) walk: Marker,
    /// What is marked for the next round.
    pub(super) pending: BatchId,
    pub(super) round: Round,
}

impl<C> Lane<C> {
    pub(super) fn new(priority: Priority, batches: &mut Batches) -> Self {
        let (follow_ups, commands, intake, walk) = Default::default();
        let (pending, round) = (batches.add_batch(), Round::new(batches.add_batch()));
        Self { priority, follow_ups, commands, intake, walk, pending, round }
    }

    /// How its walks go.
    #[inline]
    pub(super) fn rules(&self) -> Rules {
        let takes_over = self.priority == Priority::Urgent;
        Rules { batch: self.pending, priority: self.priority, takes_over, marks_remaining: false }
    }

    /// Whether `pending` has entries that have not been searched for the sources that need them.
    #[inline]
    pub(super) fn has_cascade(&self, batches: &Batches, registry: &Registry) -> bool {
        let batch = &batches[self.pending];
        batch.flags.has(Flags::LINKED)
            && batch.cascade.passed() < batch.len
            && registry.forest.links.has_any(LinkPolicy::Needs)
    }

    #[inline]
    pub(super) fn is_between_rounds(&self) -> bool {
        !self.round.is_active() && self.intake.is_none()
    }

    /// Whether it has work beyond requests that it has not looked at.
    #[inline]
    pub(super) fn is_busy(&self, batches: &Batches) -> bool {
        !self.is_between_rounds() || !batches[self.pending].is_empty()
    }

    #[inline]
    pub(super) fn begin_round(&mut self, batches: &Batches, hooks: &Hooks) {
        debug_assert!(self.walk.root().is_none(), "its entries would be in the wrong batch");
        if !batches[self.pending].is_empty() {
            self.pending = self.round.begin(self.pending, batches, hooks);
        }
    }
}
