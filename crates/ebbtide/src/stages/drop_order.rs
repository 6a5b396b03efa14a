//! The order of reclaim for a whole batch, worked out without changing a link.
//!
//! A node goes right after the lowest id in its subtree. Backwards, that is each id from the lowest
//! up, after those of its ancestors that have not come yet.

use hecs::Entity;

use crate::collections::{BitSet, ones};
use crate::forest::{Forest, NONE};
use crate::roster::{BatchId, Roster};

#[derive(Default)]
pub(super) struct DropOrder {
    parents_first: Vec<u32>,
    listed: BitSet,
}

impl DropOrder {
    /// The entities of `batch`, which has no strays and has lost no node yet.
    pub(super) fn children_first<'a>(
        &'a mut self,
        forest: &'a Forest,
        roster: &Roster,
        batch: BatchId,
    ) -> impl Iterator<Item = Entity> + use<'a> {
        self.parents_first.clear();
        self.parents_first.reserve(roster[batch].len);
        for (word, bits) in roster[batch].ids.words() {
            let by_id = forest.nodes_of_ids(word);
            for bit in ones(bits) {
                let (start, mut node) = (self.parents_first.len(), by_id[bit as usize]);
                while node != NONE
                    && !self.listed.contains(node)
                    && roster.batch_of(&forest[node]) == Some(batch)
                {
                    self.listed.insert(node);
                    self.parents_first.push(node);
                    node = forest[node].parent;
                }
                self.parents_first[start..].reverse();
            }
        }
        self.listed.clear();
        self.parents_first.iter().rev().map(|&node| forest[node].entity)
    }
}
