//! The forest and the world together: who is who, reading links, and changing them.

mod census;
mod ghosts;
mod identity;
mod link;
mod read;
mod walk;

pub(crate) use census::Census;
pub(crate) use identity::{PartColumns, own_node, present_parent, row_of};
pub(crate) use link::{Seat, count_children, link, sort_children, unlink};
pub use read::Hierarchy;
pub use walk::Walk;
