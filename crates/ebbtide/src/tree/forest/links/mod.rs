//! Links between nodes, many to many. A watch is one too, from its watcher to its target.

mod kind;
mod lists;
mod table;
mod watches;

pub use kind::{Link, LinkKind, LinkPolicy};
pub(crate) use lists::Side;
pub(crate) use table::{LinkEntry, Links};
pub(crate) use watches::Watcher;
