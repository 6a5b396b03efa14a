//! The order of reclaim for a whole batch, worked out without changing a link.
//!
//! A node goes right after the lowest id in its subtree. Backwards, that is each id from the lowest
//! up, after those of its ancestors that have not come yet.

use hecs::Entity;

use crate::collections::{BitSet, ones};
use crate::storage::prefetch;
use crate::sweep::stages::locality::load_nodes;
use crate::sweep::teardowns::{BatchId, Batches};
use crate::tree::{Forest, NONE};

#[derive(Default)]
pub(super) struct DropOrder {
    parents_first: Vec<u32>,
    listed: BitSet,
}

impl DropOrder {
    /// The entities of `batch`, which has no late nodes and has lost no node yet.
    pub(super) fn children_first<'a>(
        &'a mut self,
        forest: &'a Forest,
        batches: &Batches,
        batch: BatchId,
    ) -> impl Iterator<Item = Entity> + use<'a> {
        self.parents_first.clear();
        self.parents_first.reserve(batches[batch].len);
        for (word, bits) in batches[batch].ids.words() {
            load_nodes(forest, &batches[batch].ids, word, 1);
            let by_id = forest.nodes_of_ids(word);
            for bit in ones(bits) {
                let (start, mut node) = (self.parents_first.len(), by_id[bit as usize]);
                while node != NONE
                    && !self.listed.contains(node)
                    && batches.batch_of(&forest[node]) == Some(batch)
                {
                    self.listed.insert(node);
                    self.parents_first.push(node);
                    node = forest[node].parent;
                }
                self.parents_first[start..].reverse();
            }
        }
        self.listed.clear();
        let nodes = &self.parents_first;
        (0..nodes.len()).rev().map(|at| {
            prefetch(&forest[nodes[at.saturating_sub(64)]]);
            forest[nodes[at]].entity
        })
    }
}
