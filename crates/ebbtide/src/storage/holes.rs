//! Removing many rows of one archetype, with as little copying as hecs allows.
//!
//! hecs fills a hole with the last row. If that is to go as well it goes first, which copies
//! nothing. Otherwise the lowest hole does, so that the row moves once.

use std::{iter, mem};

use hecs::{Entity, World};

use super::despawner::Plan;
use super::eviction::Tenant;
use super::place::{Neighbours, Place, prefetch_at};
use super::untyped::find_columns;
use crate::threshold::threshold;

/// Fewer holes are not worth looking up every column for.
const FEW: usize = threshold(8, 0);
/// How many holes are loaded at once.
const WAVE: usize = threshold(64, 2);

/// # Safety
///
/// The condemned rows of `plan` and its sample are in its archetype of `world`.
pub(super) unsafe fn remove_condemned(
    world: &mut World,
    plan: &mut Plan,
    buffer: &mut Vec<Tenant>,
) {
    let place = Place::of(world, plan.sample).expect("it is condemned, and has not gone yet");
    let (mut len, sample_row) = (place.archetype.len(), place.row);
    let mut rows = list_rows(plan, Neighbours::of(place, plan.sample), buffer);
    let new_len = len - rows.len() as u32;
    let is_worth_loading = rows.get(FEW).is_some_and(|&(row, _)| row < new_len);
    if is_worth_loading {
        // SAFETY: the plan was made for the sample's archetype.
        unsafe { find_columns(world, (plan.sample, sample_row), &mut plan.sized) };
    }
    while !rows.is_empty() {
        if is_worth_loading {
            // hecs copies a row one column at a time, and would wait for each in turn.
            let next = &rows[..rows.len().min(WAVE)];
            let holes = &next[..next.partition_point(|&(row, _)| row < new_len)];
            for column in &plan.sized {
                let lines = holes.iter().step_by(column.rows_per_line());
                lines.for_each(|&(row, _)| prefetch_at(column.address(row as usize)));
                column
                    .lines((len as usize).saturating_sub(WAVE)..len as usize)
                    .for_each(prefetch_at);
            }
        }
        let order = iter::from_fn(|| {
            let is_last = rows.last()?.0 + 1 == len;
            len -= 1;
            if is_last { rows.split_off_last() } else { rows.split_off_first() }.copied()
        });
        // SAFETY: the caller's.
        unsafe { plan.remove(world, order.take(WAVE)) };
    }
}

/// Empties the condemned rows of `plan` into `buffer`, lowest first and with their entities.
#[inline(never)]
fn list_rows<'a>(
    plan: &mut Plan,
    neighbours: Neighbours<'_>,
    buffer: &'a mut Vec<Tenant>,
) -> &'a [Tenant] {
    let count = mem::take(&mut plan.count);
    buffer.resize(count.max(buffer.len()), (0, Entity::DANGLING));
    let (mut word, mut bits) = (0, 0);
    for slot in &mut buffer[..count] {
        if bits == 0 {
            (word, bits) = plan.condemned.take_lowest_word().expect("the rows were counted");
        }
        let row = word * 64 + bits.trailing_zeros();
        (*slot, bits) = ((row, neighbours.entity_in(row as usize)), bits & (bits - 1));
    }
    &buffer[..count]
}
