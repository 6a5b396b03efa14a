//! What happens to a subtree: marking, destructors, watches, the gate, finalizers, hooks, links and reclaim.
//!
//! Each stage can stop and carry on. It keeps only its position across a pause, and checks each
//! entity again when its turn comes. When a stage runs is the scheduler's business.

mod destructors;
mod gate;
mod hooks;
mod links;
mod locality;
mod mark;
mod parallel_hook;
mod reclaim;
mod scope;
mod serial_hook;
mod slice;

pub(crate) use destructors::run_callbacks;
pub(crate) use gate::Gate;
pub(crate) use hooks::Hooks;
pub(crate) use links::{cancel_watches, cut_links, find_dependent};
pub(crate) use mark::{Marker, Rules, mark_remaining};
pub(crate) use reclaim::{Reclaimer, Unrun};
pub(crate) use scope::Scope;
pub(crate) use slice::{Note, Slice};
