//! Changing a node's parent, with all that follows from it.

use hecs::World;

use super::moves::Move;
use super::registry::Registry;
use crate::error::Error;
use crate::tree::{NONE, Placement, attach, check_cycle, detach, row_of};

impl Registry {
    /// Moves the living `child` under the living `parent`.
    pub(crate) fn attach(
        &mut self,
        world: &mut World,
        parent: u32,
        child: u32,
        placement: Placement,
    ) -> Result<(), Error> {
        if let Some(orphan) = check_cycle(world, &self.forest, parent, child)? {
            self.detach(world, orphan);
        }
        let from = self.forest[child].parent;
        attach(world, &mut self.forest, parent, child, placement);
        self.note_move(world, child, from);
        Ok(())
    }

    /// Makes `child` a root.
    pub(crate) fn detach(&mut self, world: &mut World, child: u32) {
        let from = self.forest[child].parent;
        if from != NONE {
            detach(world, &mut self.forest, child);
            self.note_move(world, child, from);
        }
    }

    /// Parts `child` from its parent, since one of them is a ghost. A marked one is left to its teardown.
    #[cold]
    pub(crate) fn cut_off(&mut self, world: &mut World, child: u32) {
        self.detach(world, child);
        if !self.forest[child].is_marked() && row_of(world, &self.forest, child).is_none() {
            self.learn_of_ghost(world, child);
        }
    }

    /// Runs `f`, which runs no user code, with the log off.
    pub(crate) fn unlogged<R>(&mut self, f: impl FnOnce(&mut Self) -> R) -> R {
        let (moves, result) = (self.moves.take(), f(self));
        self.moves = moves;
        result
    }

    #[inline]
    fn note_move(&mut self, world: &mut World, child: u32, from: u32) {
        self.inherit_pause(world, child);
        let (forest, node) = (&self.forest, &self.forest[child]);
        if let Some(moves) = &mut self.moves
            && node.parent != from
            && !node.is_marked()
            && row_of(world, forest, child).is_some()
        {
            let [from, to] = [from, node.parent].map(|it| forest.peek(it).map(|it| it.entity));
            moves.push(Move { child: node.entity, from, to });
        }
    }
}
