//! The links between destroyables, in one table that knows nothing of hecs's storage.
//!
//! Keeping them here and not in the components makes a walk a series of array reads, leaves nothing
//! to free when an entity goes, and lets the links outlive a raw `World::despawn`. The node of such
//! an entity is a *ghost*.

mod directory;
mod links;
mod node;
mod tour;

use std::ops::{Index, IndexMut};
use std::sync::atomic::{AtomicU32, Ordering};

use directory::Directory;
use hecs::Entity;
pub(crate) use links::Bookmark;
pub(crate) use node::{Flags, NONE, Node};
use smallvec::SmallVec;
pub(crate) use tour::Tour;

use crate::collections::BitSet;

/// The most destroyables that an engine can hold: 2³¹ − 1.
pub const MAX_DESTROYABLES: u32 = (1 << 31) - 1;

pub(crate) struct Forest {
    nodes: Vec<Node>,
    directory: Directory,
    /// Reused lowest first, so that the order of nodes keeps following the order of spawning.
    vacant: BitSet,
    /// One for each marking that is paused.
    bookmarks: SmallVec<[(u32, Bookmark); 2]>,
    len: u32,
    /// Scrambles tickets, so that those of another engine don't match.
    salt: u32,
    /// Where a new node starts counting, away from a trimmed one that had its index.
    first_incarnation: u16,
}

impl Forest {
    pub(crate) fn new() -> Self {
        static SALTS: AtomicU32 = AtomicU32::new(0);
        Self {
            nodes: Vec::new(),
            directory: Directory::default(),
            vacant: BitSet::default(),
            bookmarks: SmallVec::new(),
            len: 0,
            salt: SALTS.fetch_add(0x85EB_CA6B, Ordering::Relaxed),
            first_incarnation: 0,
        }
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

    /// For an index that was put aside, whose node may have been freed and trimmed since.
    #[inline(always)]
    pub(crate) fn get(&self, index: u32) -> Option<&Node> {
        self.nodes.get(index as usize)
    }

    /// What the node's entity keeps in its `Lifecycle`.
    #[inline(always)]
    pub(crate) fn ticket(&self, index: u32) -> u32 {
        self[index].ticket(index, self.salt)
    }

    /// The newest node that has the handle `entity`. It may be a ghost.
    #[inline]
    pub(crate) fn find(&self, entity: Entity) -> Option<u32> {
        let index = self.directory.get(entity.id());
        (self.get(index)?.entity == entity).then_some(index)
    }

    /// The index that the next `occupy` has to use, and the ticket that it will have.
    #[inline]
    #[track_caller]
    pub(crate) fn next_vacant(&self) -> (u32, u32) {
        assert!(self.len < MAX_DESTROYABLES, "an engine holds at most 2^31 - 1 destroyables");
        match (self.len < self.extent()).then(|| self.vacant.lowest()).flatten() {
            Some(index) => (index, self.ticket(index)),
            None => {
                let fresh = Node::new(Entity::DANGLING, self.first_incarnation);
                (self.len, fresh.ticket(self.len, self.salt))
            }
        }
    }

    /// Returns the node that had the id of `entity` until now, which is therefore a ghost.
    #[inline]
    pub(crate) fn occupy(&mut self, index: u32, entity: Entity) -> Option<u32> {
        let earlier = self.directory.replace(entity.id(), index);
        let is_ghost = self.get(earlier).is_some_and(|node| node.entity.id() == entity.id());
        if index == self.extent() {
            self.nodes.push(Node::new(entity, self.first_incarnation));
        } else {
            self.vacant.remove(index);
            self[index] = Node::new(entity, self[index].incarnation);
        }
        self.len += 1;
        is_ghost.then_some(earlier)
    }

    /// Frees a node that nothing links to.
    #[inline(always)]
    pub(crate) fn vacate(&mut self, index: u32) {
        let node = &mut self[index];
        (node.entity, node.flags) = (Entity::DANGLING, Flags::default());
        node.incarnation = node.incarnation.wrapping_add(1);
        self.vacant.insert(index);
        self.len -= 1;
    }

    pub(crate) fn reserve(&mut self, additional: usize) {
        self.nodes.reserve(additional.saturating_sub((self.extent() - self.len) as usize));
    }

    /// Drops the vacant nodes at the end.
    pub(crate) fn trim(&mut self) {
        while self.nodes.pop_if(|node| node.is_vacant()).is_some() {
            self.vacant.remove(self.extent());
        }
        self.first_incarnation = self.first_incarnation.wrapping_add(0x9E37);
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.trim();
        let Self { nodes, directory, vacant, .. } = self;
        directory
            .shrink(|id, index| nodes.get(index as usize).is_some_and(|n| n.entity.id() == id));
        nodes.shrink_to_fit();
        vacant.shrink_to_fit();
    }
}

impl Index<u32> for Forest {
    type Output = Node;

    #[inline(always)]
    fn index(&self, index: u32) -> &Node {
        &self.nodes[index as usize]
    }
}

impl IndexMut<u32> for Forest {
    #[inline(always)]
    fn index_mut(&mut self, index: u32) -> &mut Node {
        &mut self.nodes[index as usize]
    }
}
