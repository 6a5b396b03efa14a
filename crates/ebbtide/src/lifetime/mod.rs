//! What starts or delays a teardown from outside, and the values that outlast one.
//!
//! Timers, owning handles, holds, pauses and links are kept by node and end with it, so none can reach an entity
//! that inherits a handle.

mod claim;
mod constructions;
mod doomed;
mod ghosts;
mod holds;
mod managed;
mod moves;
mod owned;
mod parts;
mod pauses;
mod policies;
mod registry;
mod release_bins;
mod release_queue;
mod releasers;
mod reparenting;
mod timers;

pub(crate) use constructions::{Living, STAGING, Tie};
pub use managed::{Managed, Releaser};
pub use moves::Move;
pub use owned::Owned;
pub(crate) use parts::{PartColumns, Parts, blank_parts, fill_with_blanks, parts, remove_parts};
pub(crate) use registry::Registry;
pub(crate) use releasers::Releasers;
pub(crate) use timers::Deadline;
