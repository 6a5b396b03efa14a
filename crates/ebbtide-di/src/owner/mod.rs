//! Building instances and opening contexts, with all types erased.

mod build;
mod open;
mod order;
mod parts;
mod recipe;
mod stack;

pub(crate) use build::Order;
pub use parts::Owner;
pub(crate) use recipe::{Made, Make, Object, Recipe, View};
