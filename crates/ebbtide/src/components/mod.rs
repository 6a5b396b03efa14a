//! The components of a destroyable. Users read them; only this crate writes them.
//!
//! `Destructors` holds the callbacks themselves. The other three show queries what the forest
//! knows, and are derived from it.

mod callback;
mod callback_list;
mod destructors;
mod lifecycle;
mod links;
mod name;

pub use callback::DestructorId;
pub(crate) use callback::{Call, Callback, Key, Kind, Origins, Requests, SharedBox, SharedFn};
pub use destructors::Destructors;
pub use lifecycle::Lifecycle;
pub use links::{Children, Parent};
pub use name::Name;

use hecs::Entity;

use crate::forest::Ticket;

/// Everything that makes an entity a destroyable.
pub(crate) type Parts = (Lifecycle, Parent, Children, Destructors);

/// The parts of an entity that is about to be restored.
#[inline]
pub(crate) fn blank_parts() -> Parts {
    parts(Ticket::BLANK, None)
}

/// The parts of a childless destroyable.
#[inline]
pub(crate) fn parts(ticket: Ticket, parent: Option<Entity>) -> Parts {
    (Lifecycle(ticket), Parent(parent), Children(0), Destructors::new())
}
