//! The forest and the world together: who is who, reading links, and changing them.

mod census;
mod ghosts;
mod link;
mod read;

pub(crate) use census::{Census, Site};
pub(crate) use ghosts::collect_ghosts_if_due;
pub(crate) use link::{link, unlink};
pub use read::Hierarchy;
pub(crate) use read::absent;
