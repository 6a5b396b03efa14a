//! Contexts: the tree of lifespans, what each resolves a key to, and the instances that it caches.

mod node;
mod resolve;

pub use node::Context;
pub(crate) use node::{Cached, Resident};
pub(crate) use resolve::Resolution;
