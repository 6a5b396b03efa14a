//! What user code is handed during a sweep.

mod commands;
mod shared;
mod teardown;

pub(crate) use commands::Command;
pub use commands::Commands;
pub use shared::SharedDestructor;
pub(crate) use shared::call_reading;
pub use teardown::{ParallelTeardown, Teardown};
