//! The work of one priority, from the least to the most advanced.

use super::intake::Intake;
use super::round::Round;
use crate::callbacks::Commands;
use crate::roster::{BatchId, Priority, Roster};
use crate::stages::{Hooks, Marker, Rules};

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
    pub(super) fn new(priority: Priority, roster: &mut Roster) -> Self {
        let (follow_ups, commands, intake, walk) = Default::default();
        let (pending, round) = (roster.add_batch(), Round::new(roster.add_batch()));
        Self { priority, follow_ups, commands, intake, walk, pending, round }
    }

    /// How its walks go.
    #[inline]
    pub(super) fn rules(&self) -> Rules {
        let takes_over = self.priority == Priority::Urgent;
        Rules { batch: self.pending, priority: self.priority, takes_over, seals: false }
    }

    #[inline]
    pub(super) fn is_between_rounds(&self) -> bool {
        !self.round.is_active() && self.intake.is_none()
    }

    /// Whether it has work beyond requests that it has not looked at.
    #[inline]
    pub(super) fn is_busy(&self, roster: &Roster) -> bool {
        !self.is_between_rounds() || !roster[self.pending].is_empty()
    }

    #[inline]
    pub(super) fn begin_round(&mut self, roster: &Roster, hooks: &Hooks) {
        if !roster[self.pending].is_empty() {
            self.pending = self.round.begin(self.pending, roster, hooks);
        }
    }
}
