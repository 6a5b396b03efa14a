//! Takes one batch through the stages. A new stage is a [`Phase`] here and a file in `stages`.

use std::mem;

use crate::stage::Stage;
use crate::sweep::stages::{
    Gate, Hooks, Progress, Reclaimer, Slice, cancel_watches, run_callbacks,
};
use crate::sweep::teardowns::{Batch, BatchId, Batches, Cursor, Order, Priority, Stop};
use crate::tree::Flags;

/// What the stages keep between uses. None of it belongs to a paused round, so all lanes share it.
pub(super) struct Stages {
    pub(super) hooks: Hooks,
    pub(super) reclaimer: Reclaimer,
}

enum Phase {
    Idle,
    EarlyGate(Gate),
    Destructors(Cursor),
    Watches,
    Gate(Gate),
    Finalizers(Cursor),
    /// With the id that is next.
    Hooks(usize),
    Reclaim(Progress),
}

impl Phase {
    /// The next one that has work.
    #[inline]
    fn next(&self, batch: &Batch, hooks: &Hooks) -> Self {
        let done = match self {
            Self::Idle | Self::EarlyGate(_) => 0,
            Self::Destructors(_) => 1,
            Self::Watches => 2,
            Self::Gate(_) => 3,
            Self::Finalizers(_) => 4,
            Self::Hooks(_) => 5,
            Self::Reclaim(_) => return Self::Idle,
        };
        if done < 1 && batch.flags.has(Flags::DESTRUCTORS) {
            Self::Destructors(Cursor::new(batch, Order::Forward))
        } else if done < 2 && !batch.watchers.is_empty() {
            Self::Watches
        } else if done < 3 && (batch.obstacles > 0 || batch.flags.has(Flags::HELD)) {
            Self::Gate(Gate::new(batch, Stop::BeforeFinalizers))
        } else if done < 4 && batch.flags.has(Flags::FINALIZERS) {
            Self::Finalizers(Cursor::new(batch, Order::EachBackward))
        } else if done < 5 && !hooks.is_empty() {
            Self::Hooks(0)
        } else {
            Self::Reclaim(Progress::default())
        }
    }
}

pub(super) struct Round {
    pub(super) batch: BatchId,
    phase: Phase,
}

impl Round {
    pub(super) fn new(batch: BatchId) -> Self {
        Self { batch, phase: Phase::Idle }
    }

    #[inline]
    pub(super) fn is_active(&self) -> bool {
        !matches!(self.phase, Phase::Idle)
    }

    /// Starts on `batch`, and returns an empty one in exchange.
    #[inline]
    pub(super) fn begin(&mut self, batch: BatchId, batches: &Batches, hooks: &Hooks) -> BatchId {
        let new = &batches[batch];
        self.phase = if new.obstacles > 0 && new.flags.has(Flags::DEPENDENCY) {
            Phase::EarlyGate(Gate::new(new, Stop::BeforeDestructors))
        } else {
            Phase::Idle.next(new, hooks)
        };
        mem::replace(&mut self.batch, batch)
    }

    /// Works until the round is over or the budget is spent.
    pub(super) fn advance(
        &mut self,
        stages: &mut Stages,
        priority: Priority,
        slice: &mut Slice<'_>,
    ) {
        loop {
            let is_past =
                !matches!(self.phase, Phase::Idle | Phase::EarlyGate(_) | Phase::Destructors(_));
            slice.batches[self.batch].is_past_destructors = is_past;
            slice.sweep.enter(match self.phase {
                Phase::Idle => return,
                Phase::EarlyGate(_) | Phase::Destructors(_) | Phase::Watches | Phase::Gate(_) => {
                    Stage::Destructors
                }
                Phase::Finalizers(_) => Stage::Finalizers,
                Phase::Hooks(_) => Stage::Hooks,
                Phase::Reclaim(_) => Stage::Reclaim,
            });
            let is_complete = match &mut self.phase {
                Phase::Idle => return,
                Phase::Destructors(at) => run_callbacks::<true>(at, slice),
                Phase::Watches => cancel_watches(slice),
                Phase::EarlyGate(gate) | Phase::Gate(gate) => gate.advance(priority, slice),
                Phase::Finalizers(at) => run_callbacks::<false>(at, slice),
                Phase::Hooks(at) => stages.hooks.advance(at, slice),
                Phase::Reclaim(at) => stages.reclaimer.advance(at, slice),
            };
            if !is_complete {
                return;
            }
            self.phase = self.phase.next(&slice.batches[self.batch], &stages.hooks);
            if !self.is_active() {
                slice.batches.clear(self.batch);
            }
        }
    }
}
