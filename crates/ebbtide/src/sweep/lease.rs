//! Ties a call to the state that it began on.
//!
//! A command is handed the whole engine. It may restore a snapshot, or swap the engine for another and keep
//! the old one. The call then has to leave the new state alone, and the old has to learn that the call is over.

use std::sync::Arc;

/// The state has one, and each call that is under way on it has a clone.
#[derive(Clone, Default)]
pub(crate) struct Lease(Arc<()>);

impl Lease {
    #[inline]
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Whether any call has a clone.
    pub(crate) fn is_lent(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }
}
