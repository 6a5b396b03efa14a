//! Frees the nodes of a batch in the order of reclaim, and lists their entities.
//!
//! The batch's ids are taken from the top. A node that still has children is passed over, and comes up
//! again when its last child goes. So does a dependency, when the sibling before it goes.

use std::hint::cold_path;
use std::{mem, ptr};

use hecs::Entity;

use crate::collections::{Pending, ones};
use crate::lifetime::Registry;
use crate::storage::prefetch;
use crate::sweep::stages::locality::{is_far, load_nodes};
use crate::sweep::teardowns::{Batch, BatchId, Batches};
use crate::threshold::threshold;
use crate::tree::{Flags, Forest, Freeing, NONE, Node};

/// The most steps that one call takes.
pub(super) const PIECE: usize = threshold(256, 4);

/// What the forest has let go of, and the world has yet to hear of.
pub(super) struct Leaves {
    entities: Box<[Entity; PIECE]>,
    len: usize,
    /// The roots that the hot loop has just freed.
    roots: Vec<u32>,
    /// A word of ids can take several calls, and needs loading only for the first.
    loaded_word: u32,
    /// Ghosts whose ids have gone to other entities.
    pub(super) replaced: Vec<Entity>,
    /// Nodes above a teardown that lost children, and how many.
    pub(super) lost_children: Vec<(u32, i32)>,
}

impl Default for Leaves {
    fn default() -> Self {
        let (len, loaded_word, replaced, lost_children) = Default::default();
        Self {
            entities: Box::new([Entity::DANGLING; PIECE]),
            len,
            roots: Vec::with_capacity(PIECE),
            loaded_word,
            replaced,
            lost_children,
        }
    }
}

impl Leaves {
    /// Those of the last call of `free`, in order.
    pub(super) fn entities(&self) -> &[Entity] {
        &self.entities[..self.len]
    }

    /// Looks at up to `limit` nodes, frees the childless, and returns how many it saw.
    pub(super) fn free(
        &mut self,
        Registry { forest, sites, .. }: &mut Registry,
        batches: &mut Batches,
        batch: BatchId,
        limit: usize,
    ) -> usize {
        let mut left = limit;
        self.len = 0;
        while left > 0 {
            if let Some(word) = batches[batch].ids.take_highest_word() {
                if mem::replace(&mut self.loaded_word, word.0) != word.0 {
                    load_nodes(forest, &batches[batch].ids, word.0, -1);
                    load_relatives(forest, word.0, word.1);
                }
                left = self.free_word(forest, batches, batch, word, left);
                continue;
            }
            let Batch { late, needed, .. } = &mut batches[batch];
            let may_wait = !late.is_empty();
            let Some(index) = late.pop().or_else(|| needed.pop()) else { break };
            left -= 1;
            if forest
                .get(index)
                .is_some_and(|it| it.first == NONE && batches.batch_of(it) == Some(batch))
                && !(may_wait && passes_over(forest, batches, batch, index))
            {
                sites.iter_mut().for_each(|sites| _ = sites.remove(index));
                self.free_slowly(forest, batches, index);
            }
        }
        if let Some(sites) = sites {
            self.entities().iter().for_each(|it| _ = sites.remove(forest.node_of_id(it.id())));
        }
        limit - left
    }

    /// From the highest id down. Returns what is `left` of the steps.
    #[inline]
    fn free_word(
        &mut self,
        forest: &mut Forest,
        batches: &mut Batches,
        batch: BatchId,
        (word, bits): (u32, u64),
        mut left: usize,
    ) -> usize {
        // Reversed, because the lowest bit is much quicker to find than the highest.
        let mut bits = bits.reverse_bits();
        loop {
            let rest = (&mut bits, &mut left);
            let stop = self.free_inner(forest.freeing(word), &mut batches[batch], word, rest);
            for &root in &self.roots {
                batches.teardowns.finish(batches.teardown_of(&forest[root]));
            }
            self.roots.clear();
            let Some(index) = stop else { break };
            if passes_over(forest, batches, batch, index) {
                continue;
            }
            if forest[index].flags.has(Flags::DEPENDENCY) && forest[index].prev != NONE {
                // Some of its siblings stay, and looking among them for those that go has no bound.
                batches[batch].late.push(index);
            } else if self.free_slowly(forest, batches, index) {
                break;
            }
        }
        batches[batch].ids.insert_word(word, bits.reverse_bits());
        left
    }

    /// The hot loop. It stops at a childless node that is a root with a parent, or has to do with a
    /// dependency, and returns that.
    #[inline(never)]
    fn free_inner(
        &mut self,
        Freeing { mut nodes, by_id, vacant, len }: Freeing<'_>,
        batch: &mut Batch,
        word: u32,
        (bits_left, steps_left): (&mut u64, &mut usize),
    ) -> Option<u32> {
        let (mut bits, mut left, mut count, mut vacated) =
            (*bits_left, *steps_left, self.len, Pending::default());
        let has_dependencies = batch.flags.has(Flags::DEPENDENCY);
        let stop = 'word: loop {
            if left == 0 || bits == 0 {
                break None;
            }
            let mut index = by_id[(bits.trailing_zeros() as usize ^ 63) % 64];
            bits &= bits - 1;
            // Goes on with a parent that was passed over in a higher word.
            loop {
                left -= 1;
                let Some(node) = nodes.all.get(index as usize).filter(|node| node.first == NONE)
                else {
                    continue 'word;
                };
                // For nodes that are in order, which `load_nodes` leaves out.
                prefetch(ptr::from_ref(node).wrapping_sub(128));
                let links @ [parent, ..] = [node.parent, node.prev, node.next];
                let precedes_dependency = has_dependencies
                    && nodes
                        .all
                        .get(node.next as usize)
                        .is_some_and(|it| it.flags.has(Flags::DEPENDENCY));
                if node.flags.has(Flags::ROOT | Flags::DEPENDENCY) || precedes_dependency {
                    if parent != NONE || !node.flags.has(Flags::ROOT) {
                        break 'word Some(index);
                    }
                    self.roots.push(index);
                }
                self.entities[count % PIECE] = node.entity;
                count += 1;
                vacated.insert(index, vacant);
                if parent == NONE || !nodes.bridge(links) {
                    continue 'word;
                }
                let above = &nodes.all[parent as usize];
                let (id, has_id) = (above.entity.id(), !above.flags.has(Flags::REPLACED));
                if has_id && id / 64 == word {
                    // Its bit is mostly set. With a branch, the next node need not wait for `id` to load.
                    if bits << (id % 64) >> 63 == 0 {
                        cold_path();
                        bits |= 1 << 63 >> (id % 64);
                    }
                } else if has_id && id / 64 > word && left > 0 {
                    index = parent;
                    continue;
                } else {
                    batch.queue_for_reclaim(parent, above);
                }
                continue 'word;
            }
        };
        vacated.flush(vacant);
        *len -= (count - self.len) as u32;
        (*bits_left, *steps_left, self.len) = (bits, left, count);
        stop
    }

    /// Returns whether that has queued another node.
    #[inline]
    fn free_slowly(&mut self, forest: &mut Forest, batches: &mut Batches, index: u32) -> bool {
        let node @ &Node { entity, parent, next, flags, .. } = &forest[index];
        if flags.has(Flags::ROOT) {
            batches.teardowns.finish(batches.teardown_of(node));
        }
        if flags.has(Flags::REPLACED) {
            self.replaced.push(entity);
        } else {
            self.entities[self.len] = entity;
            self.len += 1;
        }
        forest.unlink(index);
        forest.vacate(index);
        match self.lost_children.last_mut() {
            _ if parent == NONE => return false,
            Some((last, lost)) if *last == parent => *lost += 1,
            _ => self.lost_children.push((parent, 1)),
        }
        batches.queue_next_for_reclaim(forest, parent, next)
    }
}

/// Whether `index` is a dependency that has to wait for the sibling before it.
#[inline]
fn passes_over(forest: &Forest, batches: &mut Batches, batch: BatchId, index: u32) -> bool {
    let node = &forest[index];
    let is_needed = node.flags.has(Flags::DEPENDENCY)
        && forest.peek(node.prev).is_some_and(|prev| batches.batch_of(prev) == Some(batch));
    if is_needed {
        batches[batch].needed.push(index);
    }
    is_needed
}

/// Starts loading the nodes that freeing those of `bits` will change, if they are far away.
#[inline]
fn load_relatives(forest: &Forest, word: u32, bits: u64) {
    let nodes = ones(bits)
        .map(|bit| forest.nodes_of_ids(word)[bit as usize])
        .map(|index| (index, &forest[index]));
    if nodes.clone().take(4).any(|(index, node)| node.prev != NONE && is_far(index, node.prev)) {
        let neighbour =
            |node: &Node| forest.peek(if node.prev == NONE { node.parent } else { node.prev });
        nodes.filter_map(|(_, node)| neighbour(node)).for_each(|node| prefetch(node));
    }
}
