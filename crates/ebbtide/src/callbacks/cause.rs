//! Why an entity dies.

use hecs::Entity;

/// What started a teardown, from [`Teardown::cause`](crate::Teardown::cause).
///
/// A game's own reasons, such as who fired the shot, belong in a component on the
/// [root](crate::Teardown::root).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// A call or a command, in any of the ways to destroy.
    Requested,
    /// The root's [timer](crate::Engine::destroy_after).
    Timer,
    /// The root's last [`Owned`](crate::Owned) was dropped, or its last link that [owns](crate::LinkPolicy::Owns) it ended.
    Unowned,
    /// [`Engine::shutdown`](crate::Engine::shutdown) found the root alive.
    Shutdown,
    /// An entity that the root [needs](crate::LinkPolicy::Needs) has died.
    LostTarget,
}

/// The teardown that marked an entity first.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub(crate) root: Entity,
    pub(crate) cause: Cause,
}
