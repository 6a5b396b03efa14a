//! Depth-first order without a stack, one link at a time.

use super::node::NONE;
use super::table::Forest;

#[derive(Clone, Copy)]
pub(crate) struct DepthFirst {
    root: u32,
    /// `NONE` at the end.
    at: u32,
    /// Whether the subtree of `at` is done.
    is_leaving: bool,
}

impl DepthFirst {
    #[inline]
    pub(crate) fn new(root: u32) -> Self {
        Self { root, at: root, is_leaving: false }
    }

    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        self.at == NONE
    }

    /// Counts the subtree of `node`, which it has just yielded, as done.
    pub(crate) fn leave(&mut self, node: u32) {
        if !self.is_done() {
            (self.at, self.is_leaving) = (node, true);
        }
    }

    /// Follows one link, and may yield a node. Leaves out the subtrees that `is_cut` picks.
    #[inline]
    pub(crate) fn step(
        &mut self,
        forest: &Forest,
        is_cut: impl FnOnce(u32) -> bool,
    ) -> Option<u32> {
        let (at, node) = (self.at, &forest[self.at]);
        let enters = !self.is_leaving && (at == self.root || !is_cut(at));
        (self.at, self.is_leaving) = match node.next {
            _ if enters && node.first != NONE => (node.first, false),
            _ if at == self.root => (NONE, true),
            NONE => (node.parent, true),
            sibling => (sibling, false),
        };
        enters.then_some(at)
    }
}
