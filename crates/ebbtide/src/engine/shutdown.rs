//! Tearing everything down, with whatever its callbacks spawn.

use std::mem;

use hecs::World;

use super::Engine;
use crate::account::Budget;
use crate::callbacks::Cause;
use crate::error::Error;
use crate::report::{Report, Stage, SweepError};
use crate::schedule::Reach;

/// How many more destroyables than there were the callbacks of a shutdown may spawn.
const SPARE_SPAWNS: u32 = 1_000_000;

/// A shutdown that is under way.
pub(super) struct Shutdown {
    /// The nodes that were added since everything was last marked. `None` if any node may be alive.
    pub(super) added: Option<Vec<u32>>,
    /// Below zero once a command that could not be refused has spawned all the same.
    spawns_left: i64,
}

impl Shutdown {
    pub(super) fn note_spawn(&mut self, node: u32) {
        self.added.iter_mut().for_each(|added| added.push(node));
        self.spawns_left -= 1;
    }
}

impl<C: 'static> Engine<C> {
    /// Finishes all pending work, then tears down every destroyable of this engine, root by root
    /// in a repeatable order. Linear in their number. The engine stays usable. What has a
    /// [`Hold`](crate::Hold) in it runs its destructors and [waits](Report::waiting) for a later sweep.
    ///
    /// What callbacks spawn goes too, up to a million more destroyables than there were. Further spawns
    /// are listed as [`Error::EndlessShutdown`], and so is each [`Commands::run`](crate::Commands::run)
    /// after one that spawns beyond that.
    ///
    /// # Errors
    ///
    /// As [`sweep`](Self::sweep).
    pub fn shutdown(&mut self, world: &mut World, context: &mut C) -> Result<Report, SweepError> {
        let (mut tally, is_nested) = (self.tally(Budget::UNLIMITED), self.shutdown.is_some());
        let spawns_left = i64::from(self.census.forest.len() + SPARE_SPAWNS);
        let new = || Shutdown { added: None, spawns_left };
        self.shutdown.get_or_insert_with(new);
        loop {
            self.work(world, context, Reach::All, &mut tally);
            tally.enter(Stage::Mark);
            // A command may have put another engine in this one's place.
            let added =
                mem::replace(&mut self.shutdown.get_or_insert_with(new).added, Some(Vec::new()));
            let nodes = added.unwrap_or_else(|| self.census.forest.indices().collect());
            self.census.clear_ghosts(world, &nodes);
            let roots = self.census.living_roots(world, nodes);
            if roots.is_empty() {
                break;
            }
            for root in roots {
                self.scheduler.destroy(world, &mut self.census, root, Cause::Shutdown);
            }
        }
        self.census.forest.trim();
        self.shutdown.take_if(|_| !is_nested);
        tally.finish(true, self.scheduler.waiting(&self.census))
    }

    /// Refuses a command that would spawn `count` destroyables, if a shutdown has had enough.
    pub(super) fn allow_spawns(&self, count: i64) -> Result<(), Error> {
        match &self.shutdown {
            Some(shutdown) if shutdown.spawns_left < count => Err(Error::EndlessShutdown),
            _ => Ok(()),
        }
    }
}
