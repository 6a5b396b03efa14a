//! The ways to run a sweep.

use std::mem;

use hecs::{Entity, World};

use super::Engine;
use crate::error::{Error, Report, SweepError};
use crate::stage::Stage;
use crate::sweep::{Budget, Halt, Reach, SweepState};

impl<C: 'static> Engine<C> {
    /// Tears down everything that is marked or queued, and whatever the callbacks add, except what
    /// waits for a [`Hold`](crate::Hold).
    ///
    /// It works in rounds; the [crate's front page](crate) gives the order within one. The cost
    /// follows the number of dying entities, not the size of the world.
    ///
    /// # Errors
    ///
    /// If a callback, a command, a [`DependencyOrder`](crate::DependencyOrder) or a component's `Drop` panicked.
    /// Everything else was still done.
    pub fn sweep(&mut self, world: &mut World, context: &mut C) -> Result<Report, SweepError> {
        self.sweep_within(world, context, Budget::UNLIMITED)
    }

    /// Like [`sweep`](Self::sweep), but stops when `budget` is spent. The next call carries on, and
    /// the program may do anything in between.
    ///
    /// What is destroyed during a long round waits for its end, unless that round is
    /// [in the background](Self::destroy_in_background).
    ///
    /// # Errors
    ///
    /// As [`sweep`](Self::sweep), for the panics of this call.
    ///
    /// ```
    /// # use ebbtide::{Budget, Engine, hecs::World};
    /// # use std::time::Duration;
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let level = engine.spawn(&mut world, ());
    /// engine.spawn_children(&mut world, level, (0..10_000).map(|n| (n,)))?;
    ///
    /// engine.destroy_in_background(level);
    /// let budget = Budget::time(Duration::from_millis(1));
    /// while !engine.sweep_within(&mut world, &mut (), budget)?.is_finished() {
    ///     // Play a frame.
    /// }
    /// assert!(world.is_empty());
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn sweep_within(
        &mut self,
        world: &mut World,
        context: &mut C,
        budget: Budget,
    ) -> Result<Report, SweepError> {
        let mut sweep = self.begin_sweep(budget);
        self.list_earlier_panics(&mut sweep);
        self.destroy_orphaned_staging(world);
        self.scheduler.begin_call(&self.registry, context, &mut sweep);
        let finished = self.work(world, context, &mut sweep);
        self.finish_sweep(&mut sweep, finished)
    }

    /// Applies the submitted commands, due timers and dropped handles, and marks what they destroy.
    /// Runs no callback. The report is finished if all that was waiting has been applied.
    ///
    /// A sweep does this only between rounds, so this takes things out of play during a long one. A
    /// teardown [in the background](Self::destroy_in_background) holds nothing up, and needs no such call.
    ///
    /// # Errors
    ///
    /// If a command or a [`DependencyOrder`](crate::DependencyOrder) panicked.
    pub fn mark_within(&mut self, world: &mut World, budget: Budget) -> Result<Report, SweepError> {
        let mut sweep = self.begin_sweep(budget);
        self.list_earlier_panics(&mut sweep);
        sweep.enter(Stage::Mark);
        let lease = self.scheduler.lease.clone();
        let finish = |engine: &mut Self, world: &mut World, sweep: &mut SweepState| match engine
            .scheduler
            .lease
            .is(&lease)
        {
            true => engine.scheduler.finish_intake(world, &mut engine.registry, sweep),
            false => Halt::OutOfWork,
        };
        // First what an earlier call left half done, then what has come in since.
        let mut finished = self.drive(world, &mut sweep, finish);
        if finished && self.scheduler.lease.is(&lease) {
            self.scheduler.open_intake(&self.registry);
            finished = self.drive(world, &mut sweep, finish);
        }
        self.finish_sweep(&mut sweep, finished)
    }

    /// Tears down the subtree of `entity` at once, with whatever its callbacks queue and its
    /// [links](Self::link) take along. All other pending work stays pending. Linear in the size of the subtree.
    ///
    /// If it drops a [`Managed`](crate::Managed) value, that is released with all that were dropped before.
    /// Parts of the subtree that were marked or partly swept are finished too; no callback repeats.
    /// If there is a [`Hold`](crate::Hold) in it, the destructors run and the rest [waits](Report::waiting),
    /// unless they or their commands drop it.
    ///
    /// # Errors
    ///
    /// If `entity` is not a destroyable of this engine, or with [`Error::Panicked`] where
    /// [`sweep`](Self::sweep) would fail.
    pub fn destroy_now(
        &mut self,
        world: &mut World,
        context: &mut C,
        entity: Entity,
    ) -> Result<Report, Error> {
        let mut sweep = self.begin_sweep(Budget::UNLIMITED);
        let mut root = self.registry.unless_gone(world, entity)?;
        if root.is_none() {
            self.note_gone(world, entity);
        }
        let (id, lease) = (self.id, self.scheduler.lease.clone());
        // The panics of earlier markings are pending work like any other.
        let mut earlier = mem::take(&mut self.registry.unreported);
        while let Some(node) = root {
            sweep.enter(Stage::Mark);
            let releases = self.registry.holds.releases();
            let reach = self.scheduler.overtake(world, &mut self.registry, node);
            self.drive(world, &mut sweep, |engine, world, sweep| {
                match engine.scheduler.lease.is(&lease) {
                    true => {
                        engine.scheduler.run(world, &mut engine.registry, context, reach, sweep)
                    }
                    false => Halt::OutOfWork,
                }
            });
            if !self.scheduler.lease.is(&lease) {
                // All that a restore leaves of this call's work is the values that it has dropped.
                if self.id == id {
                    self.scheduler.release_outdated(context, &mut sweep);
                }
                break;
            }
            self.scheduler.end_overtaking(reach);
            // One of its commands may have dropped the hold that it has stopped for.
            let found = (self.registry.holds.releases() != releases)
                .then(|| self.registry.unless_gone(world, entity).ok().flatten());
            root = found.flatten().filter(|&it| it == node && self.registry.forest[it].is_marked());
        }
        let outcome = self.finish_sweep(&mut sweep, true);
        self.registry.unreported.append(&mut earlier);
        Ok(outcome?)
    }

    #[inline(always)]
    pub(super) fn begin_sweep(&mut self, budget: Budget) -> SweepState {
        self.end_finished_shutdown();
        SweepState::new(budget, &self.clock, self.profiling)
    }

    /// They are not this call's, so they do not make it fail.
    #[inline(always)]
    pub(super) fn list_earlier_panics(&mut self, sweep: &mut SweepState) {
        for panic in mem::take(&mut self.registry.unreported).into_vec() {
            let failure =
                |entity| Error::OrderPanicked { entity, message: panic.message().to_owned() };
            sweep.failures.extend(panic.entity().map(failure));
        }
    }

    #[inline(always)]
    pub(super) fn finish_sweep(
        &mut self,
        sweep: &mut SweepState,
        finished: bool,
    ) -> Result<Report, SweepError> {
        sweep.panics.append(&mut self.registry.unreported);
        sweep.finish(finished, self.scheduler.waiting(&self.registry))
    }

    /// Sweeps until nothing is left, and then returns `true`, or until the budget is spent.
    pub(super) fn work(
        &mut self,
        world: &mut World,
        context: &mut C,
        sweep: &mut SweepState,
    ) -> bool {
        self.drive(world, sweep, |engine, world, sweep| {
            engine.scheduler.run(world, &mut engine.registry, context, Reach::All, sweep)
        })
    }

    /// Applies each command that `run` halts for. Returns whether it then ran out of work.
    #[inline]
    fn drive(
        &mut self,
        world: &mut World,
        sweep: &mut SweepState,
        mut run: impl FnMut(&mut Self, &mut World, &mut SweepState) -> Halt,
    ) -> bool {
        loop {
            match run(self, world, sweep) {
                Halt::OutOfWork => return true,
                Halt::OutOfBudget => return false,
                Halt::Command(target, change) => {
                    // A sweep inside the command must not report them in this one's place.
                    sweep.panics.append(&mut self.registry.unreported);
                    let failures = &mut sweep.failures;
                    sweep.panics.contain(target, Stage::Mark, || {
                        failures.extend(change(self, world).err());
                    });
                    sweep.meter.spend_on_user(1, 1);
                }
            }
        }
    }
}
