//! The links between destroyables, in one table that knows nothing of hecs's storage.
//!
//! Keeping them here and not in the components makes a walk a series of array reads, leaves nothing
//! to free when an entity goes, and lets the links outlive a raw `World::despawn`. The node of such
//! an entity is a *ghost*.

mod bulk;
mod depth_first;
mod links;
mod node;
mod table;
mod ticket;

pub(crate) use bulk::{Freeing, Nodes};
pub(crate) use depth_first::DepthFirst;
pub(crate) use node::{Bookmark, Flags, NONE, Node, VersionedNode};
pub(crate) use table::Forest;
pub use table::MAX_DESTROYABLES;
pub(crate) use ticket::{Salt, Ticket};
