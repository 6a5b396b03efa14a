//! The ways to run a sweep.

use hecs::{Entity, World};

use super::Engine;
use crate::account::{Budget, Tally};
use crate::error::Error;
use crate::report::{Report, Stage, SweepError};
use crate::schedule::{Halt, Reach};

impl<C: 'static> Engine<C> {
    /// Tears down everything that is marked or queued, and whatever the callbacks add, except what
    /// waits for a [`Hold`](crate::Hold).
    ///
    /// It works in rounds; the [crate's front page](crate) gives the order within one. The cost
    /// follows the number of dying entities, not the size of the world.
    ///
    /// # Errors
    ///
    /// If a callback, a command or a component's `Drop` panicked. Everything else was still done.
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
        let mut tally = self.tally(budget);
        self.scheduler.begin_call(&self.census, context, &mut tally);
        let finished = self.work(world, context, Reach::All, &mut tally);
        tally.finish(finished, self.scheduler.waiting(&self.census))
    }

    /// Applies the submitted commands, due timers and dropped handles, and marks what they destroy.
    /// Runs no callback. The report is finished if all that was waiting has been applied.
    ///
    /// A sweep does this only between rounds, so this takes things out of play during a long one. A
    /// teardown [in the background](Self::destroy_in_background) holds nothing up, and needs no such call.
    ///
    /// # Errors
    ///
    /// If a command panicked.
    pub fn mark_within(&mut self, world: &mut World, budget: Budget) -> Result<Report, SweepError> {
        let mut tally = self.tally(budget);
        tally.enter(Stage::Mark);
        let finish = |engine: &mut Self, world: &mut World, tally: &mut Tally| {
            engine.scheduler.finish_intake(world, &mut engine.census, tally)
        };
        // First what an earlier call left half done, then what has come in since.
        let finished = self.drive(world, &mut tally, finish) && {
            self.scheduler.open_intake(&self.census);
            self.drive(world, &mut tally, finish)
        };
        tally.finish(finished, self.scheduler.waiting(&self.census))
    }

    /// Tears down the subtree of `entity` at once, with whatever its callbacks queue. All other
    /// pending work stays pending. Linear in the size of the subtree.
    ///
    /// If it drops a [`Managed`](crate::Managed) value, that is released with all that were dropped before.
    /// Parts of the subtree that were marked or partly swept are finished too; no callback repeats.
    /// If there is a [`Hold`](crate::Hold) in it, the destructors run and the rest [waits](Report::waiting).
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
        let mut tally = self.tally(Budget::UNLIMITED);
        if let Some(node) = self.census.unless_gone(world, entity)? {
            tally.enter(Stage::Mark);
            let reach = self.scheduler.overtake(world, &mut self.census, node);
            self.work(world, context, reach, &mut tally);
            self.scheduler.end_overtaking();
        }
        Ok(tally.finish(true, self.scheduler.waiting(&self.census))?)
    }

    #[inline]
    pub(super) fn tally(&self, budget: Budget) -> Tally {
        Tally::new(budget, &self.clock, self.profiling)
    }

    /// Sweeps until nothing is left, and then returns `true`, or until the budget is spent.
    pub(super) fn work(
        &mut self,
        world: &mut World,
        context: &mut C,
        reach: Reach,
        tally: &mut Tally,
    ) -> bool {
        self.drive(world, tally, |engine, world, tally| {
            engine.scheduler.run((world, &mut engine.census), context, reach, tally)
        })
    }

    /// Applies each command that `run` halts for. Returns whether it then ran out of work.
    #[inline]
    fn drive(
        &mut self,
        world: &mut World,
        tally: &mut Tally,
        mut run: impl FnMut(&mut Self, &mut World, &mut Tally) -> Halt,
    ) -> bool {
        loop {
            match run(self, world, tally) {
                Halt::OutOfWork => return true,
                Halt::OutOfBudget => return false,
                Halt::Command(target, change) => {
                    let failures = &mut tally.failures;
                    tally.panics.contain(target, Stage::Mark, || {
                        failures.extend(change(self, world).err());
                    });
                    tally.meter.spend_on_user(1, 1);
                }
            }
        }
    }
}
