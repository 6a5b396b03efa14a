//! The order in which a batch that goes in one piece has its components dropped.
//!
//! It stays as close to the order of ids as "children first" allows. Rows and heap blocks tend to lie
//! in that order, which the depth-first one leaves far behind in a world that has run for long.

use hecs::Entity;

use crate::collections::{BitSet, ones};
use crate::forest::{Flags, Forest, NONE};
use crate::roster::{BatchId, Roster};

#[derive(Default)]
pub(super) struct DropOrder {
    parents_first: Vec<u32>,
    listed: BitSet,
}

impl DropOrder {
    /// The entities of `batch`, whose teardowns still hang where they did.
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
        let nodes = self.parents_first.iter().rev().map(|&node| &forest[node]);
        nodes.filter(|node| !node.flags.has(Flags::DISOWNED)).map(|node| node.entity)
    }
}
