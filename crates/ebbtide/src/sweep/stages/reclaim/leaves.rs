//! Frees the nodes of a batch in the order of reclaim, and lists their entities.
//!
//! The batch's ids are taken from the top. A node that still has children is passed over, and comes up
//! again when its last child goes. So does a dependency, when the sibling before it goes.
//!
//! Looking at a node is one step, whether it goes or not. There are three levels:
//!
//! - `free` takes a word of 64 ids at a time off the batch, and after those the nodes that it keeps in lists.
//! - `free_ordinary` is the hot loop over one word. It only mends the links around each node.
//! - `free_word` runs that, and deals with each node that it stops at.

use hecs::Entity;

use crate::collections::{Descending, Pending};
use crate::lifetime::Registry;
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
    /// Ghosts whose ids have gone to other entities.
    pub(super) replaced: Vec<Entity>,
    /// Nodes above a teardown that lost children, and how many.
    pub(super) lost_children: Vec<(u32, i32)>,
}

impl Default for Leaves {
    fn default() -> Self {
        let (len, replaced, lost_children) = Default::default();
        Self {
            entities: Box::new([Entity::DANGLING; PIECE]),
            len,
            roots: Vec::with_capacity(PIECE),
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
                left = self.free_word(forest, batches, batch, Descending::new(word), left);
                continue;
            }
            let Batch { late, needed, .. } = &mut batches[batch];
            // One from `needed` has been passed over already, and nothing else is left to wait for.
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

    /// Works on `ids` for as long as they are the batch's highest, and puts back the rest. Returns what
    /// is `left` of the steps.
    #[inline]
    fn free_word(
        &mut self,
        forest: &mut Forest,
        batches: &mut Batches,
        batch: BatchId,
        mut ids: Descending,
        mut left: usize,
    ) -> usize {
        loop {
            let freeing = forest.freeing(ids.word());
            let stop = self.free_ordinary(freeing, &mut batches[batch], &mut ids, &mut left);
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
                // The node that this has queued may have a higher id.
                break;
            }
        }
        batches[batch].ids.insert_word(ids.word(), ids.bits());
        left
    }

    /// The hot loop. It ends with the ids or the steps, or at a childless node that is not
    /// [ordinary](is_ordinary), which it returns.
    #[inline(never)]
    fn free_ordinary(
        &mut self,
        Freeing { mut nodes, by_id, vacant, len }: Freeing<'_>,
        batch: &mut Batch,
        ids_left: &mut Descending,
        steps_left: &mut usize,
    ) -> Option<u32> {
        // Copies, which can stay in registers.
        let (mut ids, mut left, mut count) = (*ids_left, *steps_left, self.len);
        let has_dependencies = batch.flags.has(Flags::DEPENDENCY);
        let (mut vacated, mut stop) = (Pending::default(), None);
        // A parent whose id is above all of `ids`, and whose last child has just gone.
        let mut overdue = None;
        while left > 0
            && let Some(index) = overdue.take().or_else(|| ids.pop().map(|bit| by_id[bit]))
        {
            left -= 1;
            let Some(node) = nodes.all.get(index as usize).filter(|node| node.first == NONE) else {
                continue;
            };
            if !is_ordinary(node, nodes.all, has_dependencies) {
                stop = Some(index);
                break;
            }
            if node.flags.has(Flags::ROOT) {
                self.roots.push(index);
            }
            // The remainder changes nothing, and saves a check.
            self.entities[count % PIECE] = node.entity;
            count += 1;
            vacated.insert(index, vacant);

            let links @ [parent, ..] = [node.parent, node.prev, node.next];
            let was_last_child = parent != NONE && nodes.bridge(links);
            if was_last_child {
                let above = &nodes.all[parent as usize];
                let (id, has_id) = (above.entity.id(), !above.flags.has(Flags::REPLACED));
                if has_id && id / 64 == ids.word() {
                    ids.insert(id);
                } else if has_id && id / 64 > ids.word() && left > 0 {
                    overdue = Some(parent);
                } else {
                    batch.queue_for_reclaim(parent, above);
                }
            }
        }
        vacated.flush(vacant);
        *len -= (count - self.len) as u32;
        (*ids_left, *steps_left, self.len) = (ids, left, count);
        stop
    }

    /// Frees any childless node. Returns whether that has queued another.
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

/// Whether freeing `node` concerns only its own teardown, and no dependency. The parent of a root has
/// to hear of it, and a dependency waits for the sibling before it.
#[inline(always)]
fn is_ordinary(node: &Node, all: &[Node], has_dependencies: bool) -> bool {
    if node.flags.has(Flags::ROOT | Flags::DEPENDENCY) {
        return node.flags.has(Flags::ROOT) && node.parent == NONE;
    }
    let is_dependency = |next: &Node| next.flags.has(Flags::DEPENDENCY);
    !(has_dependencies && all.get(node.next as usize).is_some_and(is_dependency))
}

/// Whether `index` is a dependency that has to wait for the sibling before it. If so, it is noted as `needed`.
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
