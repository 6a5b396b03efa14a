//! How much one call may do.

use std::time::Duration;

/// How much work one call of [`Engine::sweep_within`](crate::Engine::sweep_within) may do.
///
/// Every call makes progress, even on a budget of zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Budget(pub(super) Limit);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Limit {
    Time(Duration),
    Steps(usize),
}

impl Budget {
    pub(crate) const UNLIMITED: Self = Self::steps(usize::MAX);

    /// Stops once `limit` has passed on the wall clock, or on [yours](crate::Engine::set_clock).
    ///
    /// A callback is never interrupted. The clock is read after each one while they are slow, and
    /// after every 32 while they are fast, so slow ones that follow fast ones can overrun by that
    /// many.
    ///
    /// On `wasm32-unknown-unknown` there is no clock until you give one. A call then takes 4,000 steps
    /// for each millisecond, and lists [`Error::NoClock`](crate::Error::NoClock) among its failures.
    #[must_use]
    pub const fn time(limit: Duration) -> Self {
        Self(Limit::Time(limit))
    }

    /// The same steps, or about as many as fit in the time.
    pub(super) fn without_clock(self) -> Self {
        const STEPS_PER_MICROSECOND: u128 = 4;
        match self.0 {
            Limit::Time(limit) => Self::steps(
                (limit.as_micros() * STEPS_PER_MICROSECOND).try_into().unwrap_or(usize::MAX),
            ),
            Limit::Steps(_) => self,
        }
    }

    /// Stops after `limit` steps. Reads no clock, so it replays exactly.
    ///
    /// A step applies one command, marks one entity, runs one destructor or finalizer, runs the
    /// component hooks of one entity, despawns one entity, or does a like amount of bookkeeping. Ordinary
    /// work, releases and background work each get at least one, however small `limit` is.
    #[must_use]
    pub const fn steps(limit: usize) -> Self {
        Self(Limit::Steps(limit))
    }
}
