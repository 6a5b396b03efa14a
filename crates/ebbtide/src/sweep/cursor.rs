//! A stage's place in its batch: which subtree, and where in it.

use crate::forest::{Direction, Flags, Forest, Tour};
use crate::mark::Batch;

#[derive(Clone, Copy)]
pub(super) struct Cursor {
    /// How many subtrees have been started.
    started: usize,
    tour: Tour,
}

impl Cursor {
    pub(super) const START: Self = Self { started: 0, tour: Tour::DONE };

    #[inline]
    pub(super) fn is_done(&self, batch: &Batch) -> bool {
        self.tour.is_done() && self.started == batch.subtrees()
    }

    /// Whether `destroy_now` has taken the node under the cursor.
    fn is_displaced(&self, batch: &Batch, forest: &Forest) -> bool {
        !self.tour.is_done() && forest[self.tour.position()].batch != Some(batch.id)
    }

    /// Moves past the subtree of `top`, if the cursor is in it, while its links can still be read.
    pub(super) fn step_aside(
        &mut self,
        batch: &Batch,
        forest: &Forest,
        direction: Direction,
        top: u32,
    ) {
        if self.is_displaced(batch, forest) {
            match batch.root(self.started - 1, forest) {
                Some(_) => self.tour.skip(forest, direction, top),
                None => self.tour = Tour::DONE,
            }
        }
    }

    /// Call after a pause, for what a `destroy_now` took by way of its callbacks. The subtree starts
    /// again if it is still there. Nothing runs twice, since each stage takes away what it runs.
    pub(super) fn recover(&mut self, batch: &Batch, forest: &Forest) {
        if self.is_displaced(batch, forest) {
            self.started -= 1;
            self.tour = Tour::DONE;
        }
    }

    /// Follows one link, and may yield a node.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        batch: &Batch,
        forest: &Forest,
        direction: Direction,
    ) -> Option<u32> {
        if self.tour.is_done() {
            self.started += 1;
            self.tour = Tour::new(batch.root(self.started - 1, forest)?);
        }
        // A root inside the subtree has had its own turn.
        self.tour.step(forest, direction, |node| node.flags.has(Flags::ROOT))
    }
}
