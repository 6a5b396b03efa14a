//! Contexts: the tree of lifespans, what each resolves a key to, and the instances that it caches.

mod cache;
mod node;
mod resolve;
mod uses;

pub(crate) use cache::Cached;
pub use node::Context;
pub(crate) use node::{Resident, Ties};
pub(crate) use resolve::Resolution;
pub(crate) use uses::{Need, Use};
