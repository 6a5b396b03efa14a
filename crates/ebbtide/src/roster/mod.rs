//! The scheduler's books: which marked nodes are listed in which batch, and which teardowns wait.
//!
//! A batch lists its teardowns one after another, each depth first. An entry counts only while its
//! node points back at it. So anything may take a node out of a batch, or free it, and no cursor
//! has to be told.

mod cursor;
mod waiting;

use std::ops::{Index, IndexMut, Range};

pub(crate) use cursor::{Cursor, Order};
pub(crate) use waiting::{Blocker, Priority, Stop, Waiting};

use crate::collections::{BitSet, Paged};
use crate::forest::{Flags, Forest, NONE, Node};
use crate::threshold::threshold;

const PAGE: u32 = threshold(1024, 8) as u32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct BatchId(pub(crate) u32);

/// Consecutive positions of one teardown, on one page.
#[derive(Clone, Copy)]
struct Span {
    start: u32,
    len: u16,
    is_first: bool,
}

impl Span {
    #[inline(always)]
    fn positions(self) -> Range<u32> {
        self.start..self.start + u32::from(self.len)
    }
}

/// The entries of a teardown that is still being marked.
#[derive(Default)]
pub(crate) struct Draft(Vec<Span>);

/// The teardowns of one round.
#[derive(Default)]
pub(crate) struct Batch {
    spans: Paged<Span>,
    pages: Vec<u32>,
    /// The positions that are left on the last page.
    room: Range<u32>,
    /// How many entries it has, stale ones included.
    pub(crate) len: usize,
    /// The flags of all its nodes together, for skipping stages that have no work.
    pub(crate) flags: Flags,
    /// Counts the signs that one of its teardowns may have to wait. With none, it needs no gate.
    pub(crate) obstacles: u64,
    pub(crate) is_past_destructors: bool,
    /// The ids that lead to its nodes, for the stages whose order is free. They mostly follow the
    /// storage, and unlike node indices they are the same after a restore.
    pub(crate) ids: BitSet,
    /// Its nodes that no id leads to.
    pub(crate) strays: Vec<u32>,
}

impl Batch {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.spans.len() == 0
    }

    #[inline]
    pub(crate) fn is_reclaimed(&self) -> bool {
        self.ids.is_empty() && self.strays.is_empty()
    }

    /// Has reclaim look at `node`, which is at `index`.
    #[inline(always)]
    pub(crate) fn put_up(&mut self, index: u32, node: &Node) {
        if node.flags.has(Flags::DISOWNED) {
            self.strays.push(index);
        } else {
            self.ids.insert(node.entity.id());
        }
    }
}

struct Page {
    batch: BatchId,
    nodes: Box<[u32; PAGE as usize]>,
}

#[derive(Default)]
pub(crate) struct Roster {
    batches: Vec<Batch>,
    /// Shared by all batches, so that a position is unique.
    pages: Vec<Page>,
    spare_pages: Vec<u32>,
    pub(crate) waiting: Waiting,
}

impl Roster {
    pub(crate) fn add_batch(&mut self) -> BatchId {
        self.batches.push(Batch::default());
        BatchId(self.batches.len() as u32 - 1)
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

    /// Has reclaim look at `index` in its batch, if it is in one.
    #[inline]
    pub(crate) fn put_up(&mut self, forest: &Forest, index: u32) {
        if let Some(batch) = self.batch_of(&forest[index]) {
            self[batch].put_up(index, &forest[index]);
        }
    }

    /// Takes the marked node at `index` out of its batch, if it is in one.
    pub(crate) fn strike(&mut self, forest: &mut Forest, index: u32) {
        let node = &mut forest[index];
        if let Some(batch) = self.batch_of(node).filter(|_| !node.flags.has(Flags::DISOWNED)) {
            self[batch].ids.remove(node.entity.id());
        }
        node.mark(NONE);
    }

    /// Call when the id of the marked `ghost` has gone to another node.
    #[cold]
    pub(crate) fn disown(&mut self, forest: &mut Forest, ghost: u32) {
        if let Some(batch) = self.batch_of(&forest[ghost]) {
            self[batch].ids.remove(forest[ghost].entity.id());
            self[batch].strays.push(ghost);
        }
        forest[ghost].flags.insert(Flags::DISOWNED);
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

    /// Room for at least one entry, and the position of the first. Write, add the ids, then call `keep`.
    #[inline]
    pub(crate) fn room(&mut self, batch: BatchId) -> (u32, &mut [u32], &mut BitSet) {
        if self[batch].room.is_empty() {
            self.add_page(batch);
        }
        let start = self[batch].room.start;
        let room = &mut self.pages[(start / PAGE) as usize].nodes[(start % PAGE) as usize..];
        (start, room, &mut self.batches[batch.0 as usize].ids)
    }

    fn add_page(&mut self, batch: BatchId) {
        let page = self.spare_pages.pop().unwrap_or_else(|| {
            self.pages.push(Page { batch, nodes: Box::new([0; PAGE as usize]) });
            self.pages.len() as u32 - 1
        });
        self.pages[page as usize].batch = batch;
        self[batch].pages.push(page);
        let end = (page + 1).checked_mul(PAGE).expect("sweep before marking 2^32 entities");
        self[batch].room = end - PAGE..end;
    }

    /// Adds the first `count` entries of the room to `draft`.
    #[inline]
    pub(crate) fn keep(&mut self, batch: BatchId, count: u32, draft: &mut Draft) {
        let start = self[batch].room.start;
        self[batch].room.start += count;
        match draft.0.last_mut() {
            Some(last) if last.positions().end == start && !start.is_multiple_of(PAGE) => {
                last.len += count as u16;
            }
            _ if count == 0 => {}
            last => {
                let is_first = last.is_none();
                draft.0.push(Span { start, len: count as u16, is_first });
            }
        }
    }

    /// Adds one entry to `draft`, and returns its position.
    #[inline]
    pub(crate) fn list(&mut self, batch: BatchId, index: u32, draft: &mut Draft) -> u32 {
        let (position, room, _) = self.room(batch);
        room[0] = index;
        self.keep(batch, 1, draft);
        position
    }

    /// Gives the teardown of `draft` the next turn in `batch`.
    #[inline]
    pub(crate) fn enlist(&mut self, batch: BatchId, draft: &mut Draft) {
        let batch = &mut self[batch];
        for span in draft.0.drain(..) {
            batch.len += usize::from(span.len);
            batch.spans.push(span);
        }
    }

    /// No node may be listed in `batch` any more.
    pub(crate) fn clear(&mut self, batch: BatchId) {
        let batch = &mut self.batches[batch.0 as usize];
        self.spare_pages.extend(batch.pages.drain(..).rev());
        batch.spans.clear();
        (batch.room, batch.flags) = Default::default();
        (batch.len, batch.obstacles, batch.is_past_destructors) = Default::default();
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        let in_use = self.batches.iter().flat_map(|batch| &batch.pages).max();
        let kept = in_use.map_or(0, |highest| highest + 1);
        self.pages.truncate(kept as usize);
        self.pages.shrink_to_fit();
        self.spare_pages.retain(|&page| page < kept);
        self.spare_pages.shrink_to_fit();
        for batch in &mut self.batches {
            batch.spans.shrink_to_fit();
            batch.pages.shrink_to_fit();
            batch.ids.shrink_to_fit();
            batch.strays.shrink_to_fit();
        }
        self.waiting.shrink_to_fit();
    }
}

impl Index<BatchId> for Roster {
    type Output = Batch;

    #[inline(always)]
    fn index(&self, batch: BatchId) -> &Batch {
        &self.batches[batch.0 as usize]
    }
}

impl IndexMut<BatchId> for Roster {
    #[inline(always)]
    fn index_mut(&mut self, batch: BatchId) -> &mut Batch {
        &mut self.batches[batch.0 as usize]
    }
}
