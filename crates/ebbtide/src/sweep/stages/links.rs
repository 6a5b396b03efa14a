//! The links of the dying. A batch that has any is gone through up to three times:
//!
//! 1. Before its round, for the sources that need one of its nodes. They are marked into it.
//! 2. After the destructors, to take its watches off their targets.
//! 3. After the hooks, to remove the rest. What that leaves unowned goes in a later round.
//!
//! An entry costs a step, and so does a link. A watch whose callback has gone costs only time, since no snapshot has it.

use hecs::World;

use super::scope::Scope;
use super::slice::Slice;
use crate::lifetime::Registry;
use crate::stage::Stage;
use crate::sweep::budget::SweepState;
use crate::sweep::teardowns::{BatchId, Batches, Scan};
use crate::tree::{Flags, Forest, row_of};

/// The next living source that needs a node of `batch`, or else how many of `limit` steps have found none.
pub(crate) fn find_dependent(
    scope: &mut Scope<'_>,
    batch: BatchId,
    limit: usize,
) -> Result<u32, usize> {
    let Scope { world, registry: Registry { forest, .. }, batches } = scope;
    let (mut scan, mut steps, mut found) = (batches[batch].cascade, 0, None);
    while steps < limit
        && found.is_none()
        && let Some(position) = scan.peek(&batches[batch])
    {
        match linked(batches, forest, position).and_then(|it| forest.links.first_untold(it)) {
            Some(link)
                if forest[link.source].is_marked()
                    || row_of(world, forest, link.source).is_none() =>
            {
                forest.links.note_told(link);
            }
            Some(link) => found = Some(link.source),
            None => scan.pass(),
        }
        steps += usize::from(found.is_none());
    }
    batches[batch].cascade = scan;
    found.filter(|_| steps == 0).ok_or(steps)
}

/// Returns `true` when none is left.
pub(crate) fn cancel_watches(scan: &mut Scan, slice: &mut Slice<'_>) -> bool {
    slice.sweep.meter.reset_stride();
    !slice.registry.forest.links.has_live_watches()
        || drain(scan, slice, |world, registry, sweep, node| {
            let Some((target, callback)) = registry.cancel_watch(world, node) else { return false };
            let steps = usize::from(callback.is_some());
            sweep.panics.contain(Some(target), Stage::Mark, || drop(callback));
            sweep.meter.spend_on_user(steps, 1);
            true
        })
}

/// Returns `true` when none is left.
pub(crate) fn cut_links(scan: &mut Scan, slice: &mut Slice<'_>) -> bool {
    drain(scan, slice, |world, registry, sweep, node| {
        let Some((link, side)) = registry.forest.links.first(node, |_| true) else {
            registry.release_links(node);
            return false;
        };
        registry.cut_link(world, link, side);
        sweep.meter.spend(usize::from(!link.is_watch() || sweep.meter.has_deadline()));
        true
    })
}

/// Calls `work` on each linked node for as long as it finds something to do. Returns `true` at the end.
#[inline(always)]
fn drain(
    scan: &mut Scan,
    Slice { world, registry, batches, batch, sweep, .. }: &mut Slice<'_>,
    mut work: impl FnMut(&mut World, &mut Registry, &mut SweepState, u32) -> bool,
) -> bool {
    while let Some(position) = scan.peek(&batches[*batch]) {
        if sweep.meter.is_spent() {
            return false;
        }
        let node = linked(batches, &registry.forest, position);
        if !node.is_some_and(|node| work(world, registry, sweep, node)) {
            scan.pass();
            sweep.meter.spend(1);
        }
    }
    true
}

#[inline(always)]
fn linked(batches: &Batches, forest: &Forest, position: u32) -> Option<u32> {
    batches.member(forest, position).filter(|&it| forest[it].flags.has(Flags::LINKED))
}
