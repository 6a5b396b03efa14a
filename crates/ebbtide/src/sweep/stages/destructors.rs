//! Stages 1 and 2: destructors and finalizers.
//!
//! Each callback is taken off its entity before it runs, so none can run twice, and the engine holds
//! no borrow of the world while it does.

use std::any::Any;

use super::locality::are_scattered;
use super::slice::{Outbox, Slice};
use crate::callbacks::{Call, Callback};
use crate::destructor_id::Kind;
use crate::fast_path::reached;
use crate::lifetime::PartColumns;
use crate::stage::{Panics, Stage};
use crate::storage::{RowCursor, prefetch};
use crate::sweep::teardowns::Cursor;
use crate::tree::{Flags, Forest};

const CHUNK: usize = 64;

/// Runs the destructors, or else the finalizers. Returns `true` when none is left.
pub(crate) fn run_callbacks<const DESTRUCTORS: bool>(
    cursor: &mut Cursor,
    slice: &mut Slice<'_>,
) -> bool {
    let Slice { world, registry, batches, batch, context, commands, notes, sweep } = slice;
    let outbox =
        &mut Outbox { registry, batches, commands: *commands, notes, grants_holds: DESTRUCTORS };
    let (forest, rows) = (&registry.forest, &mut RowCursor::new(world));
    while !sweep.meter.is_spent() && !cursor.is_done() {
        let (allowance, mut steps) = (sweep.meter.user_allowance(CHUNK), 0);
        while steps < allowance
            && let Some(run) = cursor.peek_run(&batches[*batch], allowance - steps)
        {
            let nodes = batches.entries(run.clone());
            if are_scattered(nodes) {
                load_ahead(forest, rows, nodes);
            }
            let entries = run.zip(nodes.iter().copied());
            let panics = &mut sweep.panics;
            let (passed, has_more) = match DESTRUCTORS {
                true => run_one_each::<true>(rows, entries, *context, outbox, panics),
                false => run_one_each::<false>(rows, entries.rev(), *context, outbox, panics),
            };
            cursor.pass(passed);
            steps += passed as usize + usize::from(has_more);
        }
        sweep.meter.spend_on_user(steps, steps);
    }
    slice.apply_notes();
    cursor.is_done()
}

/// Runs one callback for each of `entries`, up to a node that has more. Returns how many entries are
/// done, and whether there was such a node.
#[inline(never)]
fn run_one_each<const DESTRUCTORS: bool>(
    rows: &mut RowCursor<'_, PartColumns>,
    entries: impl Iterator<Item = (u32, u32)>,
    context: &mut dyn Any,
    outbox: &mut Outbox<'_>,
    panics: &mut Panics,
) -> (u32, bool) {
    let (kind, hint, stage) = match DESTRUCTORS {
        true => (Kind::Destructor, Flags::DESTRUCTORS, Stage::Destructors),
        false => (Kind::Finalizer, Flags::FINALIZERS, Stage::Finalizers),
    };
    let (forest, mut passed) = (&outbox.registry.forest, 0);
    for (position, index) in entries {
        if let Some(node) = forest.peek(index).filter(|it| it.is_at(position) && it.flags.has(hint))
            && let entity = node.entity
            && let Some(((callback, has_more), world, location)) = rows.take(
                entity,
                #[inline(always)]
                |(life, callbacks)| {
                    callbacks.filter(|_| life.0 == forest.salt.marked(entity))?.take_next(kind)
                },
            )
        {
            let location = Some(location);
            let call = &mut Call { entity, location, world, forest, context, requests: outbox };
            match callback {
                Callback::Once(f) => panics.contain(Some(entity), stage, || f(call)),
                Callback::Shared(f) => {
                    panics.contain(Some(entity), stage, || f(call));
                    panics.contain(Some(entity), stage, || drop(f));
                }
            }
            if has_more {
                return (passed, true);
            }
        }
        passed += 1;
    }
    (passed, false)
}

/// Short loops of nothing but loads let the processor keep many cache misses under way.
#[inline(never)]
fn load_ahead(forest: &Forest, rows: &mut RowCursor<'_, PartColumns>, nodes: &[u32]) {
    reached("loading ahead of callbacks");
    let found = || nodes.iter().filter_map(|&index| forest.peek(index));
    found().for_each(|node| prefetch(node));
    found().for_each(|node| rows.prefetch_location(node.entity));
    found().for_each(|node| rows.prefetch::<true>(node.entity));
}
