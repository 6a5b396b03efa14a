//! Values that go back to the program however their component is dropped.

mod managed;
mod releasers;
mod returns;

pub use managed::{Managed, Releaser};
pub(crate) use releasers::Releasers;
