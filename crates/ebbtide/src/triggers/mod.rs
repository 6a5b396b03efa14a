//! Things that ask for a teardown later: timers and owning handles. A sweep polls both.

mod owned;
mod timers;

pub use owned::Owned;
pub(crate) use owned::Owners;
pub(crate) use timers::{Deadline, Timers};
