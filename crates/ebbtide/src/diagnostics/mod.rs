//! Views of the engine's state for people. They read everything and change nothing.

mod audit;
mod dot;
mod explanation;
mod reason;
mod status;
mod survivors;
mod tree;

pub use audit::Finding;
pub(crate) use audit::audit;
pub use dot::Dot;
pub use explanation::Explanation;
pub(crate) use reason::Evidence;
pub use reason::Reason;
pub use status::{Phase, Status};
pub use survivors::Survivors;
pub use tree::Tree;
