//! What a walk does once it finds that its nodes lie far apart. Only speed depends on it.
//!
//! With no budget to keep, it goes breadth first. Otherwise it looks ahead before each run.

use super::breadth_first::BreadthFirst;
use super::lookahead::{LEAD, look_ahead};
use crate::storage::{Column, RowCursor};
use crate::sweep::stages::locality::are_scattered;
use crate::sweep::stages::scope::Scope;
use crate::sweep::teardowns::{BatchId, Draft};
use crate::threshold::threshold;
use crate::tree::{Forest, Lifecycle};

/// A run of no more nodes than this says too little about the rest.
const SHORT_RUN: usize = threshold(64, 1);

#[derive(Default)]
pub(super) struct Scattered {
    /// Whether this walk has had a run of scattered nodes.
    is_noticed: bool,
    /// Whether it has no budget to keep, and going breadth first has not failed in it.
    may_go_breadth_first: bool,
    breadth_first: BreadthFirst,
    /// How many more steps `look_ahead` has loaded the nodes for.
    loaded_ahead: usize,
}

impl Scattered {
    /// For a new walk.
    #[inline(always)]
    pub(super) fn reset(&mut self, is_unlimited: bool) {
        (self.is_noticed, self.may_go_breadth_first) = (false, is_unlimited);
    }

    /// Marks and lists `first`, its later siblings and all below them, or else nothing. Returns which.
    #[inline(always)]
    pub(super) fn mark_all(
        &mut self,
        scope: &mut Scope<'_>,
        target: (BatchId, u32, &mut Draft),
        first: u32,
    ) -> bool {
        if !(self.is_noticed && self.may_go_breadth_first) {
            return false;
        }
        self.may_go_breadth_first = self.breadth_first.mark(scope, target, first);
        self.may_go_breadth_first
    }

    /// Returns how many of `limit` steps a run from `first` should take, in the subtree of `root`.
    #[inline(always)]
    pub(super) fn before_run(
        &mut self,
        forest: &Forest,
        rows: &mut RowCursor<'_, Column<Lifecycle>>,
        (root, first): (u32, u32),
        limit: usize,
    ) -> usize {
        if !self.is_noticed {
            return limit;
        }
        if self.loaded_ahead == 0 {
            look_ahead(forest, rows, root, first);
            self.loaded_ahead = LEAD;
        }
        limit.min(self.loaded_ahead)
    }

    #[inline(always)]
    pub(super) fn after_run(&mut self, listed: &[u32], steps: usize) {
        self.is_noticed |= listed.len() > SHORT_RUN && are_scattered(listed);
        self.loaded_ahead = self.loaded_ahead.saturating_sub(steps);
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.breadth_first = BreadthFirst::default();
    }
}
