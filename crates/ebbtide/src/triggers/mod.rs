//! What starts or delays a teardown from outside: timers, owning handles, holds and watches. All are kept by
//! node and end with it, so none can reach an entity that inherits a handle.

mod claim;
mod holds;
mod owned;
mod timers;
mod watches;

use holds::Holds;
pub use owned::Owned;
use owned::Owners;
pub(crate) use timers::Deadline;
use timers::Timers;
pub(crate) use watches::WatchId;
use watches::Watches;

#[derive(Default)]
pub(crate) struct Triggers {
    pub(crate) timers: Timers,
    pub(crate) owners: Owners,
    pub(crate) holds: Holds,
    pub(crate) watches: Watches,
}

impl Triggers {
    /// Ends whatever would have destroyed `node`.
    pub(crate) fn disarm(&mut self, node: u32) {
        self.timers.cancel(node);
        self.owners.forget(node);
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.timers.shrink_to_fit();
        self.owners.shrink_to_fit();
    }
}
