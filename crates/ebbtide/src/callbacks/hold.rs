//! The handle that keeps a teardown from going past its destructors.

use std::fmt;
use std::panic::{Location, RefUnwindSafe};
use std::sync::Arc;

use hecs::Entity;

/// A line of the user's source.
pub(crate) type Site = &'static Location<'static>;

/// Keeps an entity in the world while it is dying, from [`Engine::hold`](crate::Engine::hold) or
/// [`Teardown::hold`](crate::Teardown::hold).
///
/// The teardown that contains the entity runs its destructors and then waits. Once every hold in it
/// has been dropped with all its clones, on any thread, the next sweep finishes it.
///
/// A hold that is stored on its own entity has to be removed from there: the teardown that would
/// drop it is the one that waits. If other code despawns the entity, its holds end with it, unless it
/// was destroying by then.
#[derive(Clone)]
#[must_use = "a hold ends when it is dropped"]
pub struct Hold {
    entity: Entity,
    _claim: Arc<dyn Send + Sync + RefUnwindSafe>,
}

impl Hold {
    /// The hold ends when `claim` is dropped.
    pub(crate) fn new(entity: Entity, claim: impl Send + Sync + RefUnwindSafe + 'static) -> Self {
        Self { entity, _claim: Arc::new(claim) }
    }

    /// The held entity.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.entity
    }
}

impl fmt::Debug for Hold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Hold").field(&self.entity).finish()
    }
}
