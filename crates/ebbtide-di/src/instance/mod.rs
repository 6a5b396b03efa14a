//! Built objects: how they are held, and how they end.

mod disposal;
mod handle;
mod property;
mod record;

pub use disposal::Disposal;
pub(crate) use disposal::{Dispose, Instance, dispose};
pub use handle::Handle;
pub use property::Property;
pub(crate) use record::{Record, Turn};
