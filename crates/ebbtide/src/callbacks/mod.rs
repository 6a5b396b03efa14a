//! What user code is handed during a sweep.

mod commands;
mod shared;
mod teardown;

pub use commands::Commands;
pub(crate) use commands::{Change, Command};
pub use shared::SharedDestructor;
pub use teardown::{ParallelTeardown, Teardown};
