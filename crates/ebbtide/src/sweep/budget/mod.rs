//! What one call of a sweep may spend, what it has spent, and what it has to report.

mod clock;
mod limit;
mod meter;
mod profiler;
mod state;

pub(crate) use clock::Clock;
pub use limit::Budget;
pub(crate) use meter::Share;
pub(crate) use state::SweepState;
