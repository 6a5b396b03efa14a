//! An entry in the log of moves.

use hecs::Entity;

/// A change of a living entity's parent, from [`Engine::take_moves`](crate::Engine::take_moves).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Move {
    pub(super) child: Entity,
    pub(super) from: Option<Entity>,
    pub(super) to: Option<Entity>,
}

impl Move {
    /// The entity that has moved. It may have died since.
    #[must_use]
    pub fn child(&self) -> Entity {
        self.child
    }

    /// The parent that it had, or `None` if it was a root.
    #[must_use]
    pub fn from(&self) -> Option<Entity> {
        self.from
    }

    /// The parent that it got, or `None` if it became a root.
    #[must_use]
    pub fn to(&self) -> Option<Entity> {
        self.to
    }
}
