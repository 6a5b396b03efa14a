//! Running sweeps.

use std::mem;

use hecs::{Component, Entity, World};

use super::intake::Sources;
use super::{Engine, Schedule};
use crate::error::Error;
use crate::report::{Report, Stage, SweepError};
use crate::sweep::{Budget, Slice, Tally};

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
        let mut has_looked = false;
        let finished = loop {
            if self.schedule.intake.is_none() && !mem::replace(&mut has_looked, true) {
                self.schedule.intake = self.waiting_requests(Sources::All);
            }
            if self.schedule.intake.is_none() || tally.meter.is_spent() {
                break self.schedule.intake.is_none();
            }
            self.advance_intake(world, &mut tally);
        };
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

    /// Turns the timing of stages for [`Report::time_in`] on or off. It is off at first, and a sweep
    /// without a time budget then reads no clock.
    pub fn set_profiling(&mut self, on: bool) {
        self.profiling = on;
    }

    /// Chooses whether a panic in a component's `Drop` aborts the process. At first it does not: it
    /// is caught and reported.
    ///
    /// To survive such a panic, the engine drops an entity's components one at a time unless all of
    /// them are [known to be plain](Self::declare_plain), and that makes reclaiming it several times
    /// slower. Turn this on if your `Drop`s don't panic. A build with `panic = "abort"` is as fast
    /// without it. Panics in callbacks are caught either way.
    pub fn set_abort_on_drop_panic(&mut self, on: bool) {
        self.despawner.aborts = on;
    }

    /// Tells the engine that the component `T` has nothing to drop, so that it needs no
    /// [guard against a panic](Self::set_abort_on_drop_panic). This changes only speed. O(1).
    ///
    /// The engine learns this by itself from each tuple it spawns that has nothing to drop. Declare
    /// the components that you insert through the world, or that adopted entities have.
    ///
    /// A type that does have something to drop is refused when the program is built:
    ///
    /// ```compile_fail,E0080
    /// ebbtide::Engine::new().declare_plain::<String>();
    /// ```
    pub fn declare_plain<T: Component>(&mut self) {
        self.despawner.declare_plain::<T>();
    }

    /// Frees spare capacity. The engine otherwise keeps what its largest sweep needed, so that later
    /// ones don't allocate.
    pub fn shrink_to_fit(&mut self) {
        self.trim_if_idle();
        self.census.forest.shrink_to_fit();
        for schedule in self.spares.iter_mut().chain([&mut self.schedule]) {
            schedule.commands.0.shrink_to_fit();
            schedule.follow_ups.0.shrink_to_fit();
            schedule.marker.shrink_to_fit();
            schedule.round.batch.shrink_to_fit();
        }
    }

    /// Unfinished work may hold the indices of vacant nodes.
    fn trim_if_idle(&mut self) {
        let Schedule { marker, round, .. } = &*self.schedule;
        if self.schedules_aside == 0 && marker.pending.is_empty() && !round.is_active() {
            self.census.forest.trim();
        }
    }

    /// Works until nothing is left, and then returns `true`, or until the budget is spent.
    ///
    /// A command may sweep too, so no state is carried from one turn of the loop to the next.
    fn work(
        &mut self,
        world: &mut World,
        context: &mut C,
        sources: Sources,
        tally: &mut Tally,
    ) -> bool {
        loop {
            let Schedule { intake, marker, round, .. } = &*self.schedule;
            if !round.is_active() && intake.is_none() {
                let requests = self.waiting_requests(sources);
                if requests.is_none() && marker.pending.is_empty() {
                    return true;
                }
                if tally.meter.is_spent() {
                    return false;
                }
                self.schedule.intake = requests;
                self.begin_round_if_ready();
            } else if tally.meter.is_spent() {
                return false;
            } else if round.is_active() {
                self.advance_round(world, context, tally);
            } else {
                tally.enter(Stage::Mark);
                self.advance_intake(world, tally);
                self.begin_round_if_ready();
            }
        }
    }

    #[inline]
    fn begin_round_if_ready(&mut self) {
        let Schedule { intake, marker, round, .. } = &mut *self.schedule;
        if intake.is_none() && !round.is_active() && !marker.pending.is_empty() {
            round.begin(&mut marker.pending, &self.hooks);
        }
    }

    fn advance_round(&mut self, world: &mut World, context: &mut C, tally: &mut Tally) {
        let Self { schedule, hooks, census, despawner, .. } = self;
        let Schedule { commands, follow_ups, marker, round, .. } = &mut **schedule;
        let mut slice = Slice { world, context, commands: follow_ups, census, despawner, tally };
        round.advance(&mut marker.pending, hooks, &mut slice);
        if !round.is_active() && !follow_ups.is_empty() {
            commands.take_from(follow_ups);
        }
    }
}
