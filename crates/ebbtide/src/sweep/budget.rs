//! How much one call may do, and the running account of it.

use std::time::{Duration, Instant};

/// How much work one call of [`Engine::sweep_within`](crate::Engine::sweep_within) may do.
///
/// Every call makes progress, even on a budget of zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Budget(Limit);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Limit {
    Time(Duration),
    Steps(usize),
}

impl Budget {
    pub(crate) const UNLIMITED: Self = Self::steps(usize::MAX);

    /// Stops once `limit` of wall-clock time has passed.
    ///
    /// A callback is never interrupted. The clock is read after each one while they are slow, and
    /// after every 32 while they are fast, so slow ones that follow fast ones can overrun by that
    /// many.
    #[must_use]
    pub const fn time(limit: Duration) -> Self {
        Self(Limit::Time(limit))
    }

    /// Stops after `limit` steps. Reads no clock, so it replays exactly.
    ///
    /// A step applies one command, marks one entity, runs one destructor or finalizer, runs the
    /// component hooks of one entity, despawns one entity, or does a like amount of bookkeeping.
    #[must_use]
    pub const fn steps(limit: usize) -> Self {
        Self(Limit::Steps(limit))
    }
}

/// The engine's own steps between two readings of the clock.
const STEPS_PER_READING: usize = 256;
/// The most callbacks between two readings of the clock.
pub(super) const CALLBACKS_PER_READING: usize = 32;

pub(crate) struct Meter {
    steps_left: usize,
    clock: Option<Clock>,
}

struct Clock {
    limit: Duration,
    start: Instant,
    last_reading: Duration,
    unread_steps: usize,
    /// How many steps of user code look safe to run before the next reading.
    stride: usize,
}

impl Meter {
    pub(crate) fn new(budget: Budget) -> Self {
        match budget.0 {
            Limit::Steps(limit) => Self { steps_left: limit.max(1), clock: None },
            Limit::Time(limit) => Self {
                steps_left: usize::MAX,
                clock: Some(Clock {
                    limit,
                    start: Instant::now(),
                    last_reading: Duration::ZERO,
                    unread_steps: 0,
                    stride: 1,
                }),
            },
        }
    }

    #[inline]
    pub(crate) fn is_spent(&self) -> bool {
        self.steps_left == 0
    }

    /// How many of the engine's own steps to take before calling `spend`.
    #[inline]
    pub(crate) fn allowance(&self) -> usize {
        self.steps_left.min(STEPS_PER_READING)
    }

    #[inline]
    pub(crate) fn spend(&mut self, steps: usize) {
        self.charge(steps);
        if let Some(clock) = &mut self.clock {
            clock.unread_steps += steps;
            if clock.unread_steps >= STEPS_PER_READING {
                self.read_clock();
            }
        }
    }

    /// How many steps of user code, whose cost is unknown, to run before `spend_on_user`: up to
    /// `untimed` of them, or up to `timed` against a clock.
    #[inline]
    pub(crate) fn user_allowance(&self, timed: usize, untimed: usize) -> usize {
        self.clock.as_ref().map_or(self.steps_left.min(untimed), |clock| clock.stride.min(timed))
    }

    #[inline]
    pub(crate) fn spend_on_user(&mut self, steps: usize) {
        self.charge(steps);
        let Some(took) = self.read_clock() else { return };
        let Some(clock) = &mut self.clock else { return };
        // Doubling stops where a stride takes an eighth of the budget, which bounds the overrun.
        clock.stride = match clock.limit / 16 {
            share if took < share => steps * 2,
            share if took / 2 < share => steps,
            _ => steps / 4,
        }
        .max(1);
    }

    /// Forgets how fast user code has been, before running a different kind.
    #[inline]
    pub(crate) fn reset_stride(&mut self) {
        if let Some(clock) = &mut self.clock {
            clock.stride = 1;
        }
    }

    #[inline]
    fn charge(&mut self, steps: usize) {
        if self.steps_left != usize::MAX {
            self.steps_left = self.steps_left.saturating_sub(steps);
        }
    }

    /// Returns the time since the last reading.
    #[inline]
    fn read_clock(&mut self) -> Option<Duration> {
        let clock = self.clock.as_mut()?;
        let now = clock.start.elapsed();
        if now >= clock.limit {
            self.steps_left = 0;
        }
        clock.unread_steps = 0;
        Some(now.saturating_sub(std::mem::replace(&mut clock.last_reading, now)))
    }
}
