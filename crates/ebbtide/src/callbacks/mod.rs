//! User code that runs at teardown: how it is stored, and what it is handed.

mod callback;
mod callback_list;
mod cause;
mod commands;
mod destructors;
mod hold;
mod shared;
mod teardown;

pub(crate) use callback::{Call, Callback, Origins, Requests, SharedBox, SharedFn};
pub use cause::Cause;
pub(crate) use cause::Origin;
pub use commands::Commands;
pub(crate) use commands::{Change, Command};
pub use destructors::Destructors;
pub use hold::Hold;
pub(crate) use hold::Site;
pub use shared::SharedDestructor;
pub use teardown::{ParallelTeardown, Teardown};
