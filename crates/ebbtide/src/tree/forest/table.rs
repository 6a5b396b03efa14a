//! The nodes in one array, and the node of each entity id.

use std::ops::{Index, IndexMut};

use hecs::Entity;
use smallvec::SmallVec;

use super::links::{LinkEntry, Links, Watcher};
use super::node::{Bookmark, Flags, NONE, Node, VersionedNode};
use super::ticket::{Salt, Ticket};
use crate::collections::{BitSet, Directory, Pending, ones};
use crate::destructor_id::{DestructorId, Key, Kind};

/// The most destroyables that an engine can hold: 2³¹ − 1.
pub const MAX_DESTROYABLES: u32 = (1 << 31) - 1;

pub(crate) struct Forest {
    pub(super) nodes: Vec<Node>,
    /// The node that each id was last given. It may have been freed or reused since.
    pub(super) directory: Directory,
    /// What such a node holds is left over, so freeing one need not touch it. They are reused lowest
    /// first, so that the order of nodes keeps following the order of spawning.
    pub(super) vacant: BitSet,
    /// One for each marking that is paused.
    pub(super) bookmarks: SmallVec<[(u32, Bookmark); 2]>,
    pub(super) len: u32,
    pub(crate) links: Links,
    /// The nodes that have a pause of their own. A bit counts only while its node is `PAUSED`.
    pauses: BitSet,
    pub(crate) salt: Salt,
    /// Where a new node starts counting, away from a trimmed one that had its index.
    first_incarnation: u16,
}

impl Forest {
    pub(crate) fn new() -> Self {
        Self {
            nodes: Vec::new(),
            directory: Directory::default(),
            vacant: BitSet::default(),
            bookmarks: SmallVec::new(),
            len: 0,
            links: Links::default(),
            pauses: BitSet::default(),
            salt: Salt::new(),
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
        (0..self.extent()).filter(|&index| !self.vacant.contains(index))
    }

    /// For `NONE`, or an index that was put aside and may have been freed since.
    #[inline(always)]
    pub(crate) fn get(&self, index: u32) -> Option<&Node> {
        self.peek(index).filter(|_| self.len == self.extent() || !self.vacant.contains(index))
    }

    /// Like `get`, but it may give what a freed node held.
    #[inline(always)]
    pub(crate) fn peek(&self, index: u32) -> Option<&Node> {
        self.nodes.get(index as usize)
    }

    /// What the node's entity keeps in its `Lifecycle`.
    #[inline(always)]
    pub(crate) fn ticket(&self, index: u32) -> Ticket {
        match &self[index] {
            node if !node.is_marked() => self.salt.living(index, node.incarnation),
            node if node.flags.has(Flags::REPLACED) => self.salt.marked(node.entity).revoked(),
            node => self.salt.marked(node.entity),
        }
    }

    /// `index` may be `NONE`.
    #[inline(always)]
    pub(crate) fn is_paused(&self, index: u32) -> bool {
        self.peek(index).is_some_and(|node| node.flags.has(Flags::PAUSED))
    }

    /// Whether it has a pause of its own.
    pub(crate) fn has_pause(&self, index: u32) -> bool {
        self.is_paused(index) && self.pauses.contains(index)
    }

    pub(crate) fn set_paused(&mut self, index: u32, is_paused: bool, has_pause: bool) {
        match is_paused {
            true => self[index].flags.insert(Flags::PAUSED),
            false => self[index].flags.remove(Flags::PAUSED),
        }
        if has_pause { _ = self.pauses.insert(index) } else { self.pauses.remove(index) }
    }

    /// Does nothing if the link is there.
    pub(crate) fn add_link(&mut self, kind: u32, source: u32, target: u32) {
        [source, target].into_iter().for_each(|it| self[it].flags.insert(Flags::LINKED));
        self.links.add(kind, source, target);
    }

    /// `serial` is that of the destructor on `target` that has `watcher`.
    pub(crate) fn add_watch(&mut self, watcher: &Watcher, source: u32, target: u32, serial: u64) {
        [source, target].into_iter().for_each(|it| self[it].flags.insert(Flags::LINKED));
        self.links.add_watch(watcher, (source, self.ticket(source)), (target, serial));
    }

    pub(crate) fn destructor_of(&self, watch: LinkEntry) -> DestructorId {
        DestructorId {
            entity: self[watch.target].entity,
            key: Key::new(watch.serial, Kind::Destructor),
        }
    }

    /// The newest node that has the handle `entity`. It may be a ghost.
    #[inline]
    pub(crate) fn find(&self, entity: Entity) -> Option<u32> {
        let index = self.directory.get(entity.id());
        (self.get(index)?.entity == entity).then_some(index)
    }

    /// Like `find`, with an answer that differs for each destroyable that has had the handle.
    pub(crate) fn find_versioned(&self, entity: Entity) -> Option<VersionedNode> {
        self.find(entity).map(|node| VersionedNode { node, incarnation: self[node].incarnation })
    }

    /// Whether the node has neither been freed nor reused.
    pub(crate) fn is_current(&self, versioned: VersionedNode) -> bool {
        self.get(versioned.node).is_some_and(|node| node.incarnation == versioned.incarnation)
    }

    /// The newest node of `id`. It may have been freed or reused.
    #[inline]
    pub(crate) fn node_of_id(&self, id: u32) -> u32 {
        self.directory.get(id)
    }

    /// No id from this one on has a node.
    pub(crate) fn id_limit(&self) -> u32 {
        self.directory.extent()
    }

    /// The newest nodes of the 64 ids from `word * 64` on. They may have been freed or reused.
    #[inline]
    pub(crate) fn nodes_of_ids(&self, word: u32) -> &[u32; 64] {
        self.directory.word(word)
    }

    /// The index that the next `occupy` has to use, and the ticket that it will have.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn next_vacant(&self) -> (u32, Ticket) {
        assert!(self.len < MAX_DESTROYABLES, "an engine holds at most 2^31 - 1 destroyables");
        let reused = (self.len < self.extent()).then(|| self.vacant.lowest()).flatten();
        let index = reused.unwrap_or(self.len);
        (index, self.salt.living(index, self.next_incarnation(index)))
    }

    #[inline]
    fn next_incarnation(&self, index: u32) -> u16 {
        self.peek(index).map_or(self.first_incarnation, |node| node.incarnation.wrapping_add(1))
    }

    /// Returns the node that had the id of `entity` until now, which is therefore a ghost.
    #[inline(always)]
    pub(crate) fn occupy(&mut self, index: u32, entity: Entity) -> Option<u32> {
        let earlier = self.directory.replace(entity.id(), index);
        let is_ghost = self.get(earlier).is_some_and(|node| node.entity.id() == entity.id());
        if index == self.extent() {
            self.nodes.push(Node::new(entity, self.next_incarnation(index)));
        } else {
            self.vacant.remove(index);
            self[index] = Node::new(entity, self.next_incarnation(index));
        }
        self.len += 1;
        is_ghost.then_some(earlier)
    }

    /// Adds a root to a forest that has no vacant node. Returns `false` if it is to `take_id`, and
    /// another has that.
    #[inline(always)]
    pub(crate) fn push(&mut self, entity: Entity, flags: Flags, takes_id: bool) -> bool {
        let index = self.len;
        self.nodes.push(Node { flags, ..Node::new(entity, 0) });
        self.len += 1;
        !takes_id || self.directory.replace(entity.id(), index) == NONE
    }

    /// Frees a node that nothing links to.
    #[inline(always)]
    pub(crate) fn vacate(&mut self, index: u32) {
        self.vacant.insert(index);
        self.len -= 1;
    }

    /// Frees the nodes that `ids` lead to, which nothing else links to. Returns how many.
    pub(crate) fn vacate_all(&mut self, ids: &BitSet) -> usize {
        let (mut vacated, mut count) = (Pending::default(), 0);
        for (word, bits) in ids.words() {
            let by_id = self.directory.word(word);
            ones(bits).for_each(|bit| vacated.insert(by_id[bit as usize], &mut self.vacant));
            count += bits.count_ones();
        }
        vacated.flush(&mut self.vacant);
        self.len -= count;
        count as usize
    }

    pub(crate) fn reserve(&mut self, additional: usize) {
        self.nodes.reserve(additional.saturating_sub((self.extent() - self.len) as usize));
    }

    /// Drops the vacant nodes at the end.
    pub(crate) fn trim(&mut self) {
        while self.extent().checked_sub(1).is_some_and(|last| self.vacant.contains(last)) {
            self.nodes.pop();
            self.vacant.remove(self.extent());
        }
        self.first_incarnation = self.first_incarnation.wrapping_add(0x9E37);
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.trim();
        let mut directory = std::mem::take(&mut self.directory);
        directory.shrink(|id, index| self.get(index).is_some_and(|node| node.entity.id() == id));
        self.directory = directory;
        self.nodes.shrink_to_fit();
        self.vacant.shrink_to_fit();
        self.pauses.shrink_to_fit();
        self.links.shrink_to_fit();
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
