//! One round of a sweep, as a sequence of stages that can each stop and carry on.
//!
//! The order is: destructors, finalizers, component hooks, reclaim. A stage keeps only its
//! position across a pause, and checks each entity again when its turn comes.

mod budget;
mod cursor;
mod destructors;
mod hooks;
mod probe;
mod reclaim;
mod round;
mod slice;

pub use budget::Budget;
pub(crate) use hooks::Hooks;
pub(crate) use round::Round;
pub(crate) use slice::{Slice, Tally};
