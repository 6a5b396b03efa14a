//! What user code is handed during a sweep.

mod commands;
mod teardown;

pub(crate) use commands::Command;
pub use commands::Commands;
pub use teardown::{ParallelTeardown, SharedDestructor, Teardown};
