//! What a scene holds: trees or a checkpoint, as plain data. And which entities a copy is made of.

mod checkpoint;
mod instance;
mod tree;

pub(crate) use checkpoint::{Checkpoint, Layout, Run, whole_free_list};
pub use instance::Instance;
#[cfg(feature = "serde")]
pub(crate) use tree::handle_of_id;
pub(crate) use tree::{Contents, Link, Node, Trees};
