//! Tearing everything down, with whatever its callbacks spawn.

use hecs::World;

use super::Engine;
use crate::callbacks::Cause;
use crate::error::{Error, Report, SweepError};
use crate::stage::Stage;
use crate::sweep::{Budget, Reach, Shutdown};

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
        let (mut sweep, is_nested) = (self.begin_sweep(Budget::UNLIMITED), self.shutdown.is_some());
        let destroyables = self.registry.forest.len();
        let new = || Shutdown::new(destroyables);
        self.shutdown.get_or_insert_with(new);
        loop {
            self.work(world, context, Reach::All, &mut sweep);
            sweep.enter(Stage::Mark);
            // A command may have put another engine in this one's place.
            let added = self.shutdown.get_or_insert_with(new).added.replace(Vec::new());
            let nodes = added.unwrap_or_else(|| self.registry.forest.indices().collect());
            self.registry.free_ghosts_among(world, &nodes);
            let roots = self.registry.living_roots(world, nodes);
            if roots.is_empty() {
                break;
            }
            for root in roots {
                self.scheduler.destroy(world, &mut self.registry, root, Cause::Shutdown);
            }
        }
        self.registry.forest.trim();
        self.shutdown.take_if(|_| !is_nested);
        sweep.finish(true, self.scheduler.waiting(&self.registry))
    }

    /// Refuses a command that would spawn `count` destroyables, if a shutdown has had enough.
    pub(super) fn allow_spawns(&self, count: i64) -> Result<(), Error> {
        match &self.shutdown {
            Some(shutdown) if !shutdown.allows_spawns(count) => Err(Error::EndlessShutdown),
            _ => Ok(()),
        }
    }
}
