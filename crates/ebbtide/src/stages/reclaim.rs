//! Stage 4: despawning, always children before their parent.
//!
//! The batch's ids are eaten from both ends, a chunk at a time. A node that still has children is
//! passed over, and comes up again when its last child goes.
//!
//! hecs fills each hole with the last row of its archetype. The highest ids tend to be in those last
//! rows, where a despawn copies nothing; the lowest make the holes that a survivor can move to for
//! good. So each chunk takes as much from the bottom as the one before had survivors to move.

use std::time::Duration;

use hecs::Entity;

use super::clearance::{clear_at_once, pays_to_clear_at_once};
use super::drop_order::DropOrder;
use super::locality::is_far;
use super::slice::Slice;
use crate::account::Tally;
use crate::collections::{Pending, ones};
use crate::error::Error;
use crate::forest::{Flags, Forest, Freeing, NONE, Node, Ticket};
use crate::hierarchy::{Census, count_children};
use crate::roster::{Batch, BatchId, Roster};
use crate::storage::{Demolition, Despawner, Doomed, prefetch};
use crate::threshold::threshold;

/// The rows of each archetype that one chunk takes from the top, and of all together. They should
/// still be in the cache when they are removed.
const ROWS: usize = threshold(512, 1);
const MOST_ROWS: usize = 8192;
/// The steps that are taken from one end in a row.
const PIECE: usize = threshold(256, 4);

/// How far the reclaim of one batch has got.
#[derive(Default)]
pub(crate) struct Progress {
    /// The id up to which holes have been made. `None` before the first chunk.
    bottom: Option<usize>,
}

pub(crate) struct Reclaimer {
    pub(crate) despawner: Despawner,
    order: DropOrder,
    freed: Freed,
    /// What it last took to remove a row, so that a chunk can end in time.
    row_time: Duration,
}

/// What the forest has let go of, and the world has yet to hear of.
struct Freed {
    entities: Box<[Doomed; PIECE]>,
    len: usize,
    /// Nodes above a teardown that lost children, and how many.
    bereaved: Vec<(u32, i32)>,
}

impl Reclaimer {
    pub(crate) fn new(despawner: Despawner) -> Self {
        let entities = Box::new(
            [Doomed { entity: Entity::DANGLING, ticket: Ticket::default(), node: NONE }; PIECE],
        );
        Self {
            despawner,
            order: DropOrder::default(),
            freed: Freed { entities, len: 0, bereaved: Vec::new() },
            row_time: Duration::from_nanos(500),
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.despawner.shrink_to_fit();
        self.order = DropOrder::default();
    }

    /// Returns `true` when the whole batch is gone.
    pub(crate) fn advance(&mut self, progress: &mut Progress, slice: &mut Slice<'_>) -> bool {
        if progress.bottom.is_none() && pays_to_clear_at_once(slice) {
            clear_at_once(&mut self.despawner, &mut self.order, slice);
        }
        while !(slice.roster[slice.batch].ids.is_empty()
            && slice.roster[slice.batch].strays.is_empty())
        {
            if slice.tally.meter.is_spent() {
                return false;
            }
            self.take_chunk(progress.bottom.get_or_insert(0), slice);
            for (parent, lost) in self.freed.bereaved.drain(..) {
                count_children(slice.world, &slice.census.forest, parent, -lost);
            }
        }
        true
    }

    fn take_chunk(&mut self, bottom: &mut usize, slice: &mut Slice<'_>) {
        let Slice { world, census, roster, batch, tally, .. } = slice;
        let mut demolition = Demolition::new(world, &mut self.despawner);
        let owed = |rows: usize| self.row_time.saturating_mul(rows as u32 * 5 / 4);
        // The top gets half of what is left, since the bottom may need as much again.
        let (half_time, half_steps) = tally.meter.half_of_rest();
        let mut steps = 0;
        let mut holes = loop {
            let limit = tally.meter.user_allowance(PIECE);
            let taken = self.freed.take_from_top(&mut census.forest, roster, *batch, limit);
            self.freed.condemn(&mut demolition, census, tally, taken);
            steps += taken;
            if taken < limit {
                break 0;
            }
            let rows = demolition.rows_left();
            let is_full =
                rows >= MOST_ROWS.min(ROWS * demolition.archetypes()) || steps >= half_steps;
            if is_full || !tally.meter.can_afford(half_time + owed(rows)) {
                break demolition.survivors_in_the_way();
            }
        };
        while holes > 0 && tally.meter.can_afford(owed(demolition.rows_left())) {
            let limit = tally.meter.user_allowance(PIECE).min(holes);
            let taken =
                self.freed.take_from_bottom(&mut census.forest, roster, *batch, bottom, limit);
            self.freed.condemn(&mut demolition, census, tally, taken);
            holes = if taken < limit { 0 } else { holes - taken };
        }
        let rows = demolition.rows_left();
        drop(demolition);
        if roster[*batch].len >= MOST_ROWS && tally.meter.has_deadline() {
            let_allocator_catch_up();
        }
        if let Some(took) = tally.meter.read_clock().filter(|_| rows >= PIECE) {
            self.row_time = (took / rows as u32).min(Duration::from_micros(2));
        }
    }
}

impl Freed {
    /// Looks at up to `limit` nodes, frees the childless, and returns how many it saw.
    fn take_from_top(
        &mut self,
        forest: &mut Forest,
        roster: &mut Roster,
        batch: BatchId,
        limit: usize,
    ) -> usize {
        let mut left = limit;
        while left > 0 {
            if let Some(word) = roster[batch].ids.take_highest_word() {
                load_nodes(forest, &roster[batch], word.0.saturating_sub(2));
                left = self.take_word(forest, roster, batch, word, left);
            } else if let Some(stray) = roster[batch].strays.pop() {
                left -= 1;
                if forest
                    .get(stray)
                    .is_some_and(|it| it.first == NONE && roster.batch_of(it) == Some(batch))
                {
                    self.free_slowly(forest, roster, stray);
                }
            } else {
                break;
            }
        }
        limit - left
    }

    /// Likewise, from the id `bottom` up. What comes up again below that is left to the top.
    fn take_from_bottom(
        &mut self,
        forest: &mut Forest,
        roster: &mut Roster,
        batch: BatchId,
        bottom: &mut usize,
        limit: usize,
    ) -> usize {
        let mut left = limit;
        while left > 0
            && let Some((word, _)) = roster[batch].ids.word_from(*bottom)
            && let Some(bits) = roster[batch].ids.take_word(word)
        {
            load_nodes(forest, &roster[batch], word + 2);
            left = self.take_word(forest, roster, batch, (word, bits), left);
            *bottom = word as usize * 64;
        }
        limit - left
    }

    /// From the highest id down. Returns what is `left` of the steps.
    #[inline]
    fn take_word(
        &mut self,
        forest: &mut Forest,
        roster: &mut Roster,
        batch: BatchId,
        (word, bits): (u32, u64),
        mut left: usize,
    ) -> usize {
        load_relatives(forest, word, bits);
        // Reversed, because the lowest bit is much quicker to find than the highest.
        let mut bits = bits.reverse_bits();
        loop {
            let root = self.take_inner_nodes(
                forest.freeing(word),
                &mut roster[batch],
                word,
                (&mut bits, &mut left),
            );
            let Some(root) = root else { break };
            self.free_slowly(forest, roster, root);
            // That may have put up a parent that is among `bits` already.
            if let Some(again) = roster[batch].ids.take_word(word) {
                bits |= again.reverse_bits();
            }
        }
        roster[batch].ids.insert_word(word, bits.reverse_bits());
        left
    }

    /// The hot loop. It stops at a childless root that matters to another node, and returns that.
    #[inline(never)]
    fn take_inner_nodes(
        &mut self,
        Freeing { mut nodes, by_id, vacant, len }: Freeing<'_>,
        batch: &mut Batch,
        word: u32,
        (bits_left, steps_left): (&mut u64, &mut usize),
    ) -> Option<u32> {
        let (mut bits, mut left, mut count, mut vacated) =
            (*bits_left, *steps_left, self.len, Pending::default());
        let root = loop {
            if bits == 0 || left == 0 {
                break None;
            }
            let index = by_id[63 - bits.trailing_zeros() as usize];
            (bits, left) = (bits & (bits - 1), left - 1);
            let Some(node) = nodes.all.get(index as usize).filter(|node| node.first == NONE) else {
                continue;
            };
            let links @ [parent, ..] = [node.parent, node.prev, node.next];
            if node.flags.has(Flags::ROOT) && (parent != NONE || node.flags.has(Flags::AWAITED)) {
                break Some(index);
            }
            self.entities[count % PIECE] =
                Doomed { entity: node.entity, ticket: nodes.salt.marked(node.entity), node: index };
            count += 1;
            vacated.insert(index, vacant);
            if parent != NONE && nodes.bridge(links) {
                let above = &nodes.all[parent as usize];
                if above.entity.id() / 64 == word && !above.flags.has(Flags::DISOWNED) {
                    bits |= 1 << 63 >> (above.entity.id() % 64);
                } else {
                    batch.put_up(parent, above);
                }
            }
        };
        vacated.flush(vacant);
        *len -= (count - self.len) as u32;
        (*bits_left, *steps_left, self.len) = (bits, left, count);
        root
    }

    /// Frees a node whose parent may be alive, or in another batch.
    #[inline]
    fn free_slowly(&mut self, forest: &mut Forest, roster: &mut Roster, index: u32) {
        let (entity, parent) = (forest[index].entity, forest[index].parent);
        self.entities[self.len] = Doomed { entity, ticket: forest.ticket(index), node: index };
        self.len += 1;
        roster.waiting.release(index);
        if parent != NONE {
            forest.unlink(index);
            match self.bereaved.last_mut() {
                Some((last, lost)) if *last == parent => *lost += 1,
                _ => self.bereaved.push((parent, 1)),
            }
            if forest[parent].first == NONE {
                roster.put_up(forest, parent);
            }
        }
        forest.vacate(index);
    }

    fn condemn(
        &mut self,
        demolition: &mut Demolition<'_>,
        census: &mut Census,
        tally: &mut Tally,
        steps: usize,
    ) {
        let entities = &self.entities[..std::mem::take(&mut self.len)];
        if let Some(sites) = &mut census.sites {
            entities.iter().for_each(|freed| _ = sites.remove(freed.node));
        }
        let missing_before = tally.missing;
        demolition.condemn(entities, &mut tally.panics, |entity, unrun| match unrun {
            Some(count) => tally.failures.push(Error::CallbacksSkipped { entity, count }),
            None => {
                tally.missing += 1;
                // Without tracking, one that was on its way out anyway is only counted.
                census.mourn(census.sites.is_some().then_some(entity));
            }
        });
        tally.destroyed += entities.len() - (tally.missing - missing_before);
        tally.meter.spend_on_user(steps, steps);
    }
}

/// Starts loading the nodes that `batch` has in a word of ids.
#[inline]
fn load_nodes(forest: &Forest, batch: &Batch, word: u32) {
    let by_id = forest.nodes_of_ids(word);
    let nodes = ones(batch.ids.word(word)).filter_map(|bit| forest.peek(by_id[bit as usize]));
    nodes.for_each(|node| prefetch(node));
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

/// glibc puts off merging small freed blocks until it is asked for a large one. That would come when
/// hecs next grows its free list, and take several milliseconds of one slice.
fn let_allocator_catch_up() {
    if cfg!(target_env = "gnu") {
        drop(std::hint::black_box(Vec::<u8>::with_capacity(2048)));
    }
}
