//! The entities that the end of a link has left to be destroyed.

use hecs::Entity;

use crate::callbacks::{Cause, Command, Commands};
use crate::collections::NodeMap;

/// The living that a policy is to destroy. A command gives each its turn, and does nothing if it has been spared since.
#[derive(Default)]
pub(crate) struct Doomed {
    pub(crate) causes: NodeMap<Cause>,
    /// Those that have no command yet. Whoever has ended the link hands them to its own lane.
    pub(crate) unqueued: Vec<Entity>,
}

impl Doomed {
    /// Call after whatever may have ended a link.
    #[inline]
    pub(crate) fn queue<C>(&mut self, commands: &mut Commands<C>) {
        if !self.unqueued.is_empty() {
            self.unqueued.drain(..).for_each(|it| commands.0.push(Command::DestroyIfDoomed(it)));
        }
    }
}
