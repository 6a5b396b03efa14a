//! Contexts: the tree of lifespans, what each resolves a key to, and the instances that it caches.

mod cache;
mod linger;
mod node;
mod resolve;

pub(crate) use cache::Cached;
pub use node::Context;
pub(crate) use node::Resident;
pub(crate) use resolve::Resolution;
