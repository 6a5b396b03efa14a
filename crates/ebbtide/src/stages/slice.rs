//! What the stages work on.

use std::any::Any;

use hecs::{Entity, World};

use crate::account::Tally;
use crate::components::{Call, Outbox};
use crate::error::Error;
use crate::forest::Flags;
use crate::hierarchy::Census;
use crate::report::{Panics, Stage};
use crate::roster::{BatchId, Cursor, Roster};
use crate::storage::prefetch;

/// As much as marking needs.
pub(crate) struct Scope<'a> {
    pub(crate) world: &'a mut World,
    pub(crate) census: &'a mut Census,
    pub(crate) roster: &'a mut Roster,
}

/// A stretch of work on one batch.
pub(crate) struct Slice<'a> {
    pub(crate) world: &'a mut World,
    pub(crate) census: &'a mut Census,
    pub(crate) roster: &'a mut Roster,
    pub(crate) batch: BatchId,
    pub(crate) context: &'a mut dyn Any,
    pub(crate) commands: &'a mut dyn Any,
    pub(crate) tally: &'a mut Tally,
}

impl Slice<'_> {
    /// Has `f` call user code of `stage`, setting the call's entity each time. `holders` is scratch.
    #[inline(always)]
    pub(super) fn run_callbacks(
        &mut self,
        stage: Stage,
        holders: &mut Vec<Entity>,
        f: impl FnOnce(&mut Call<'_>, &mut Panics),
    ) {
        let Self { world, census, context, commands, tally, .. } = self;
        let holds = (stage == Stage::Destructors).then_some(&mut census.triggers.holds);
        let outbox = Outbox { commands: *commands, holds, holders };
        let (entity, forest) = (Entity::DANGLING, &census.forest);
        f(&mut Call { entity, world, forest, context: *context, outbox }, &mut tally.panics);

        for holder in holders.drain(..) {
            match census.forest.find(holder).filter(|_| stage == Stage::Destructors) {
                Some(node) => {
                    census.forest[node].flags.insert(Flags::HELD);
                    self.roster[self.batch].obstacles += 1;
                }
                None => tally.failures.push(Error::HeldTooLate(holder)),
            }
        }
    }
}

/// Loads the next `count` nodes of a scattered batch, and has `warm` load what their entities have.
/// Short loops let the processor keep many cache misses under way.
#[inline]
pub(super) fn load_ahead(
    (census, roster, batch): (&Census, &Roster, BatchId),
    cursor: &Cursor,
    count: usize,
    warm: impl Fn(Entity),
) {
    if !roster[batch].is_scattered() {
        return;
    }
    let nodes = || {
        let mut cursor = cursor.clone();
        let positions = std::iter::from_fn(move || cursor.next(&roster[batch])).take(count);
        positions.filter_map(|position| census.forest.get(roster.entry(position)))
    };
    nodes().for_each(|node| prefetch(node));
    nodes().for_each(|node| warm(node.entity));
}
