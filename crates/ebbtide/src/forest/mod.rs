//! The links between destroyables, in one table that knows nothing of hecs's storage.
//!
//! Keeping them here and not in the components makes a walk a series of array reads, leaves nothing
//! to free when an entity goes, and lets the links outlive a raw `World::despawn`. The node of such
//! an entity is a *ghost*: it stays until a sweep or a collection finds it.

mod bitset;
mod bulk;
mod node;
mod tour;

use std::ops::{Index, IndexMut};
use std::sync::atomic::{AtomicU32, Ordering};

use hecs::Entity;

use bitset::BitSet;
pub(crate) use bulk::Freed;
pub(crate) use node::{BatchId, Flags, NONE, Node};
pub(crate) use tour::{Direction, Tour};

/// The most destroyables that an engine can hold: 2³¹ − 1.
pub const MAX_DESTROYABLES: u32 = (1 << 31) - 1;

pub(crate) struct Forest {
    nodes: Vec<Node>,
    /// Reused lowest first, so that the order of nodes keeps following the order of spawning.
    vacant: BitSet,
    /// For each batch, the nodes that it has yet to look at for reclaiming.
    marked: Vec<BitSet>,
    len: u32,
    /// Scrambles tickets, so that those of another engine don't resolve.
    salt: u32,
}

impl Forest {
    pub(crate) fn new() -> Self {
        static SALTS: AtomicU32 = AtomicU32::new(0);
        let salt = SALTS.fetch_add(0x9E37_79B9, Ordering::Relaxed) & MAX_DESTROYABLES;
        Self { nodes: Vec::new(), vacant: BitSet::default(), marked: Vec::new(), len: 0, salt }
    }

    /// How many nodes are in use, ghosts included.
    pub(crate) fn len(&self) -> u32 {
        self.len
    }

    /// One more than the highest index.
    pub(crate) fn extent(&self) -> u32 {
        self.nodes.len() as u32
    }

    /// The indices that are in use.
    pub(crate) fn indices(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.extent()).filter(|&index| !self[index].is_vacant())
    }

    /// What an entity stores to find its node: 31 bits.
    #[inline]
    pub(crate) fn ticket(&self, index: u32) -> u32 {
        index ^ self.salt
    }

    #[inline]
    pub(crate) fn resolve(&self, entity: Entity, ticket: u32) -> Option<u32> {
        let index = ticket ^ self.salt;
        (self.nodes.get(index as usize)?.entity == entity).then_some(index)
    }

    /// The index that the next `occupy` has to use.
    #[inline]
    #[track_caller]
    pub(crate) fn next_vacant(&self) -> u32 {
        assert!(self.len < MAX_DESTROYABLES, "an engine holds at most 2^31 - 1 destroyables");
        if self.len == self.extent() {
            self.len
        } else {
            self.vacant.lowest_from(0).unwrap_or(self.len)
        }
    }

    #[inline]
    pub(crate) fn occupy(&mut self, index: u32, entity: Entity) {
        if index == self.extent() {
            self.nodes.push(Node::new(entity));
        } else {
            self.vacant.remove(index);
            self[index] = Node::new(entity);
        }
        self.len += 1;
    }

    /// Frees a node that has no children.
    #[inline]
    pub(crate) fn vacate(&mut self, index: u32) {
        self.unlink(index);
        self[index].vacate();
        self.vacant.insert(index);
        self.len -= 1;
    }

    /// Links the root `child`. Both kinds go right after the last ordinary child, which keeps the
    /// list in teardown order: ordinary children oldest first, then dependencies newest first.
    #[inline]
    pub(crate) fn link(&mut self, parent: u32, child: u32, is_dependency: bool) {
        let prev = self[parent].last_ordinary;
        let before = if prev == NONE { &mut self[parent].first } else { &mut self[prev].next };
        let next = std::mem::replace(before, child);
        if next != NONE {
            self[next].prev = child;
        }
        if !is_dependency {
            self[parent].last_ordinary = child;
        }
        let node = &mut self[child];
        (node.parent, node.prev, node.next) = (parent, prev, next);
    }

    /// Makes `child` a root. A marked parent that this leaves childless is put up for reclaiming.
    #[inline]
    pub(crate) fn unlink(&mut self, child: u32) {
        let node = &mut self[child];
        let (parent, prev, next) = (node.parent, node.prev, node.next);
        if parent == NONE {
            return;
        }
        (node.parent, node.prev, node.next) = (NONE, NONE, NONE);
        if next != NONE {
            self[next].prev = prev;
        }
        let above = &mut self[parent];
        above.last_ordinary = if above.last_ordinary == child { prev } else { above.last_ordinary };
        if prev != NONE {
            self[prev].next = next;
            return;
        }
        above.first = next;
        if let (NONE, Some(batch)) = (next, above.batch) {
            self.marked[batch.index()].insert(parent);
        }
    }

    /// An id for one more batch.
    pub(crate) fn add_batch(&mut self) -> BatchId {
        self.marked.push(BitSet::default());
        BatchId::new(self.marked.len() - 1)
    }

    /// Drops the vacant nodes at the end.
    pub(crate) fn trim(&mut self) {
        while self.nodes.pop_if(|node| node.is_vacant()).is_some() {
            self.vacant.remove(self.extent());
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.nodes.shrink_to_fit();
    }
}

impl Index<u32> for Forest {
    type Output = Node;

    #[inline]
    fn index(&self, index: u32) -> &Node {
        &self.nodes[index as usize]
    }
}

impl IndexMut<u32> for Forest {
    #[inline]
    fn index_mut(&mut self, index: u32) -> &mut Node {
        &mut self.nodes[index as usize]
    }
}
