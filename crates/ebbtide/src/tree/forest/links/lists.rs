//! Each link is in two lists, that of its source and that of its target, in the order linked.

use std::iter;

use crate::collections::{Directory, HashMap, Paged};
use crate::threshold::threshold;
use crate::tree::forest::node::NONE;

/// A link that is among this many first of either list is found by looking there.
const SEARCHED: usize = threshold(8, 1);

/// Which end of its links a node is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Source,
    Target,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Source, Self::Target];
}

/// The two lists that one node has for one kind. Arrays are by [`Side`].
pub(super) struct End {
    pub(super) node: u32,
    pub(super) kind: u32,
    /// That of the node's next kind. In a free one, the next that is free.
    next: u32,
    pub(super) first: [u32; 2],
    last: [u32; 2],
    /// The last link to it whose source has been told of its death.
    pub(super) told: u32,
}

pub(super) struct Edge {
    pub(super) ends: [u32; 2],
    prev: [u32; 2],
    /// In a free one, the first is the next that is free.
    pub(super) next: [u32; 2],
    /// Its serial number, and in the lowest bit whether it is in `dense`.
    stamp: u64,
}

impl Edge {
    #[inline]
    pub(super) fn serial(&self) -> u64 {
        self.stamp >> 1
    }
}

pub(super) struct Lists {
    /// The first end of each node.
    of_node: Directory,
    pub(super) ends: Paged<End>,
    pub(super) edges: Paged<Edge>,
    free_end: u32,
    free_edge: u32,
    ends_in_use: usize,
    /// The links that were added far down both their lists, by their ends.
    dense: HashMap<[u32; 2], u32>,
}

impl Default for Lists {
    fn default() -> Self {
        let (of_node, ends, edges, ends_in_use, dense) = Default::default();
        Self { of_node, ends, edges, free_end: NONE, free_edge: NONE, ends_in_use, dense }
    }
}

#[inline(always)]
pub(super) fn existing(index: u32) -> Option<u32> {
    (index != NONE).then_some(index)
}

impl Lists {
    #[inline]
    pub(super) fn ends_of(&self, node: u32) -> impl Iterator<Item = u32> {
        let first = existing(self.of_node.get(node));
        iter::successors(first, |&it| existing(self.ends[it as usize].next))
    }

    #[inline]
    pub(super) fn end(&self, node: u32, kind: u32) -> Option<u32> {
        self.ends_of(node).find(|&it| self.ends[it as usize].kind == kind)
    }

    #[inline]
    pub(super) fn edges_at(&self, end: u32, side: Side) -> impl Iterator<Item = u32> {
        let first = existing(self.ends[end as usize].first[side as usize]);
        iter::successors(first, move |&it| existing(self.edges[it as usize].next[side as usize]))
    }

    /// Finds or adds it. A node has its ends in the order of `rank`.
    pub(super) fn open_end<R: Ord>(
        &mut self,
        node: u32,
        kind: u32,
        rank: impl Fn(u32) -> R,
    ) -> u32 {
        if let Some(end) = self.end(node, kind) {
            return end;
        }
        let is_earlier = |&it: &u32| rank(self.ends[it as usize].kind) < rank(kind);
        let before = self.ends_of(node).take_while(is_earlier).last();
        let new = End { node, kind, next: NONE, first: [NONE; 2], last: [NONE; 2], told: NONE };
        let end = existing(self.free_end).unwrap_or(self.ends.len() as u32);
        match self.free_end {
            NONE => self.ends.push(new),
            _ => self.free_end = std::mem::replace(&mut self.ends[end as usize], new).next,
        }
        self.ends[end as usize].next = match before {
            Some(before) => std::mem::replace(&mut self.ends[before as usize].next, end),
            None => self.of_node.replace(node, end),
        };
        self.ends_in_use += 1;
        end
    }

    /// Frees the ends of `node`, whose lists are empty.
    #[inline]
    pub(super) fn close_ends(&mut self, node: u32) {
        let mut end = existing(self.of_node.get(node)).map(|_| self.of_node.replace(node, NONE));
        while let Some(index) = end {
            let closed = &mut self.ends[index as usize];
            debug_assert_eq!(closed.first, [NONE; 2]);
            end = existing(std::mem::replace(&mut closed.next, self.free_end));
            (self.free_end, self.ends_in_use) = (index, self.ends_in_use - 1);
        }
    }

    /// The link between `ends`, or else whether a new one has to go in `dense`.
    pub(super) fn find(&self, ends: [u32; 2]) -> Result<u32, bool> {
        for side in Side::BOTH {
            let mut list = self.edges_at(ends[side as usize], side);
            for _ in 0..SEARCHED {
                let edge = list.next().ok_or(false)?;
                if self.edges[edge as usize].ends == ends {
                    return Ok(edge);
                }
            }
        }
        self.dense.get(&ends).copied().ok_or(true)
    }

    pub(super) fn push(&mut self, ends: [u32; 2], serial: u64, is_dense: bool) -> u32 {
        let prev = [0, 1].map(|side| self.ends[ends[side] as usize].last[side]);
        let new = Edge { ends, prev, next: [NONE; 2], stamp: serial << 1 | u64::from(is_dense) };
        let edge = existing(self.free_edge).unwrap_or(self.edges.len() as u32);
        match self.free_edge {
            NONE => self.edges.push(new),
            _ => self.free_edge = std::mem::replace(&mut self.edges[edge as usize], new).next[0],
        }
        for side in 0..2 {
            let end = &mut self.ends[ends[side] as usize];
            end.last[side] = edge;
            match prev[side] {
                NONE => end.first[side] = edge,
                before => self.edges[before as usize].next[side] = edge,
            }
        }
        if is_dense {
            self.dense.insert(ends, edge);
        }
        edge
    }

    #[inline]
    pub(super) fn remove(&mut self, edge: u32) {
        let removed = &mut self.edges[edge as usize];
        let Edge { ends, prev, next, stamp } = *removed;
        removed.next[0] = std::mem::replace(&mut self.free_edge, edge);
        for side in 0..2 {
            let end = &mut self.ends[ends[side] as usize];
            if side == Side::Target as usize && end.told == edge {
                end.told = prev[side];
            }
            match prev[side] {
                NONE => end.first[side] = next[side],
                before => self.edges[before as usize].next[side] = next[side],
            }
            match next[side] {
                NONE => end.last[side] = prev[side],
                after => self.edges[after as usize].prev[side] = prev[side],
            }
        }
        if stamp & 1 == 1 {
            self.dense.remove(&ends);
        }
    }

    /// Whether `nodes` have all ends that are in use, and each of their lists reads the same from either end.
    pub(super) fn are_sound(&self, nodes: impl Iterator<Item = u32>) -> bool {
        let is_chained = |end: u32, side: Side| {
            let (mut prev, at) = (NONE, side as usize);
            self.edges_at(end, side).all(|index| {
                let edge = &self.edges[index as usize];
                edge.ends[at] == end && edge.prev[at] == std::mem::replace(&mut prev, index)
            }) && self.ends[end as usize].last[at] == prev
        };
        let ends = nodes.flat_map(|node| self.ends_of(node));
        ends.filter(|&end| Side::BOTH.into_iter().all(|side| is_chained(end, side))).count()
            == self.ends_in_use
    }

    pub(super) fn shrink_to_fit(&mut self) {
        match self.ends_in_use {
            0 => *self = Self::default(),
            _ => self.dense.shrink_to_fit(),
        }
    }
}
