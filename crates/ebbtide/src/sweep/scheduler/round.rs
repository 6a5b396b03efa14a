//! Takes one batch through the stages. A new stage is a [`Phase`] here and a file in `stages`.

use std::mem;

use crate::lifetime::Releasers;
use crate::stage::Stage;
use crate::sweep::stages::{
    Gate, Hooks, Reclaimer, Slice, Unrun, cancel_watches, cut_links, run_callbacks,
};
use crate::sweep::teardowns::{Batch, BatchId, Batches, Cursor, Order, Priority, Scan, Stop};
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
    Watches(Scan),
    Gate(Gate),
    Finalizers(Cursor),
    /// With the id that is next.
    Hooks(usize),
    Links(Scan),
    /// With whether it has begun.
    Reclaim(bool),
}

const GATE: u8 = 3;

impl Phase {
    /// Its place in a round.
    #[inline]
    fn number(&self) -> u8 {
        match self {
            Self::Idle | Self::EarlyGate(_) => 0,
            Self::Destructors(_) => 1,
            Self::Watches(_) => 2,
            Self::Gate(_) => GATE,
            Self::Finalizers(_) => 4,
            Self::Hooks(_) => 5,
            Self::Links(_) => 6,
            Self::Reclaim(_) => 7,
        }
    }

    /// The first one that has work, after the one whose number is `done`.
    #[inline]
    fn after(done: u8, batch: &Batch, hooks: &Hooks) -> Self {
        if done < 1 && batch.flags.has(Flags::DESTRUCTORS) {
            Self::Destructors(Cursor::new(batch, Order::Forward))
        } else if done < 2 && batch.flags.has(Flags::LINKED) {
            Self::Watches(Scan::default())
        } else if done < GATE && batch.needs_gate() {
            Self::Gate(Gate::new(batch, Stop::BeforeFinalizers))
        } else if done < 4 && batch.flags.has(Flags::FINALIZERS) {
            Self::Finalizers(Cursor::new(batch, Order::EachBackward))
        } else if done < 5 && !hooks.is_empty() {
            Self::Hooks(0)
        } else if done < 6 && batch.flags.has(Flags::LINKED) {
            Self::Links(Scan::default())
        } else if done < 7 {
            Self::Reclaim(false)
        } else {
            Self::Idle
        }
    }
}

pub(super) struct Round {
    pub(super) batch: BatchId,
    phase: Phase,
    /// Whether a hold has been taken since the second gate began.
    repeats_gate: bool,
    unrun: Unrun,
}

impl Round {
    pub(super) fn new(batch: BatchId) -> Self {
        Self { batch, phase: Phase::Idle, repeats_gate: false, unrun: Unrun::default() }
    }

    #[inline]
    pub(super) fn is_active(&self) -> bool {
        !matches!(self.phase, Phase::Idle)
    }

    /// Starts on `batch`, and returns an empty one in exchange.
    #[inline]
    pub(super) fn begin(&mut self, batch: BatchId, batches: &Batches, hooks: &Hooks) -> BatchId {
        debug_assert!(!self.is_active() && batches[self.batch].is_empty());
        let new = &batches[batch];
        self.phase = if new.wait_hints > 0 && new.flags.has(Flags::DEPENDENCY) {
            Phase::EarlyGate(Gate::new(new, Stop::BeforeDestructors))
        } else {
            Phase::after(0, new, hooks)
        };
        mem::replace(&mut self.batch, batch)
    }

    #[inline]
    pub(super) fn is_past_destructors(&self) -> bool {
        self.phase.number() > 1
    }

    /// The last gate that it has passed.
    pub(super) fn last_gate(&self) -> Option<Stop> {
        match self.phase.number() {
            0 => None,
            1..=GATE => Some(Stop::BeforeDestructors),
            _ => Some(Stop::BeforeFinalizers),
        }
    }

    /// For a restored round that has just begun. It passes the second only if there is nothing to wait for.
    pub(super) fn skip_past(&mut self, gate: Stop, batches: &Batches, hooks: &Hooks) {
        let batch = &batches[self.batch];
        if self.is_active() {
            let is_through = gate == Stop::BeforeFinalizers && batch.wait_hints == 0;
            self.phase = Phase::after(if is_through { GATE } else { 0 }, batch, hooks);
        }
    }

    /// The root of the teardown that a gate is about to park.
    pub(super) fn blocked(&self) -> Option<(u32, Stop)> {
        let (Phase::EarlyGate(gate) | Phase::Gate(gate)) = &self.phase else { return None };
        gate.blocked()
    }

    /// Call before one of its nodes is held. Returns `false` if that is too late.
    pub(super) fn admit_hold(&mut self) -> bool {
        self.repeats_gate = self.phase.number() == GATE;
        self.phase.number() <= GATE
    }

    /// Works until the round is over or the budget is spent.
    pub(super) fn advance(
        &mut self,
        stages: &mut Stages,
        releasers: &Releasers,
        priority: Priority,
        slice: &mut Slice<'_>,
    ) {
        loop {
            slice.batches[self.batch].is_past_destructors = self.is_past_destructors();
            slice.sweep.enter(match self.phase {
                Phase::Idle => return,
                Phase::EarlyGate(_)
                | Phase::Destructors(_)
                | Phase::Watches(_)
                | Phase::Gate(_) => Stage::Destructors,
                Phase::Finalizers(_) => Stage::Finalizers,
                Phase::Hooks(_) => Stage::Hooks,
                Phase::Links(_) | Phase::Reclaim(_) => Stage::Reclaim,
            });
            let is_complete = match &mut self.phase {
                Phase::Idle => return,
                Phase::Destructors(at) => run_callbacks::<true>(at, slice),
                Phase::Watches(at) => cancel_watches(at, slice),
                Phase::EarlyGate(gate) | Phase::Gate(gate) => gate.advance(priority, slice),
                Phase::Finalizers(at) => run_callbacks::<false>(at, slice),
                Phase::Hooks(at) => stages.hooks.advance(at, slice),
                Phase::Links(at) => cut_links(at, slice),
                Phase::Reclaim(has_begun) => {
                    let _loan = releasers.lend(slice.batches[self.batch].len);
                    stages.reclaimer.advance(has_begun, &mut self.unrun, slice)
                }
            };
            if !is_complete {
                return;
            }
            let done = self.phase.number() - u8::from(mem::take(&mut self.repeats_gate));
            self.phase = Phase::after(done, &slice.batches[self.batch], &stages.hooks);
            if !self.is_active() {
                return slice.batches.clear(self.batch);
            }
        }
    }
}
