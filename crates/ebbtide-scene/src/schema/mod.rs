//! What the game has said: its components, how to make its resources, and what to leave out.

mod column;
mod entry;
mod erased_resource;
mod list;
mod listing;
mod making;
mod resource;
mod rolled_back;

pub(crate) use column::{Cell, Columns};
pub use entry::Entry;
pub(crate) use erased_resource::{Recipient, Staged};
pub(crate) use list::Role;
pub use list::Schema;
#[cfg(feature = "serde")]
pub(crate) use listing::Read;
pub use making::Making;
pub(crate) use making::{Lookups, Made, Place};
pub use resource::Resource;
pub(crate) use rolled_back::RolledBack;
