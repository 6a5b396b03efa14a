//! What a scene holds: trees or a checkpoint, as plain data. And which entities a copy is made of.

mod checkpoint;
mod instance;
mod paths;
mod tree;

pub(crate) use checkpoint::{Checkpoint, Layout, Run, whole_free_list};
pub use instance::Instance;
pub(crate) use tree::{Contents, Link, Node, Trees};
#[cfg(feature = "serde")]
pub(crate) use {paths::FileIds, paths::Named, paths::Paths, tree::handle_of_id};
