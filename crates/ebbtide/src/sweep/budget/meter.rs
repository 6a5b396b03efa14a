//! The running account of a budget.

use std::mem;
use std::time::Duration;

use super::clock::{Clock, Stopwatch};
use super::limit::{Budget, Limit};

/// The engine's own steps between two readings of the clock.
const STEPS_PER_READING: usize = 256;
/// The most callbacks between two readings of the clock.
const CALLBACKS_PER_READING: usize = 32;
/// The background and the releasers are each sure of one in this many parts of a budget.
const SHARES: u32 = 16;

const UNLIMITED: usize = usize::MAX;

/// The kinds of work, in the order of their priority.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Share {
    Foreground,
    Values,
    Background,
}

pub(crate) struct Meter {
    /// What is left of the current share.
    steps_left: usize,
    share: Share,
    /// The steps of each share that is still to come.
    reserved: [Option<usize>; 3],
    has_had_turn: [bool; 3],
    timer: Option<Timer>,
    pub(super) stopwatch: Stopwatch,
}

struct Timer {
    limit: Duration,
    /// The end of the current share.
    deadline: Duration,
    last_reading: Duration,
    unread_steps: usize,
    /// How many calls of user code look safe to make before the next reading.
    stride: usize,
}

impl Meter {
    #[inline]
    pub(super) fn new(budget: Budget, clock: &Clock, profiling: bool) -> Self {
        let (steps_left, timer) = match budget.0 {
            Limit::Steps(limit) => (limit.max(1), None),
            Limit::Time(limit) => {
                let (deadline, last_reading) = (limit, Duration::ZERO);
                (
                    UNLIMITED,
                    Some(Timer { limit, deadline, last_reading, unread_steps: 0, stride: 1 }),
                )
            }
        };
        let is_timed = profiling || timer.is_some();
        let stopwatch = if is_timed { Stopwatch::start(clock) } else { Stopwatch::Off };
        let (reserved, has_had_turn) = Default::default();
        Self { steps_left, share: Share::Foreground, reserved, has_had_turn, timer, stopwatch }
    }

    /// Sets a share of a limited budget aside for each of the two that has work.
    /// The foreground keeps at least one step.
    #[inline]
    pub(crate) fn reserve(&mut self, for_values: bool, for_background: bool) {
        let share_of_steps = self.steps_left.div_ceil(SHARES as usize);
        for (share, has_work) in [(Share::Background, for_background), (Share::Values, for_values)]
        {
            let steps = share_of_steps.min(self.steps_left - 1);
            match &mut self.timer {
                _ if !has_work => continue,
                Some(timer) => timer.deadline -= timer.limit / SHARES,
                None => self.steps_left -= steps,
            }
            self.reserved[share as usize] = Some(steps);
        }
    }

    /// Whose share is being spent. What that one leaves is anyone's.
    #[inline]
    pub(crate) fn share(&self) -> Share {
        self.share
    }

    #[inline]
    pub(crate) fn note_turn(&mut self, share: Share) {
        self.has_had_turn[share as usize] = true;
    }

    /// Call when the meter is spent. Returns `false` if no share is left. Work that has had no turn gets
    /// at least a step, and its whole time even if others have overrun theirs.
    pub(crate) fn open_next_share(&mut self, has_work: impl Fn(Share) -> bool) -> bool {
        let take = |share| Some((share, self.reserved[share as usize].take()?));
        let Some((share, steps)) = [Share::Values, Share::Background].into_iter().find_map(take)
        else {
            return false;
        };
        let is_owed = has_work(share) && !self.has_had_turn[share as usize];
        let steps = self.timer.as_mut().map_or(steps, |timer| {
            let start =
                if is_owed { timer.deadline.max(timer.last_reading) } else { timer.deadline };
            timer.deadline = start.saturating_add(timer.limit / SHARES);
            if timer.last_reading < timer.deadline { UNLIMITED } else { 0 }
        });
        (self.share, self.steps_left) = (share, steps.max(is_owed.into()));
        true
    }

    #[inline]
    pub(crate) fn is_spent(&self) -> bool {
        self.steps_left == 0
    }

    #[inline]
    pub(crate) fn is_unlimited(&self) -> bool {
        self.steps_left == UNLIMITED && self.timer.is_none()
    }

    #[inline]
    pub(crate) fn has_deadline(&self) -> bool {
        self.timer.is_some()
    }

    /// How many of the engine's own steps to take before calling `spend`.
    #[inline]
    pub(crate) fn allowance(&self) -> usize {
        match self.timer {
            Some(_) => self.steps_left.min(STEPS_PER_READING),
            None => self.steps_left,
        }
    }

    #[inline]
    pub(crate) fn spend(&mut self, steps: usize) {
        if self.steps_left != UNLIMITED {
            self.steps_left = self.steps_left.saturating_sub(steps);
        }
        if let Some(timer) = &mut self.timer {
            timer.unread_steps += steps;
            if timer.unread_steps >= STEPS_PER_READING {
                self.read_clock();
            }
        }
    }

    /// Against a clock, how many calls of user code to make before `spend_on_user`.
    #[inline]
    pub(crate) fn stride(&self) -> Option<usize> {
        self.timer.as_ref().map(|timer| timer.stride.min(CALLBACKS_PER_READING))
    }

    /// How many steps that may each call user code to take before `spend_on_user`.
    #[inline]
    pub(crate) fn user_allowance(&self, untimed: usize) -> usize {
        self.stride().unwrap_or(untimed).min(self.steps_left)
    }

    #[inline]
    pub(crate) fn spend_on_user(&mut self, steps: usize, calls: usize) {
        if let (Some(stride), Some(timer)) = (self.pace(calls), &mut self.timer) {
            timer.stride = stride;
        }
        if self.steps_left != UNLIMITED {
            self.steps_left = self.steps_left.saturating_sub(steps);
        }
    }

    /// Against a clock, reads it after `calls` of user code and says how many to make next.
    #[inline]
    pub(crate) fn pace(&mut self, calls: usize) -> Option<usize> {
        let took = self.read_clock()?;
        // Doubling stops where a stride takes an eighth of the budget, which bounds the overrun.
        let next = match self.timer.as_ref()?.limit / 16 {
            share if took < share => calls * 2,
            share if took / 2 < share => calls,
            _ => calls / 4,
        };
        Some(next.max(1))
    }

    /// Forgets how fast user code has been, before running a different kind.
    #[inline]
    pub(crate) fn reset_stride(&mut self) {
        if let Some(timer) = &mut self.timer {
            timer.stride = 1;
        }
    }

    /// Whether there is a step left, and against a clock, more than `time`.
    #[inline]
    pub(crate) fn can_afford(&self, time: impl FnOnce() -> Duration) -> bool {
        !self.is_spent() && self.time_left().is_none_or(|left| left > time())
    }

    /// Against a clock, what was left at the last reading.
    #[inline]
    fn time_left(&self) -> Option<Duration> {
        self.timer.as_ref().map(|timer| timer.deadline.saturating_sub(timer.last_reading))
    }

    /// Against a clock, reads it and returns the time since the last reading.
    #[inline]
    pub(crate) fn read_clock(&mut self) -> Option<Duration> {
        let timer = self.timer.as_mut()?;
        let now = self.stopwatch.read();
        if now >= timer.deadline {
            self.steps_left = 0;
        }
        timer.unread_steps = 0;
        Some(now.saturating_sub(mem::replace(&mut timer.last_reading, now)))
    }
}
