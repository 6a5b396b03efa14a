//! Reading and changing the links between destroyables.
//!
//! A link is a child's `Parent` and its entry in the parent's `Children`. Either end can be
//! despawned behind the engine's back, so every reader treats a dead handle as no link.

mod link;
mod read;

pub(crate) use link::{check_cycle, link, make_room, unlink};
pub use read::{Ancestors, ChildrenIter, Descendants, Hierarchy};
pub(crate) use read::{parent_of, roots};
