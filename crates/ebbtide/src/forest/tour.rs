//! Depth-first order without a stack, one link at a time, so that it can stop anywhere.

use super::{Forest, NONE, Node};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    /// Parents first, siblings in list order.
    Down,
    /// Exactly the reverse.
    Up,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// About to go into the node's subtree.
    Enter,
    /// Done with the node's subtree.
    Leave,
    /// Going up only: on the way to the last sibling.
    Seek,
    Done,
}

#[derive(Clone, Copy)]
pub(crate) struct Tour {
    root: u32,
    at: u32,
    phase: Phase,
}

impl Tour {
    pub(crate) const DONE: Self = Self { root: NONE, at: NONE, phase: Phase::Done };

    #[inline]
    pub(crate) fn new(root: u32) -> Self {
        Self { root, at: root, phase: Phase::Enter }
    }

    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        self.phase == Phase::Done
    }

    /// The node that the next step starts from.
    pub(crate) fn position(&self) -> u32 {
        self.at
    }

    /// Follows one link, and may yield a node. Leaves out the subtrees that `is_cut` picks.
    #[inline(always)]
    pub(crate) fn step(
        &mut self,
        forest: &Forest,
        direction: Direction,
        is_cut: impl Fn(&Node) -> bool,
    ) -> Option<u32> {
        let (at, node) = (self.at, &forest[self.at]);
        let sideways = if direction == Direction::Down { node.next } else { node.prev };
        match (self.phase, direction) {
            (Phase::Seek, _) if node.next != NONE => self.at = node.next,
            (Phase::Enter | Phase::Seek, _) if at != self.root && is_cut(node) => {
                self.leave(node, sideways);
            }
            (Phase::Enter | Phase::Seek, Direction::Down) if node.first != NONE => {
                self.at = node.first;
                return Some(at);
            }
            (Phase::Enter | Phase::Seek, Direction::Up) if node.first != NONE => {
                (self.at, self.phase) = (node.first, Phase::Seek);
            }
            (Phase::Leave, Direction::Down) => self.leave(node, sideways),
            _ => {
                self.leave(node, sideways);
                return Some(at);
            }
        }
        None
    }

    /// Gets out of the subtree of `top`, which holds the tour's position and is about to be freed.
    pub(crate) fn skip(&mut self, forest: &Forest, direction: Direction, top: u32) {
        let node = &forest[top];
        if self.at == top && self.phase == Phase::Seek && node.next != NONE {
            self.at = node.next;
        } else {
            self.at = top;
            self.leave(node, if direction == Direction::Down { node.next } else { node.prev });
        }
    }

    #[inline(always)]
    fn leave(&mut self, node: &Node, sideways: u32) {
        (self.at, self.phase) = match sideways {
            _ if self.at == self.root => (self.at, Phase::Done),
            NONE => (node.parent, Phase::Leave),
            sibling => (sibling, Phase::Enter),
        };
    }
}
