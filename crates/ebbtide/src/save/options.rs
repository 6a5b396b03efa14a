//! What to save.

use hecs::Entity;

use crate::error::Error;
use crate::obstacle::Obstacle;

/// What [`Engine::snapshot_with`](crate::Engine::snapshot_with) saves. At first that is everything,
/// and any [`Obstacle`] is an error.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[must_use]
pub struct SnapshotOptions {
    pub(crate) root: Option<Entity>,
    /// A bit for each kind of obstacle.
    left_out: u32,
}

impl SnapshotOptions {
    /// Everything, with nothing left out.
    pub fn new() -> Self {
        Self::default()
    }

    /// Saves only `root`, as a root, and what is below it. Obstacles elsewhere do not matter.
    pub fn subtree(self, root: Entity) -> Self {
        Self { root: Some(root), ..self }
    }

    /// Leaves out each such obstacle. The entity that has it is still saved.
    pub fn leave_out(self, obstacle: Obstacle) -> Self {
        Self { left_out: self.left_out | 1 << obstacle as u32, ..self }
    }

    /// Leaves out every kind of obstacle.
    pub fn leave_out_all(self) -> Self {
        Self { left_out: u32::MAX, ..self }
    }

    /// Makes such an obstacle an error again.
    pub fn refuse(self, obstacle: Obstacle) -> Self {
        Self { left_out: self.left_out & !(1 << obstacle as u32), ..self }
    }

    pub(crate) fn leaves_out(self, obstacle: Obstacle) -> bool {
        self.left_out >> obstacle as u32 & 1 == 1
    }

    /// Call on meeting `obstacle`.
    pub(crate) fn pass(self, obstacle: Obstacle, entity: Option<Entity>) -> Result<(), Error> {
        if self.leaves_out(obstacle) { Ok(()) } else { Err(Error::CannotSave { obstacle, entity }) }
    }
}
