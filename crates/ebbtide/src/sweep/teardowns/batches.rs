//! Which marked nodes are listed in which batch, and which teardown each belongs to.
//!
//! A batch lists its teardowns one after another, each depth first. An entry counts only while its
//! node points back at it. So anything may take a node out of a batch, or free it, and no cursor
//! has to be told.

use std::ops::{Index, IndexMut, Range};

use super::waits::Teardowns;
use crate::callbacks::{Origin, Origins};
use crate::collections::{BitSet, Paged, Stretches};
use crate::threshold::threshold;
use crate::tree::{Flags, Forest, NONE, Node};

const PAGE: u32 = threshold(1024, 8) as u32;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct BatchId(pub(crate) u32);

/// Consecutive positions of one teardown, on one page.
#[derive(Clone, Copy)]
pub(super) struct Span {
    start: u32,
    len: u16,
    pub(super) is_first: bool,
}

impl Span {
    #[inline(always)]
    pub(super) fn positions(self) -> Range<u32> {
        self.start..self.start + u32::from(self.len)
    }
}

/// The entries of a teardown that is still being marked.
#[derive(Default)]
pub(crate) struct Draft {
    spans: Vec<Span>,
    len: u32,
}

impl Draft {
    pub(crate) fn len(&self) -> u32 {
        self.len
    }
}

/// The teardowns of one round.
#[derive(Default)]
pub(crate) struct Batch {
    pub(super) spans: Paged<Span>,
    pages: Vec<u32>,
    /// The positions that are left on the last page.
    room: Range<u32>,
    /// How many entries it has, stale ones included.
    pub(crate) len: usize,
    /// The flags of all its nodes together, for skipping stages that have no work.
    pub(crate) flags: Flags,
    /// Counts the signs that one of its teardowns may have to wait. With none, it needs no gate.
    pub(crate) wait_hints: u64,
    pub(crate) is_past_destructors: bool,
    /// The ids that lead to its nodes, for the stages whose order is free. They mostly follow the
    /// storage, and unlike node indices they are the same after a restore.
    pub(crate) ids: BitSet,
    /// The nodes that reclaim takes after those: the ones that no id leads to, and some dependencies.
    pub(crate) late: Vec<u32>,
    /// The dependencies that reclaim has passed over. It comes back for those whose siblings have moved
    /// since, and so have not queued them.
    pub(crate) needed: Vec<u32>,
    /// How far it has been searched for the sources that need its nodes.
    pub(crate) cascade: Scan,
}

/// A place among the entries of a batch, which may still grow.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scan {
    next_span: usize,
    /// What is left of the span before that.
    rest: (u32, u32),
    passed: usize,
}

impl Scan {
    /// The position of the next entry.
    #[inline(always)]
    pub(crate) fn peek(&mut self, batch: &Batch) -> Option<u32> {
        if self.rest.0 == self.rest.1 && self.next_span < batch.spans.len() {
            let Range { start, end } = batch.spans[self.next_span].positions();
            (self.next_span, self.rest) = (self.next_span + 1, (start, end));
        }
        (self.rest.0 < self.rest.1).then_some(self.rest.0)
    }

    /// Goes past the entry that `peek` has given.
    #[inline(always)]
    pub(crate) fn pass(&mut self) {
        (self.rest.0, self.passed) = (self.rest.0 + 1, self.passed + 1);
    }

    #[inline]
    pub(crate) fn passed(self) -> usize {
        self.passed
    }
}

impl Batch {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.spans.len() == 0
    }

    /// Whether the gate before the finalizers could stop any of its teardowns.
    #[inline]
    pub(crate) fn needs_gate(&self) -> bool {
        self.wait_hints > 0 || self.flags.has(Flags::HELD)
    }

    #[inline]
    pub(crate) fn is_reclaimed(&self) -> bool {
        self.ids.is_empty() && self.late.is_empty() && self.needed.is_empty()
    }

    /// Has reclaim look at `node`, which is at `index`.
    #[inline(always)]
    pub(crate) fn queue_for_reclaim(&mut self, index: u32, node: &Node) {
        if node.flags.has(Flags::REPLACED) {
            self.late.push(index);
        } else {
            self.ids.insert(node.entity.id());
        }
    }
}

struct Page {
    batch: BatchId,
    nodes: Box<[u32; PAGE as usize]>,
    /// The record of each node's teardown.
    teardowns: Stretches,
}

impl Page {
    /// Empties the page of that `number`, and returns its positions.
    #[inline]
    fn reset(&mut self, number: u32) -> Range<u32> {
        self.teardowns.clear();
        let end = (number + 1).checked_mul(PAGE).expect("sweep before marking 2^32 entities");
        end - PAGE..end
    }
}

#[derive(Default)]
pub(crate) struct Batches {
    all: Vec<Batch>,
    /// Shared by all batches, so that a position is unique.
    pages: Vec<Page>,
    spare_pages: Vec<u32>,
    pub(crate) teardowns: Teardowns,
}

impl Batches {
    pub(crate) fn add_batch(&mut self) -> BatchId {
        self.all.push(Batch::default());
        BatchId(self.all.len() as u32 - 1)
    }

    /// The node that was listed at `position`.
    #[inline(always)]
    pub(crate) fn entry(&self, position: u32) -> u32 {
        self.pages[(position / PAGE) as usize].nodes[(position % PAGE) as usize]
    }

    /// The nodes that were listed at `positions`, which are on one page.
    #[inline(always)]
    pub(crate) fn entries(&self, positions: Range<u32>) -> &[u32] {
        let page = &self.pages[(positions.start / PAGE) as usize].nodes;
        &page[(positions.start % PAGE) as usize..][..positions.len()]
    }

    /// Call when the child of `parent` before `next` has been freed. Has reclaim look at the node that was
    /// waiting for that, and returns whether there is one.
    #[inline]
    pub(crate) fn queue_next_for_reclaim(
        &mut self,
        forest: &Forest,
        parent: u32,
        next: u32,
    ) -> bool {
        let index = match forest.peek(next) {
            Some(node) if node.flags.has(Flags::DEPENDENCY) => next,
            _ if forest[parent].first == NONE => parent,
            _ => return false,
        };
        self.batch_of(&forest[index])
            .map(|batch| self[batch].queue_for_reclaim(index, &forest[index]))
            .is_some()
    }

    /// Takes the marked node at `index` out of its batch, if it is in one.
    pub(crate) fn unlist(&mut self, forest: &mut Forest, index: u32) {
        let node = &mut forest[index];
        if let Some(batch) = self.batch_of(node).filter(|_| !node.flags.has(Flags::REPLACED)) {
            self[batch].ids.remove(node.entity.id());
        }
        node.mark_unlisted(self.teardown_of(node));
    }

    /// Call when the id of the marked `ghost` has gone to another node.
    #[cold]
    pub(crate) fn note_replaced(&mut self, forest: &mut Forest, ghost: u32) {
        if let Some(batch) = self.batch_of(&forest[ghost]) {
            self[batch].ids.remove(forest[ghost].entity.id());
            self[batch].late.push(ghost);
        }
        forest[ghost].flags.insert(Flags::REPLACED);
        // Its heir's callbacks are not its own.
        forest[ghost].flags.remove(Flags::DESTRUCTORS | Flags::FINALIZERS);
    }

    /// The node at `position`, unless the entry is stale.
    #[inline(always)]
    pub(crate) fn member(&self, forest: &Forest, position: u32) -> Option<u32> {
        let index = self.entry(position);
        forest.get(index)?.is_at(position).then_some(index)
    }

    #[inline(always)]
    pub(crate) fn batch_of(&self, node: &Node) -> Option<BatchId> {
        node.position().map(|position| self.pages[(position / PAGE) as usize].batch)
    }

    /// The record of the teardown whose root is the nearest at or above the marked `node`.
    #[inline]
    pub(crate) fn teardown_of(&self, node: &Node) -> u32 {
        debug_assert!(node.is_marked());
        let Some(position) = node.position() else { return node.unlisted_teardown() };
        self.pages[(position / PAGE) as usize].teardowns.get(position % PAGE)
    }

    /// Ends each teardown in `batch`, and gives `f` its root.
    pub(crate) fn finish_all(
        &mut self,
        forest: &mut Forest,
        batch: BatchId,
        mut f: impl FnMut(&mut Self, &mut Forest, u32),
    ) {
        for page in 0..self[batch].pages.len() {
            let page = self[batch].pages[page] as usize;
            for stretch in 0..self.pages[page].teardowns.values().len() {
                let teardown = self.pages[page].teardowns.values()[stretch];
                let root = self.teardowns.records.get(teardown).map(|record| record.root);
                if let Some(root) = root.filter(|&root| self.batch_of(&forest[root]) == Some(batch))
                {
                    self.teardowns.finish(teardown);
                    f(self, forest, root);
                }
            }
        }
    }

    /// Room for at least one entry, and the position of the first. Write, add the ids, then call `extend_draft`.
    #[inline]
    pub(crate) fn room(&mut self, batch: BatchId) -> (u32, &mut [u32], &mut BitSet) {
        if self[batch].room.is_empty() {
            self.add_page(batch);
        }
        let start = self[batch].room.start;
        let room = &mut self.pages[(start / PAGE) as usize].nodes[(start % PAGE) as usize..];
        (start, room, &mut self.all[batch.0 as usize].ids)
    }

    #[cold]
    fn add_page(&mut self, batch: BatchId) {
        let page = self.spare_pages.pop().unwrap_or_else(|| {
            self.pages.push(Page {
                batch,
                nodes: Box::new([0; PAGE as usize]),
                teardowns: Stretches::new(PAGE),
            });
            self.pages.len() as u32 - 1
        });
        self.pages[page as usize].batch = batch;
        self[batch].pages.push(page);
        self[batch].room = self.pages[page as usize].reset(page);
    }

    /// Adds the first `count` entries of the room to `draft`, as nodes of `teardown`.
    #[inline(always)]
    pub(crate) fn extend_draft(
        &mut self,
        batch: BatchId,
        count: u32,
        teardown: u32,
        draft: &mut Draft,
    ) {
        if count == 0 {
            return;
        }
        let room = &mut self[batch].room;
        let start = room.start;
        room.start += count;
        self.pages[(start / PAGE) as usize].teardowns.set_from(start % PAGE, teardown);
        draft.len += count;
        match draft.spans.last_mut() {
            Some(last) if last.positions().end == start && !start.is_multiple_of(PAGE) => {
                last.len += count as u16;
            }
            last => {
                let is_first = last.is_none();
                draft.spans.push(Span { start, len: count as u16, is_first });
            }
        }
    }

    /// Adds one entry to `draft`, and returns its position.
    #[inline]
    pub(crate) fn list(
        &mut self,
        batch: BatchId,
        index: u32,
        teardown: u32,
        draft: &mut Draft,
    ) -> u32 {
        let (position, room, _) = self.room(batch);
        room[0] = index;
        self.extend_draft(batch, 1, teardown, draft);
        position
    }

    /// Gives the teardown of `draft` the next turn in `batch`.
    #[inline(always)]
    pub(crate) fn commit(&mut self, batch: BatchId, draft: &mut Draft) {
        let batch = &mut self[batch];
        batch.len += std::mem::take(&mut draft.len) as usize;
        for &span in &draft.spans {
            batch.spans.push(span);
        }
        draft.spans.clear();
    }

    /// No node may be listed in `batch` any more. It keeps a page for its next use.
    #[inline]
    pub(crate) fn clear(&mut self, batch: BatchId) {
        let batch = &mut self.all[batch.0 as usize];
        debug_assert!(batch.is_reclaimed());
        while batch.pages.len() > 1 {
            self.spare_pages.extend(batch.pages.pop());
        }
        batch.room = batch.pages.first().map_or(0..0, |&it| self.pages[it as usize].reset(it));
        batch.spans.clear();
        batch.flags = Flags::default();
        (batch.len, batch.wait_hints, batch.is_past_destructors, batch.cascade) =
            Default::default();
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        for batch in self.all.iter_mut().filter(|it| it.room.len() == PAGE as usize) {
            self.spare_pages.extend(batch.pages.pop());
            batch.room = 0..0;
        }
        let in_use = self.all.iter().flat_map(|batch| &batch.pages).max();
        let kept = in_use.map_or(0, |highest| highest + 1);
        self.pages.truncate(kept as usize);
        self.pages.shrink_to_fit();
        self.spare_pages.retain(|&page| page < kept);
        self.spare_pages.shrink_to_fit();
        for batch in &mut self.all {
            batch.spans.shrink_to_fit();
            batch.pages.shrink_to_fit();
            batch.ids.shrink_to_fit();
            batch.late.shrink_to_fit();
            batch.needed.shrink_to_fit();
        }
        self.teardowns.shrink_to_fit();
    }
}

impl Origins for Batches {
    fn of(&self, node: &Node) -> Origin {
        self.teardowns.records[self.teardown_of(node)].origin
    }
}

impl Index<BatchId> for Batches {
    type Output = Batch;

    #[inline(always)]
    fn index(&self, batch: BatchId) -> &Batch {
        &self.all[batch.0 as usize]
    }
}

impl IndexMut<BatchId> for Batches {
    #[inline(always)]
    fn index_mut(&mut self, batch: BatchId) -> &mut Batch {
        &mut self.all[batch.0 as usize]
    }
}
