//! Building instances and opening contexts, with all types erased.

mod build;
mod open;
mod parts;
mod recipe;
mod stack;
mod uses;

pub(crate) use build::Order;
pub use parts::Owner;
pub(crate) use recipe::{Made, Make, Object, Recipe, View};
pub(crate) use stack::being_built;
pub(crate) use uses::note_use;
