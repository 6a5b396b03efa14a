//! Marking and freeing many nodes, with the bookkeeping kept out of the inner loops.

use hecs::Entity;

use super::bitset::BitSet;
use super::{BatchId, Flags, Forest, NONE, Node};

/// The parts of the forest that marking for one batch writes.
pub(crate) struct Marking<'a> {
    nodes: &'a mut [Node],
    marked: &'a mut BitSet,
    batch: BatchId,
    salt: u32,
}

impl Marking<'_> {
    /// A node's ticket and entity.
    #[inline(always)]
    pub(crate) fn identity(&self, index: u32) -> (u32, Entity) {
        (index ^ self.salt, self.nodes[index as usize].entity)
    }

    #[inline(always)]
    pub(crate) fn mark(&mut self, index: u32) -> &Node {
        self.marked.insert(index);
        let node = &mut self.nodes[index as usize];
        node.batch = Some(self.batch);
        node
    }
}

/// A node that has just been freed.
#[derive(Clone, Copy)]
pub(crate) struct Freed {
    pub(crate) entity: Entity,
    pub(crate) ticket: u32,
}

impl Forest {
    #[inline(always)]
    pub(crate) fn marking(&mut self, batch: BatchId) -> Marking<'_> {
        let Self { nodes, marked, salt, .. } = self;
        Marking { nodes, marked: &mut marked[batch.index()], batch, salt: *salt }
    }

    /// The first node from `from` on that `batch` marked and has yet to free. It may have changed
    /// hands since.
    #[inline]
    pub(crate) fn next_marked(&self, batch: BatchId, from: u32) -> Option<u32> {
        self.marked[batch.index()].lowest_from(from)
    }

    /// Frees childless nodes of `batch`, from the highest down, and adds them to `freed`. Parents
    /// outside the batch that lose a child go to `bereaved`. Looks at up to `limit` nodes, and
    /// returns how many.
    pub(crate) fn free_marked(
        &mut self,
        batch: BatchId,
        limit: usize,
        freed: &mut Vec<Freed>,
        bereaved: &mut Vec<Entity>,
    ) -> usize {
        let (mut left, already) = (limit, freed.len());
        while left > 0 {
            let Some((word, mut bits)) = self.marked[batch.index()].take_highest_word() else {
                break;
            };
            let mut vacated = 0;
            while bits != 0 && left > 0 {
                left -= 1;
                let bit = bits.ilog2();
                bits ^= 1 << bit;
                let index = word * 64 + bit;
                let node = &mut self.nodes[index as usize];
                // `destroy_now` may have taken it. A parent comes up again when its last child goes.
                if node.batch != Some(batch) || node.first != NONE {
                    continue;
                }
                freed.push(Freed { entity: node.entity, ticket: index ^ self.salt });
                vacated |= 1 << bit;
                node.vacate();
                let (parent, prev, next) = (node.parent, node.prev, node.next);
                if node.flags.has(Flags::ROOT) {
                    if parent != NONE {
                        bereaved.push(self[parent].entity);
                        self.unlink(index);
                    }
                    continue;
                }
                // A shorter `unlink`, for a parent that is known to be in this batch.
                node.parent = NONE;
                if next != NONE {
                    self[next].prev = prev;
                }
                if prev != NONE {
                    self[prev].next = next;
                    continue;
                }
                self[parent].first = next;
                if next == NONE && parent / 64 == word {
                    bits |= 1 << (parent % 64);
                } else if next == NONE {
                    self.marked[batch.index()].insert(parent);
                }
            }
            self.marked[batch.index()].insert_word(word, bits);
            self.vacant.insert_word(word, vacated);
        }
        self.len -= (freed.len() - already) as u32;
        limit - left
    }
}
