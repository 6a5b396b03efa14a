//! Tearing down. The `scheduler` takes `teardowns` through the `stages`, under a `budget`.

mod budget;
mod lease;
mod scheduler;
mod shutdown;
mod stages;
mod teardowns;

pub use budget::Budget;
pub(crate) use budget::{Clock, SweepState};
pub(crate) use scheduler::{Halt, IntakeCounts, LaneState, QueuedDestroy, Reach, Scheduler};
pub(crate) use shutdown::Shutdown;
pub(crate) use teardowns::{Batch, Breach, Priority, Record, State, Stop};
