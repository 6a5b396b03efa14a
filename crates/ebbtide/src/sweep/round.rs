//! Takes one batch through the stages.

use std::mem;

use super::cursor::Cursor;
use super::destructors::Runner;
use super::hooks::Hooks;
use super::reclaim::Reclaimer;
use super::slice::Slice;
use crate::components::Kind;
use crate::forest::{Direction, Flags, Forest};
use crate::mark::Batch;
use crate::report::Stage;

pub(crate) struct Round {
    pub(crate) batch: Batch,
    /// `None` between rounds.
    stage: Option<Stage>,
    cursor: Cursor,
    next_to_hook: u32,
    runner: Runner,
    reclaimer: Reclaimer,
}

impl Round {
    pub(crate) fn new(forest: &mut Forest) -> Self {
        let (runner, reclaimer) = Default::default();
        Self {
            batch: Batch::new(forest),
            stage: None,
            cursor: Cursor::START,
            next_to_hook: 0,
            runner,
            reclaimer,
        }
    }

    #[inline]
    pub(crate) fn is_active(&self) -> bool {
        self.stage.is_some()
    }

    /// Takes over the completely marked `pending`, leaving it empty.
    pub(crate) fn begin(&mut self, pending: &mut Batch, hooks: &Hooks) {
        mem::swap(&mut self.batch, pending);
        self.move_past(Stage::Mark, hooks);
    }

    /// Works until the round is over or the budget is spent.
    pub(crate) fn advance(
        &mut self,
        pending: &mut Batch,
        hooks: &mut Hooks,
        slice: &mut Slice<'_>,
    ) {
        while let Some(stage) = self.stage {
            slice.tally.enter(stage);
            let Self { batch, cursor, next_to_hook, runner, reclaimer, .. } = self;
            let is_complete = match stage {
                Stage::Destructors => runner.advance(Kind::Destructor, batch, cursor, slice),
                Stage::Finalizers => runner.advance(Kind::Finalizer, batch, cursor, slice),
                Stage::Hooks => hooks.advance(batch, next_to_hook, slice),
                Stage::Reclaim => reclaimer.advance(batch.id, slice),
                Stage::Mark => unreachable!("a round starts after marking"),
            };
            if !is_complete {
                return;
            }
            self.move_past(stage, hooks);
        }
        self.batch.clear();
        // Handing the buffers back means that only one batch ever grows large.
        if pending.is_empty() {
            mem::swap(&mut self.batch, pending);
        }
    }

    /// Call before `destroy_now` marks, so that the cursor is on a node that still exists.
    pub(crate) fn recover(&mut self, forest: &Forest) {
        self.cursor.recover(&self.batch, forest);
    }

    /// Call when `destroy_now` has taken over the subtree of `top`.
    pub(crate) fn step_aside(&mut self, forest: &Forest, top: u32) {
        let is_up = self.stage == Some(Stage::Finalizers);
        let direction = if is_up { Direction::Up } else { Direction::Down };
        self.cursor.step_aside(&self.batch, forest, direction, top);
    }

    /// Goes on to the next stage that has work.
    fn move_past(&mut self, stage: Stage, hooks: &Hooks) {
        let has_work = |stage: &Stage| match stage {
            Stage::Destructors => self.batch.flags.has(Flags::DESTRUCTORS),
            Stage::Finalizers => self.batch.flags.has(Flags::FINALIZERS),
            Stage::Hooks => !hooks.is_empty(),
            Stage::Reclaim => true,
            Stage::Mark => false,
        };
        self.stage = Stage::ALL[stage as usize + 1..].iter().copied().find(has_work);
        (self.cursor, self.next_to_hook) = (Cursor::START, 0);
    }
}
