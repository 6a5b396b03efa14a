//! What happens to a marked subtree: marking, destructors, finalizers, component hooks, reclaim.
//!
//! Each stage can stop and carry on. It keeps only its position across a pause, and checks each
//! entity again when its turn comes. When a stage runs is the scheduler's business.

mod destructors;
mod drop_order;
mod hooks;
mod leaves;
mod locality;
mod mark;
mod parallel;
mod reclaim;
mod scout;
mod seal;
mod slice;
mod survey;
mod watches;

pub(crate) use destructors::run_callbacks;
pub(crate) use hooks::Hooks;
pub(crate) use mark::{Marker, Rules, Scope};
pub(crate) use reclaim::{Progress, Reclaimer};
pub(crate) use seal::seal;
pub(crate) use slice::{Note, Slice};
pub(crate) use watches::cancel_watches;
