//! Tearing everything down, with whatever its callbacks spawn.

use std::mem;

use hecs::World;

use super::Engine;
use crate::callbacks::Cause;
use crate::error::{Error, Report, SweepError};
use crate::stage::Stage;
use crate::sweep::{Budget, Shutdown};

impl<C: 'static> Engine<C> {
    /// Finishes all pending work, then tears down every destroyable of this engine, root by root
    /// in a repeatable order. Linear in their number. The engine stays usable. What has a
    /// [`Hold`](crate::Hold) in it runs its destructors and [waits](Report::waiting) for a later sweep.
    ///
    /// A root that is [owned](crate::LinkPolicy::Owns) goes after its owners, and waits with them. A ring goes when
    /// nothing else can, and then what it owns.
    ///
    /// What callbacks spawn goes too, up to a million more destroyables than there were. Further spawns
    /// are listed as [`Error::EndlessShutdown`], and so is each [`Commands::run`](crate::Commands::run)
    /// after one that spawns or [restores](Self::restore) beyond that.
    ///
    /// # Errors
    ///
    /// As [`sweep`](Self::sweep).
    pub fn shutdown(&mut self, world: &mut World, context: &mut C) -> Result<Report, SweepError> {
        let mut sweep = self.begin_sweep(Budget::UNLIMITED);
        self.list_earlier_panics(&mut sweep);
        let mut lease = self.join_shutdown().lease.clone();
        loop {
            self.work(world, context, &mut sweep);
            sweep.enter(Stage::Mark);
            // A command may have put another engine in this one's place.
            let shutdown = self.join_shutdown();
            lease.clone_from(&shutdown.lease);
            let added = shutdown.added.replace(Vec::new());
            let nodes = added.unwrap_or_else(|| self.registry.forest.indices().collect());
            self.registry.free_ghosts_among(world, &nodes);
            self.scheduler.queue_doomed(&mut self.registry);
            let roots = self.next_roots(world, nodes);
            if roots.is_empty() && self.scheduler.doomed_turns().next().is_none() {
                break;
            }
            for root in roots {
                self.scheduler.destroy(world, &mut self.registry, root, Cause::Shutdown);
            }
        }
        self.registry.forest.trim();
        drop(lease);
        self.end_finished_shutdown();
        self.finish_sweep(&mut sweep, true)
    }

    /// The living roots among `nodes` and those set aside so far, whose turn it is. The rest have to outlast an owner.
    fn next_roots(&mut self, world: &mut World, nodes: Vec<u32>) -> Vec<u32> {
        let mut owned = mem::take(&mut self.join_shutdown().owned);
        let registry = &self.registry;
        let is_owned = |world: &World, root| registry.owners_of(world, root).next().is_some();
        let mut roots = registry.living_roots(world, nodes);
        owned.extend(roots.extract_if(.., |it| is_owned(world, *it)));
        if roots.is_empty() {
            owned = registry.living_roots(world, owned);
            roots.extend(owned.extract_if(.., |it| !is_owned(world, *it)));
        }
        if roots.is_empty() && !owned.is_empty() {
            roots = self.take_rings(world, &mut owned);
        }
        self.join_shutdown().owned = owned;
        roots
    }

    /// Takes those out of the `owned` roots that no policy will end.
    fn take_rings(&self, world: &World, owned: &mut Vec<u32>) -> Vec<u32> {
        let (registry, forest) = (&self.registry, &self.registry.forest);
        let nodes = self.scheduler.has_waiting().then(|| forest.indices()).into_iter().flatten();
        let kept = registry.kept_by(world, nodes.filter(|&it| forest[it].is_marked()).collect());
        let mut rest: Vec<_> = owned.extract_if(.., |it| !kept.contains(*it)).collect();
        let outside = registry.outside_rings(world, &rest);
        // If none is in a ring, a command has detached their owners since the shutdown began.
        if !rest.iter().all(|&it| outside.contains(it)) {
            owned.extend(rest.extract_if(.., |it| outside.contains(*it)));
        }
        rest
    }

    fn join_shutdown(&mut self) -> &mut Shutdown {
        self.shutdown.get_or_insert_with(|| Shutdown::new(self.registry.forest.len()))
    }

    /// An engine that a command has swapped out learns of the end only at its next sweep.
    #[inline]
    pub(super) fn end_finished_shutdown(&mut self) {
        self.shutdown.take_if(|it| !it.lease.is_lent());
    }

    /// Refuses a command that would spawn `count` destroyables, if a shutdown has had enough.
    pub(super) fn allow_spawns(&self, count: i64) -> Result<(), Error> {
        match &self.shutdown {
            Some(shutdown) if !shutdown.allows_spawns(count) => Err(Error::EndlessShutdown),
            _ => Ok(()),
        }
    }
}
