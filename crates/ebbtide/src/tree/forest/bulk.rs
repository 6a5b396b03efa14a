//! The forest as the hot loops see it, with no more than fits in registers.

use super::node::{NONE, Node};
use super::table::Forest;
use super::ticket::Salt;
use crate::collections::BitSet;

pub(crate) struct Nodes<'a> {
    pub(crate) all: &'a mut [Node],
    pub(crate) salt: Salt,
}

impl Nodes<'_> {
    /// Closes the gap that a child leaves between `prev` and `next`. Returns whether it was the last.
    #[inline(always)]
    pub(crate) fn bridge(&mut self, [parent, prev, next]: [u32; 3]) -> bool {
        if let Some(after) = self.all.get_mut(next as usize) {
            after.prev = prev;
        }
        match self.all.get_mut(prev as usize) {
            Some(before) => before.next = next,
            None => {
                self.all[parent as usize].first = next;
                return next == NONE;
            }
        }
        false
    }
}

/// What freeing many nodes needs. Each has to be added to `vacant` and taken off `len`.
pub(crate) struct Freeing<'a> {
    pub(crate) nodes: Nodes<'a>,
    /// The nodes of 64 consecutive ids.
    pub(crate) by_id: &'a [u32; 64],
    pub(crate) vacant: &'a mut BitSet,
    pub(crate) len: &'a mut u32,
}

impl Forest {
    #[inline(always)]
    pub(crate) fn nodes(&mut self) -> Nodes<'_> {
        Nodes { all: &mut self.nodes, salt: self.salt }
    }

    /// For the ids from `word * 64` on.
    #[inline(always)]
    pub(crate) fn freeing(&mut self, word: u32) -> Freeing<'_> {
        let Self { nodes, directory, vacant, len, salt, .. } = self;
        Freeing {
            nodes: Nodes { all: nodes, salt: *salt },
            by_id: directory.word(word),
            vacant,
            len,
        }
    }
}
