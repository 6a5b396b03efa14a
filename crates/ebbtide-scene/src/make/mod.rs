//! From a scene to a world. `order` says when each resource is made, and spawn, stream, restore and reload follow it.

mod blueprint;
mod claims;
mod copier;
mod copy_resources;
mod link_order;
mod links;
mod many;
mod order;
mod redirect;
mod restore;
mod restore_resources;
#[cfg(feature = "serde")]
mod revise;
mod scene;
mod stand_ins;
mod stream;
mod undo;

#[cfg(feature = "serde")]
pub(crate) use revise::{Edit, Edits};
#[cfg(feature = "serde")]
pub(crate) use scene::Captured;
pub use scene::Scene;
pub use stream::Stream;
