//! From a world to a scene.

mod checks;
mod selection;
mod trees;
mod world;
