//! One resumable pass over a subtree.
//!
//! A link to a nearby node is followed at once. Far ones are put aside and loaded a wave at a time,
//! so that their cache misses overlap.

use std::hint::black_box;
use std::mem;

use super::batch::Batch;
use crate::components::Lifecycle;
use crate::forest::{BatchId, Flags, Forest, NONE};
use crate::storage::Rows;
use crate::triggers::Timers;

const WAVE: usize = 64;
/// How many nodes ahead the processor can be trusted to have fetched.
const NEAR: u32 = 32;

pub(super) type Lives<'a> = Rows<'a, &'static mut Lifecycle>;

/// The rest of the engine, as far as marking needs it.
pub(crate) struct Surroundings<'a> {
    pub(crate) forest: &'a mut Forest,
    pub(crate) timers: &'a mut Timers,
    /// The batch of the round in progress, which is completely marked.
    pub(crate) sweeping: BatchId,
}

/// A place in a list of children. It names only marked nodes, which the program cannot move, so it
/// outlasts a pause.
#[derive(Clone, Copy)]
struct Bookmark {
    parent: u32,
    /// The child visited last, or `NONE` at the start.
    after: u32,
}

#[derive(Default)]
pub(super) struct Walk {
    /// Nodes to visit, each with its later siblings. Empty during a pause.
    queued: Vec<u32>,
    /// The part of the queue that has been loaded.
    wave: Vec<u32>,
    bookmarks: Vec<Bookmark>,
    /// The root of the paused walk, if this one runs during a pause.
    pub(super) paused_root: Option<u32>,
    /// Whether the start may be taken from a batch that `destroy_now` has set aside. What is below a
    /// new subtree's root always is, since it has to go first.
    pub(super) takes_over: bool,
    /// Set on finding `paused_root` below the start.
    pub(super) covers_paused: bool,
}

impl Walk {
    #[inline]
    pub(super) fn is_done(&self) -> bool {
        self.queued.is_empty() && self.wave.is_empty() && self.bookmarks.is_empty()
    }

    /// Visits the node where the walk begins. Returns whether that starts a new subtree.
    #[inline]
    pub(super) fn start(
        &mut self,
        around: &mut Surroundings<'_>,
        batch: &mut Batch,
        index: u32,
    ) -> bool {
        let is_new = match around.forest[index].batch {
            None => true,
            Some(other) if other != batch.id && !self.takes_over => false,
            Some(_) => self.revisit(around, batch.id, index),
        };
        if is_new {
            claim(around, batch, index);
            let node = &mut around.forest[index];
            node.flags.insert(Flags::ROOT);
            if node.first != NONE {
                self.wave.push(node.first);
            }
        }
        is_new
    }

    /// Visits up to `limit` nodes, and returns how many.
    pub(super) fn advance(
        &mut self,
        around: &mut Surroundings<'_>,
        batch: &mut Batch,
        lives: &mut Lives<'_>,
        limit: usize,
    ) -> usize {
        let mut left = limit;
        while left > 0 {
            if !self.wave.is_empty() {
                if let Some(odd) = self.mark_wave(around, batch, lives, &mut left) {
                    self.visit_odd(around, batch, odd);
                }
            } else if !self.queued.is_empty() {
                self.load_wave(around.forest, lives);
            } else if let Some(bookmark) = self.bookmarks.pop() {
                // Charging for a bookmark that opens would leave nothing of a budget of one.
                left -= usize::from(!self.reopen(around, batch, lives, bookmark));
            } else {
                break;
            }
        }
        limit - left
    }

    /// Makes the walk safe from whatever the program does to unmarked entities.
    pub(super) fn pause(&mut self, forest: &Forest) {
        let bookmark = |index| Bookmark { parent: forest[index].parent, after: forest[index].prev };
        self.bookmarks.extend(self.queued.drain(..).chain(self.wave.drain(..)).map(bookmark));
    }

    /// Moves the bookmarks off `index`, which is about to be freed.
    pub(super) fn step_aside(&mut self, forest: &Forest, index: u32) {
        let resting = self.bookmarks.iter_mut().filter(|bookmark| bookmark.after == index);
        resting.for_each(|bookmark| bookmark.after = forest[index].prev);
    }

    /// Tight loops of nothing but loads let the processor have many under way.
    fn load_wave(&mut self, forest: &Forest, lives: &mut Lives<'_>) {
        let from = self.queued.len().saturating_sub(WAVE);
        // Reversed, so that popping goes forwards through memory.
        self.wave.extend(self.queued.drain(from..).rev());
        let (mut sum, wave) = (0, self.wave.iter().map(|&index| &forest[index]));
        wave.clone().for_each(|node| sum ^= node.entity.id() ^ node.next ^ node.first);
        for node in wave {
            sum ^= u32::from(lives.get(node.entity).is_some_and(|life| life.is_alive()));
        }
        black_box(sum);
    }

    /// The hot loop: marks living entities, and stops at the first node that is anything else.
    #[inline(never)]
    fn mark_wave(
        &mut self,
        around: &mut Surroundings<'_>,
        batch: &mut Batch,
        lives: &mut Lives<'_>,
        steps_left: &mut usize,
    ) -> Option<u32> {
        let mut marking = around.forest.marking(batch.id);
        let (mut left, mut flags) = (*steps_left, batch.flags);
        let mut index = self.wave.pop()?;
        let odd = loop {
            left -= 1;
            let (ticket, entity) = marking.identity(index);
            match lives.get(entity) {
                Some(life) if life.is_alive_with(ticket) => life.set_destroying(),
                _ => break Some(index),
            }
            let node = marking.mark(index);
            flags.insert(node.flags);
            if node.flags.has(Flags::TIMER) {
                around.timers.cancel(entity);
            }

            let (mut sooner, mut later) = (node.first, node.next);
            if sooner.wrapping_sub(index) > NEAR {
                mem::swap(&mut sooner, &mut later);
            }
            if later != NONE {
                self.queued.push(later);
            }
            if sooner.wrapping_sub(index) <= NEAR && left > 0 {
                index = sooner;
                continue;
            }
            if sooner != NONE {
                self.queued.push(sooner);
            }
            match self.wave.last() {
                Some(&next) if left > 0 => index = next,
                _ => break None,
            }
            self.wave.pop();
        };
        batch.len += *steps_left - left - usize::from(odd.is_some());
        (*steps_left, batch.flags) = (left, flags);
        odd
    }

    /// Visits a ghost, or a node that is marked already.
    fn visit_odd(&mut self, around: &mut Surroundings<'_>, batch: &mut Batch, index: u32) {
        let node = &around.forest[index];
        if node.next != NONE {
            self.queued.push(node.next);
        }
        if node.batch.is_none() {
            // Its children are roots now, and survive.
            return around.forest.unlink(index);
        }
        self.visit_marked(around, batch, index);
    }

    fn visit_marked(&mut self, around: &mut Surroundings<'_>, batch: &mut Batch, index: u32) {
        self.covers_paused |= self.paused_root == Some(index);
        if self.revisit(around, batch.id, index) {
            claim(around, batch, index);
            self.bookmarks.push(Bookmark { parent: index, after: NONE });
        }
    }

    /// Deals with a node that is already marked. Returns whether to take it over, which is so if
    /// its batch is one that `destroy_now` has set aside.
    #[cold]
    fn revisit(&mut self, around: &mut Surroundings<'_>, pending: BatchId, index: u32) -> bool {
        let node = &mut around.forest[index];
        if node.batch == Some(around.sweeping) {
            return false;
        }
        if node.batch != Some(pending) {
            node.flags.remove(Flags::ROOT);
            node.flags.remove(Flags::SEALED);
            return true;
        }
        if self.paused_root.is_some() && !node.flags.has(Flags::SEALED) {
            // The paused walk may have left work below, which this one does on its behalf.
            node.flags.insert(Flags::SEALED);
            self.bookmarks.push(Bookmark { parent: index, after: NONE });
        }
        false
    }

    /// Carries on from a bookmark. Returns whether that gave the walk a node to visit.
    fn reopen(
        &mut self,
        around: &mut Surroundings<'_>,
        batch: &mut Batch,
        lives: &mut Lives<'_>,
        Bookmark { parent, after }: Bookmark,
    ) -> bool {
        let forest = &mut *around.forest;
        // `destroy_now` may have freed either node. Going over a list twice does no harm.
        let is_in_place = after != NONE && forest[after].parent == parent;
        let index = if is_in_place { forest[after].next } else { forest[parent].first };
        if index == NONE || forest[parent].batch != Some(batch.id) {
            return false;
        }
        if lives.get(forest[parent].entity).is_some() {
            self.wave.push(index);
            return true;
        }
        // The parent was despawned after it was marked. Children that are still alive survive it.
        if forest[index].batch.is_none() {
            self.bookmarks.push(Bookmark { parent, after: forest[index].prev });
            forest.unlink(index);
        } else {
            self.bookmarks.push(Bookmark { parent, after: index });
            self.visit_marked(around, batch, index);
        }
        false
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.queued.shrink_to_fit();
        self.bookmarks.shrink_to_fit();
    }
}

#[inline]
fn claim(around: &mut Surroundings<'_>, batch: &mut Batch, index: u32) {
    let mut marking = around.forest.marking(batch.id);
    let node = marking.mark(index);
    batch.len += 1;
    batch.flags.insert(node.flags);
    if node.flags.has(Flags::TIMER) {
        around.timers.cancel(node.entity);
    }
}
