//! The components of a destroyable. Users read them; only this crate writes them.

mod children;
mod destructors;
mod lifecycle;
mod name;
mod parent;

pub use children::Children;
pub(crate) use children::HOLE;
pub(crate) use destructors::{Call, Callback, Key, Kind, SharedFn};
pub use destructors::{DestructorId, Destructors};
pub use lifecycle::Lifecycle;
pub(crate) use lifecycle::{EngineId, Flags};
pub use name::Name;
pub use parent::Parent;

/// Everything that makes an entity a destroyable.
pub(crate) type Parts = (Lifecycle, Parent, Children, Destructors);

/// The parts of a childless destroyable.
pub(crate) fn parts(engine: EngineId, parent: Parent) -> Parts {
    let mut lifecycle = Lifecycle::new(engine);
    if parent.get().is_some() {
        lifecycle.flags.insert(Flags::PARENT);
    }
    (lifecycle, parent, Children::new(), Destructors::new())
}
