//! The ways to run a sweep.

use std::mem;

use hecs::{Entity, World};

use super::intake::Sources;
use super::{Engine, Schedule};
use crate::error::Error;
use crate::report::{Report, Stage, SweepError};
use crate::sweep::{Budget, Tally};

impl<C: 'static> Engine<C> {
    /// Tears down everything that is marked or queued, and whatever the callbacks add.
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
    /// Rounds do not overtake each other: what is destroyed during a long round waits for its end.
    /// [`mark_within`](Self::mark_within) takes it out of play meanwhile.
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
    /// engine.destroy_deferred(level);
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
        let mut tally = Tally::new(budget, self.profiling);
        let finished = self.work(world, context, Sources::All, &mut tally);
        self.schedule.marker.yield_to_program(&self.census.forest);
        tally.finish(finished)
    }

    /// Applies the submitted commands, due timers and dropped handles, and marks what they destroy.
    /// Runs no callback. The report is finished if all that was waiting has been applied.
    ///
    /// A sweep does this only between rounds. Call this once a frame, before the sweep, so that the
    /// game goes on seeing its shots expire while a long teardown is under way.
    ///
    /// # Errors
    ///
    /// If a command panicked.
    pub fn mark_within(&mut self, world: &mut World, budget: Budget) -> Result<Report, SweepError> {
        let mut tally = Tally::new(budget, self.profiling);
        tally.enter(Stage::Mark);
        // First what an earlier call left half done, then what has come in since.
        let mut finished = self.finish_intake(world, &mut tally);
        if finished {
            self.schedule.intake = self.waiting_requests(Sources::All);
            finished = self.finish_intake(world, &mut tally);
        }
        self.schedule.marker.yield_to_program(&self.census.forest);
        tally.finish(finished)
    }

    /// Tears down the subtree of `entity` at once, with whatever its callbacks queue. All other
    /// pending work stays pending. Linear in what it destroys.
    ///
    /// Parts of the subtree that were marked or partly swept are finished too; no callback repeats.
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
        let spare = self.spares.pop().unwrap_or_else(|| Schedule::new(&mut self.census.forest));
        let mut set_aside = mem::replace(&mut self.schedule, spare);
        let mut tally = Tally::new(Budget::UNLIMITED, self.profiling);
        tally.enter(Stage::Mark);
        set_aside.round.recover(&self.census.forest);
        let (marker, mut around) = self.marker();
        let marked = marker.take_over(world, &mut around, entity);
        if let Some(top) = self.schedule.marker.pending.first_root(&self.census.forest) {
            set_aside.marker.step_aside(&self.census.forest, top);
            set_aside.round.step_aside(&self.census.forest, top);
        }
        self.schedules_aside += 1;
        self.work(world, context, Sources::CommandsOnly, &mut tally);
        self.schedules_aside -= 1;
        self.spares.push(mem::replace(&mut self.schedule, set_aside));
        marked?;
        Ok(tally.finish(true)?)
    }

    /// Finishes all pending work, then tears down every destroyable of this engine, root by root
    /// in a repeatable order. Linear in their number. The engine stays usable.
    ///
    /// # Errors
    ///
    /// As [`sweep`](Self::sweep).
    pub fn shutdown(&mut self, world: &mut World, context: &mut C) -> Result<Report, SweepError> {
        let mut tally = Tally::new(Budget::UNLIMITED, self.profiling);
        // Callbacks may spawn, so go on until a pass finds nothing.
        loop {
            self.work(world, context, Sources::All, &mut tally);
            tally.enter(Stage::Mark);
            self.trim_if_idle();
            for root in self.hierarchy(world).roots() {
                self.destroy_if_ours(world, root);
            }
            if self.schedule.marker.pending.is_empty() {
                return tally.finish(true);
            }
        }
    }
}
