//! Where the time comes from.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::unwind::catch;

#[derive(Clone, Default)]
pub(crate) enum Clock {
    #[default]
    System,
    Given(Arc<dyn Fn() -> Duration + Send + Sync>),
}

impl Clock {
    /// On the web, asking the standard library for the time traps.
    #[inline]
    pub(super) fn is_missing(&self) -> bool {
        cfg!(all(target_family = "wasm", target_os = "unknown")) && matches!(self, Self::System)
    }
}

/// The time since the start of one call.
pub(super) enum Stopwatch {
    Off,
    System(Instant),
    Given(Arc<dyn Fn() -> Duration + Send + Sync>, Duration),
    /// The given clock panicked, and any time budget counts as spent.
    Broken(String),
}

impl Stopwatch {
    pub(super) fn start(clock: &Clock) -> Self {
        match clock {
            Clock::System => Self::System(Instant::now()),
            Clock::Given(now) => {
                catch(&**now).map_or_else(Self::Broken, |start| Self::Given(Arc::clone(now), start))
            }
        }
    }

    #[inline]
    pub(super) fn read(&mut self) -> Duration {
        match self {
            Self::Off => Duration::ZERO,
            Self::System(start) => start.elapsed(),
            Self::Given(now, start) => {
                catch(|| now().saturating_sub(*start)).unwrap_or_else(|message| {
                    *self = Self::Broken(message);
                    Duration::MAX
                })
            }
            Self::Broken(_) => Duration::MAX,
        }
    }

    #[inline]
    pub(super) fn panic(&self) -> Option<&str> {
        if let Self::Broken(message) = self { Some(message) } else { None }
    }
}
