//! The components that a copy has while it is being made.

use std::sync::Arc;

use ebbtide::Owned;

/// On the parent of the empty entities that stand in for those that have been referred to and not yet made.
pub(crate) struct StandIns;

/// On the root of a stream. Whatever ends the root drops this, a raw despawn and a restore included, so the
/// stream cannot mistake another entity with that handle for its own.
pub(crate) struct Streaming {
    /// The stream has the other reference.
    pub(crate) token: Arc<()>,
    pub(crate) _stand_ins: Option<Owned>,
}

impl Streaming {
    pub(crate) fn is_abandoned(&self) -> bool {
        Arc::strong_count(&self.token) == 1
    }
}
