//! Who is a destroyable, and how they are linked.
//!
//! The forest is the truth. `Lifecycle`, `Parent` and `Children` show it to queries: users read them, and
//! only this crate writes them.

mod attach;
mod dependency_order;
mod forest;
mod hierarchy;
mod identity;
mod lifecycle;
mod link_reader;
mod name;
mod parent_children;
mod pinned;
mod walk;

pub(crate) use attach::{Placement, attach, check_cycle, count_children, detach, sort_children};
pub use dependency_order::DependencyOrder;
pub(crate) use dependency_order::{dependency_order, sort_dependencies};
pub(crate) use forest::{
    Bookmark, DepthFirst, Flags, Forest, Freeing, LinkEntry, NONE, Node, Nodes, Salt, Side, Ticket,
    VersionedNode, Watcher,
};
pub use forest::{Link, LinkKind, LinkPolicy, MAX_DESTROYABLES};
pub use hierarchy::Hierarchy;
pub(crate) use identity::{
    living, node_of, own_node, present_parent, resolve, row_of, shows_ticket,
};
pub use lifecycle::Lifecycle;
pub use link_reader::LinkRef;
pub use name::Name;
pub use parent_children::{Children, Parent};
pub use pinned::Pinned;
pub use walk::Walk;
