//! Built objects: how they are held, and how they end.

mod disposal;
mod graph;
mod handle;
mod order;
mod property;
mod record;

pub use disposal::Disposal;
pub(crate) use disposal::{Dispose, Instance, dispose, leave_patron};
pub use handle::Handle;
pub(crate) use order::rank;
pub use property::Property;
pub(crate) use record::Record;
