//! Removing many rows of one archetype, with as little copying as hecs allows.
//!
//! hecs fills a hole with the last row. If that is to go as well it goes first, which copies
//! nothing. Otherwise the lowest hole does, so that the last row moves once.

use std::ops::Range;
use std::ptr;

use hecs::{Entity, World};

use super::column::prefetch;
use super::drop_plan::DropPlan;
use super::location::{Occupant, archetype_at};
use super::rows::Rows;
use super::selection::Selection;
use super::type_list::despawn_without_drop;
use super::untyped::find_columns;
use crate::fast_path::reached;
use crate::threshold::threshold;

/// How many rows are picked before they are removed.
const BLOCK: usize = threshold(128, 2);

#[derive(Default)]
pub(super) struct Scratch {
    block: Vec<Occupant>,
    lines: Vec<usize>,
}

/// Removes what `selection` selects from the archetype of that `number`, and returns how many rows.
///
/// # Safety
///
/// `plan` was made for that archetype and points at it. Each selected entity has a `Location` in it,
/// and has had its ordered components dropped.
#[inline]
pub(super) unsafe fn remove_rows(
    world: &mut World,
    number: usize,
    plan: &mut DropPlan,
    selection: &mut impl Selection,
    Scratch { block, lines }: &mut Scratch,
) -> usize {
    let (mut unseen, mut count) = (0..archetype_at(world, number).len() as usize, 0);
    let most = selection.most();
    block.resize(BLOCK, (0, Entity::DANGLING));
    while count < most
        && !unseen.is_empty()
        && let Some(rows) = Rows::of(world, number)
    {
        let before = unseen.clone();
        let picked = pick(&rows, selection, &mut unseen, &mut block[..BLOCK.min(most - count)]);
        lines.clear();
        if count > 0 && unseen.start > before.start {
            list_next_lines(&rows, plan, &before, &unseen, lines);
        } else if count == 0 && picked == BLOCK {
            find_columns(world, block[0].1, &mut plan.sized);
        }
        // SAFETY: the caller's, and `pick` gives them in an order in which none moves before its turn.
        unsafe { remove_block(world, plan, &block[..picked], lines) };
        count += picked;
    }
    count
}

/// Fills `block` with the next to remove, and returns how many. `unseen` ends at the last row.
#[inline(never)]
fn pick(
    rows: &Rows<'_>,
    selection: &mut impl Selection,
    unseen: &mut Range<usize>,
    block: &mut [Occupant],
) -> usize {
    assert!(unseen.end <= rows.ids().len());
    // Copies, which can stay in registers.
    let (rows, mut left, mut picked) = (&rows.clone(), unseen.clone(), 0);
    for slot in block {
        let Some(last) = left.next_back() else { break };
        // SAFETY: `unseen` ends at the last row.
        let next = unsafe {
            match selection.select(rows, last) {
                None => selection.take_lowest(rows, &mut left),
                found => found,
            }
        };
        let Some(next) = next else { break };
        (*slot, picked) = (next, picked + 1);
    }
    *unseen = left;
    picked
}

/// The cache lines of the next block, which is likely to take as much from each end as the last.
#[inline(never)]
fn list_next_lines(
    rows: &Rows<'_>,
    plan: &DropPlan,
    before: &Range<usize>,
    unseen: &Range<usize>,
    lines: &mut Vec<usize>,
) {
    reached("listing cache lines");
    let [low, high] = [unseen.start - before.start, before.end - unseen.end]
        .map(|len| len.min(unseen.len()).min(2 * BLOCK));
    for next in [unseen.start..unseen.start + low, unseen.end - high..unseen.end] {
        let ids = &rows.ids()[next.clone()];
        // Records that lie together are loaded by the processor itself.
        if ids.first().zip(ids.last()).is_some_and(|(a, b)| a.abs_diff(*b) > 2 * BLOCK as u32) {
            lines.extend(ids.iter().map(|&id| rows.record(id).addr()));
        }
        for column in &plan.sized {
            list_lines(column.at(next.start).addr()..column.at(next.end).addr(), lines);
        }
    }
    // Listing the block after that will read these.
    let id = |row| rows.ids().as_ptr().wrapping_add(row).addr();
    list_lines(id(unseen.start + low)..id(unseen.start + 2 * low), lines);
    list_lines(id(unseen.end.saturating_sub(2 * high))..id(unseen.end - high), lines);
}

#[inline(always)]
fn list_lines(bytes: Range<usize>, lines: &mut Vec<usize>) {
    lines.extend((0..bytes.len().div_ceil(64)).map(|line| bytes.start + line * 64));
}

/// Loads a few of `lines` with each row, which keeps the memory busy while hecs computes.
///
/// # Safety
///
/// As for `remove_rows`, and each is in its row when its turn comes.
#[inline(never)]
unsafe fn remove_block(world: &mut World, plan: &DropPlan, block: &[Occupant], lines: &[usize]) {
    let mut groups = lines.as_chunks::<4>().0.iter();
    let share = groups.len().div_ceil(BLOCK);
    let mut load_some = || {
        for group in groups.by_ref().take(share) {
            group.iter().for_each(|&line| prefetch(ptr::without_provenance::<u8>(line)));
        }
    };
    let drop_silent = |row: u32| {
        for column in &plan.silent {
            // SAFETY: the row exists, and goes before anything can use it.
            unsafe { column.info.drop(column.at(row as usize)) };
        }
    };
    #[cfg(feature = "hecs-internals")]
    if let Some(layout) = super::internals::TakenLayout::get() {
        // SAFETY: the caller's.
        return unsafe {
            match (lines.is_empty(), plan.silent.is_empty()) {
                (true, true) => layout.forget_rows(world, block, |_| ()),
                (true, false) => layout.forget_rows(world, block, drop_silent),
                (false, true) => layout.forget_rows(world, block, |_| load_some()),
                (false, false) => layout.forget_rows(world, block, |row| {
                    load_some();
                    drop_silent(row);
                }),
            }
        };
    }
    for &(row, entity) in block {
        load_some();
        if plan.ordered.is_empty() {
            world.despawn(entity).expect("a selected entity has a row");
        } else {
            drop_silent(row);
            // SAFETY: the caller's.
            unsafe { despawn_without_drop(world, entity, &plan.types) };
        }
    }
}
