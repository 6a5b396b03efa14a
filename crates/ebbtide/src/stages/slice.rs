//! What the stages work on.

use std::any::Any;

use hecs::{Entity, World};

use crate::account::Tally;
use crate::components::{Call, Outbox, Requests};
use crate::error::Error;
use crate::forest::Flags;
use crate::hierarchy::Census;
use crate::report::Panics;
use crate::roster::{BatchId, Roster};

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
    /// The entities whose callbacks have just asked for a hold.
    pub(crate) holders: &'a mut Vec<Entity>,
    pub(crate) tally: &'a mut Tally,
}

impl Slice<'_> {
    /// Has `f` call hooks, setting the call's entity each time.
    #[inline(always)]
    pub(super) fn run_hooks(&mut self, f: impl FnOnce(&mut Call<'_, '_>, &mut Panics)) {
        let Self { world, census, context, commands, holders, tally, .. } = self;
        let requests = Requests { commands: *commands, holds: None, holders };
        let outbox = &mut Outbox { context: *context, requests };
        f(
            &mut Call { entity: Entity::DANGLING, world, forest: &census.forest, outbox },
            &mut tally.panics,
        );
        self.note_holders(false);
    }

    /// Call after callbacks, which may have asked for holds.
    #[inline]
    pub(super) fn note_holders(&mut self, were_granted: bool) {
        for holder in self.holders.drain(..) {
            match self.census.forest.find(holder).filter(|_| were_granted) {
                Some(node) => {
                    self.census.forest[node].flags.insert(Flags::HELD);
                    self.roster[self.batch].obstacles += 1;
                }
                None => self.tally.failures.push(Error::HeldTooLate(holder)),
            }
        }
    }
}
