//! Stage 4, when a large batch can go in one piece.
//!
//! No program sees the forest half way, so the links inside a teardown need no mending.

use super::drop_order::DropOrder;
use super::slice::Slice;
use crate::error::Error;
use crate::forest::NONE;
use crate::hierarchy::{count_children, row_of};
use crate::roster::{Cursor, Order};
use crate::storage::{Despawner, Sentence, despawn_all, rows_to_scan};
use crate::threshold::threshold;

/// A smaller batch is not worth a look at every archetype.
const FEWEST: usize = threshold(2048, 3);
/// How many rows a scan can read in the time that it saves on one entity.
const ROWS_PER_ENTITY: usize = 16;

/// The answer decides later ids, so it depends only on what a restore brings back.
#[inline]
pub(super) fn pays_to_clear_at_once(slice: &Slice<'_>) -> bool {
    let len = slice.roster[slice.batch].len;
    len >= FEWEST
        && slice.tally.meter.is_unlimited()
        && rows_to_scan(slice.world) / ROWS_PER_ENTITY <= len
}

pub(super) fn clear_at_once(
    despawner: &mut Despawner,
    order: &mut DropOrder,
    slice: &mut Slice<'_>,
) {
    let Slice { world, census, roster, batch: id, tally, .. } = slice;
    let batch = &roster[*id];
    let mut named = 0;
    if census.sites.is_some() {
        let mut cursor = Cursor::new(batch, Order::Forward);
        while let Some(position) = cursor.next(batch) {
            let Some(index) = roster.member(&census.forest, position) else { continue };
            census.sites.iter_mut().for_each(|sites| _ = sites.remove(index));
            if row_of(world, &census.forest, index).is_none() {
                census.mourn(Some(census.forest[index].entity));
                named += 1;
            }
        }
    }

    let sentence = Sentence { ids: &batch.ids, salt: census.forest.salt };
    let skipped = |entity, count| tally.failures.push(Error::CallbacksSkipped { entity, count });
    let despawned = despawn_all(
        (world, despawner),
        sentence,
        || order.children_first(&census.forest, roster, *id),
        &mut tally.panics,
        skipped,
    );

    cut_roots(slice);
    let Slice { census, roster, batch: id, tally, .. } = slice;
    let forest = &mut census.forest;
    let mut freed = forest.vacate_all(&roster[*id].ids);
    roster[*id].ids.clear();
    while let Some(stray) = roster[*id].strays.pop() {
        if forest.get(stray).is_some_and(|node| roster.batch_of(node) == Some(*id)) {
            forest.vacate(stray);
            freed += 1;
        }
    }
    let missing = freed.saturating_sub(despawned);
    census.losses.count += missing.saturating_sub(named) as u64;
    (tally.destroyed, tally.missing) = (tally.destroyed + despawned, tally.missing + missing);
}

/// Takes each teardown off whatever it hangs from.
fn cut_roots(Slice { world, census, roster, batch, .. }: &mut Slice<'_>) {
    let (forest, mut cursor) = (&mut census.forest, Cursor::new(&roster[*batch], Order::Forward));
    while let Some(position) = cursor.next_root(&roster[*batch]) {
        let Some(root) = roster.member(forest, position) else { continue };
        roster.waiting.release(root);
        let parent = forest[root].parent;
        if parent != NONE {
            forest.unlink(root);
            count_children(world, forest, parent, -1);
            roster.put_up(forest, parent);
        }
    }
}
