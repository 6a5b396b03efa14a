//! Takes one batch through the stages.

use std::mem;

use super::destructors::Runner;
use super::hooks::Hooks;
use super::order::{Cursor, Order};
use super::reclaim::Reclaimer;
use super::slice::Slice;
use crate::components::{Flags, Kind};
use crate::mark::Batch;
use crate::report::Stage;

#[derive(Default)]
pub(crate) struct Round {
    pub(crate) batch: Batch,
    /// `None` between rounds.
    stage: Option<Stage>,
    cursor: Cursor,
    order: Order,
    runner: Runner,
    reclaimer: Reclaimer,
}

impl Round {
    #[inline]
    pub(crate) fn is_active(&self) -> bool {
        self.stage.is_some()
    }

    /// Takes over the completely marked `pending`, leaving it empty.
    pub(crate) fn begin(&mut self, pending: &mut Batch) {
        mem::swap(&mut self.batch, pending);
        self.stage = Some(Stage::Mark);
    }

    /// Works until the round is over or the budget is spent.
    pub(crate) fn advance(&mut self, hooks: &mut Hooks, slice: &mut Slice<'_>) {
        while let Some(stage) = self.stage {
            slice.tally.enter(stage);
            let Self { batch, cursor, order, runner, reclaimer, .. } = self;
            let is_complete = match stage {
                Stage::Mark => true,
                Stage::Order => order.advance(batch, &mut slice.tally.meter),
                Stage::Destructors => runner.advance(Kind::Destructor, (batch, order), cursor, slice),
                Stage::Finalizers => runner.advance(Kind::Finalizer, (batch, order), cursor, slice),
                Stage::Hooks => hooks.advance(batch, &mut cursor.done, slice),
                Stage::Reclaim => reclaimer.advance(batch, order, slice),
            };
            if !is_complete {
                return;
            }
            let later = &Stage::ALL[stage as usize + 1..];
            self.stage = later.iter().copied().find(|&next| self.has_work_for(next, hooks));
            self.cursor = Cursor::default();
            if self.stage == Some(Stage::Reclaim) {
                self.reclaimer.start(slice.world, &self.batch);
            }
        }
        self.batch.clear();
        self.order.clear();
    }

    fn has_work_for(&self, stage: Stage, hooks: &Hooks) -> bool {
        let destructors = self.batch.flags.has(Flags::DESTRUCTORS);
        let finalizers = self.batch.flags.has(Flags::FINALIZERS);
        match stage {
            Stage::Order => destructors || finalizers || self.batch.is_nested,
            Stage::Destructors => destructors,
            Stage::Finalizers => finalizers,
            Stage::Hooks => !hooks.is_empty(),
            Stage::Mark | Stage::Reclaim => true,
        }
    }

    /// Hands the finished round's pages back, so that only one batch ever grows large.
    pub(crate) fn recycle(&mut self, pending: &mut Batch) {
        if !self.is_active() && pending.is_empty() {
            mem::swap(&mut self.batch, pending);
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.batch.shrink_to_fit();
        self.order.shrink_to_fit();
        self.reclaimer.shrink_to_fit();
    }
}
