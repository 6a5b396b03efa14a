//! Removing many rows of one archetype, with as little copying as hecs allows.
//!
//! hecs fills a hole with the last row. If that is to go as well it goes first, which copies
//! nothing. Otherwise the lowest hole does, so that the last row moves once.

use std::ops::Range;
use std::{mem, ptr};

use hecs::{Entity, World};

use super::column::prefetch;
use super::drop_plan::DropPlan;
use super::location::{Occupant, archetype_at};
use super::rows::Rows;
use super::selection::Selection;
use super::type_list::despawn_without_drop;
use super::untyped::find_columns;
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
    'fill: for slot in block {
        let Some(last) = left.next_back() else { break };
        // SAFETY: `unseen` ends at the last row.
        *slot = match unsafe { selection.select(rows, last) } {
            Some(entity) => (last as u32, entity),
            None => loop {
                left.start = selection.skip_to(left.start).min(left.end);
                let Some(row) = left.next() else { break 'fill };
                // SAFETY: it is below the last.
                if let Some(entity) = unsafe { selection.select(rows, row) } {
                    break (row as u32, entity);
                }
            },
        };
        picked += 1;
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
    let [low, high] = [unseen.start - before.start, before.end - unseen.end]
        .map(|len| len.min(unseen.len()).min(2 * BLOCK));
    for next in [unseen.start..unseen.start + low, unseen.end - high..unseen.end] {
        let mut last = 0;
        let records = rows.ids()[next.clone()].iter().map(|&id| rows.record(id).addr() / 64 * 64);
        lines.extend(records.filter(|&line| mem::replace(&mut last, line) != line));
        for column in &plan.sized {
            lines.extend((column.at(next.start).addr()..column.at(next.end).addr()).step_by(64));
        }
    }
}

/// Loads a few of `lines` with each row, which keeps the memory busy while hecs computes.
///
/// # Safety
///
/// As for `remove_rows`, and each is in its row when its turn comes.
#[inline(never)]
unsafe fn remove_block(world: &mut World, plan: &DropPlan, block: &[Occupant], lines: &[usize]) {
    let mut shares = lines.chunks(lines.len().div_ceil(block.len().max(1)).max(1));
    let mut load_some = || {
        shares
            .next()
            .into_iter()
            .flatten()
            .for_each(|&it| prefetch(ptr::without_provenance::<u8>(it)));
    };
    let drop_silent = |row: u32| {
        for column in &plan.silent {
            // SAFETY: the row exists, and goes before anything can use it.
            unsafe { column.info.drop(column.at(row as usize)) };
        }
    };
    #[cfg(feature = "hecs-internals")]
    if let Some(layout) = super::internals::TakenLayout::get() {
        let load_and_drop = |row| {
            load_some();
            drop_silent(row);
        };
        // SAFETY: the caller's.
        return unsafe {
            match (lines.is_empty(), plan.silent.is_empty()) {
                (true, true) => layout.forget_rows(world, block, |_| ()),
                (true, false) => layout.forget_rows(world, block, drop_silent),
                (false, _) => layout.forget_rows(world, block, load_and_drop),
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
