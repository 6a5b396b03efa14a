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

    /// Call after a pause. If `destroy_now` has freed the node under the cursor, the subtree starts
    /// again. Nothing runs twice, since each stage takes away what it runs.
    pub(super) fn recover(&mut self, batch: &Batch, forest: &Forest) {
        if !self.tour.is_done() && forest[self.tour.position()].batch != Some(batch.id) {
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
