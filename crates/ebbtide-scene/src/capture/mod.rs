//! From a world to a scene.

mod checks;
mod compact;
mod doom;
#[cfg(feature = "serde")]
mod origins;
mod selection;
mod trees;
mod world;

#[cfg(feature = "serde")]
pub(crate) use origins::find_roots;
