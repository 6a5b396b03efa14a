//! What user code is handed during a sweep.

mod cause;
mod commands;
mod hold;
mod shared;
mod teardown;

pub use cause::Cause;
pub(crate) use cause::Origin;
pub use commands::Commands;
pub(crate) use commands::{Change, Command};
pub use hold::Hold;
pub(crate) use hold::Site;
pub use shared::SharedDestructor;
pub use teardown::{ParallelTeardown, Teardown};
