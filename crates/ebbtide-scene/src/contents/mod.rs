//! What a scene holds: trees or a checkpoint, as plain data. And which entities a copy is made of.

mod checkpoint;
mod instance;
mod links;
mod paths;
mod tree;

pub(crate) use checkpoint::{Checkpoint, Layout, Run, whole_free_list};
pub use instance::Instance;
pub(crate) use links::{SavedLink, SavedLinks, Target};
pub(crate) use tree::{Contents, Node, Placement, Trees};
#[cfg(feature = "serde")]
pub(crate) use {paths::FileIds, paths::Named, paths::Paths, tree::handle_of_id};
