//! The components of a queued command.

use std::{panic, thread};

use hecs::{BuiltEntity, DynamicBundle, EntityBuilder};

use crate::unwind::catch;

/// An `EntityBuilder` would leak its other components, and its memory, if the `Drop` of one panicked.
pub(crate) struct Parcel(EntityBuilder);

impl Parcel {
    /// A bundle may borrow, as one from an `EntityBuilder` does, so its components are moved out.
    pub(crate) fn new(components: impl DynamicBundle) -> Self {
        let mut builder = EntityBuilder::new();
        builder.add_bundle(components);
        Self(builder)
    }

    /// Call only once nothing can refuse the components.
    pub(crate) fn open(&mut self) -> BuiltEntity<'_> {
        self.0.build()
    }
}

impl Drop for Parcel {
    fn drop(&mut self) {
        let mut messages = Vec::new();
        // SAFETY: `put` gives up each component once, with its type.
        unsafe { self.open().put(|it, info| messages.extend(catch(|| info.drop(it)).err())) };
        if !messages.is_empty() && !thread::panicking() {
            panic::resume_unwind(Box::new(messages.join("; ")));
        }
    }
}
