//! The parents and links of all destroyables, in tables that know nothing of hecs's storage.
//!
//! Keeping them here and not in the components makes a walk a series of array reads, leaves nothing
//! to free when an entity goes, and lets them outlive a raw `World::despawn`. The node of such
//! an entity is a *ghost*.

mod bulk;
mod children;
mod depth_first;
mod links;
mod node;
mod table;
mod ticket;

pub(crate) use bulk::{Freeing, Nodes};
pub(crate) use depth_first::DepthFirst;
pub use links::{Link, LinkKind, LinkPolicy};
pub(crate) use links::{LinkEntry, Side, Watcher};
pub(crate) use node::{Bookmark, Flags, NONE, Node, VersionedNode};
pub(crate) use table::Forest;
pub use table::MAX_DESTROYABLES;
pub(crate) use ticket::{Salt, Ticket};
