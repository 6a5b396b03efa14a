//! What the game has said: its components, how to make its resources, and what to leave out.

#[cfg(feature = "serde")]
mod codec;
mod column;
mod entry;
mod erased_resource;
#[cfg(feature = "serde")]
mod inspect;
mod list;
mod listing;
mod making;
#[cfg(feature = "serde")]
mod origin;
mod resource;
mod rolled_back;
#[cfg(feature = "serde")]
mod unknown;

#[cfg(feature = "serde")]
pub(crate) use codec::{OldName, Read};
#[cfg(feature = "serde")]
pub(crate) use column::AnyListing;
pub(crate) use column::{Cell, Columns};
pub use entry::Entry;
pub(crate) use erased_resource::{Recipient, Staged};
#[cfg(feature = "serde")]
pub use inspect::{ComponentView, PrefabOrigin};
pub(crate) use list::Role;
pub use list::Schema;
pub use making::Making;
pub(crate) use making::{Lookups, Made, Place};
#[cfg(feature = "serde")]
pub(crate) use origin::{Member, Origin, Revision};
pub use resource::Resource;
pub(crate) use rolled_back::RolledBack;
#[cfg(feature = "serde")]
pub(crate) use unknown::Unknown;
