//! Timers and owning handles.

use std::time::Duration;

use hecs::{Entity, World};

use super::Engine;
use crate::error::Error;
use crate::forest::Flags;
use crate::triggers::Owned;

impl<C: 'static> Engine<C> {
    /// Has a sweep destroy `entity` once `delay` of [simulated time](Self::advance_time) has
    /// passed. O(log timers).
    ///
    /// An entity has one timer: setting another replaces it. It ends when the entity is marked.
    /// Timers fire earliest first, and in the order they were set when due together. During a
    /// long budgeted round they wait, unless you call [`mark_within`](Self::mark_within).
    ///
    /// # Errors
    ///
    /// If `entity` is not alive.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// # use std::time::Duration;
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let spark = engine.spawn(&mut world, ());
    /// engine.destroy_after(&world, spark, Duration::from_secs(2))?;
    ///
    /// engine.advance_time(Duration::from_secs(1));
    /// assert_eq!(engine.sweep(&mut world, &mut ())?.destroyed(), 0);
    /// engine.advance_time(Duration::from_secs(1));
    /// assert_eq!(engine.sweep(&mut world, &mut ())?.destroyed(), 1);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn destroy_after(
        &mut self,
        world: &World,
        entity: Entity,
        delay: Duration,
    ) -> Result<(), Error> {
        let index = self.census.require_alive(world, entity)?;
        self.census.forest[index].flags.insert(Flags::TIMER);
        self.timers.set(entity, delay);
        Ok(())
    }

    /// Cancels the timer of `entity`, even one that is due but not yet swept. Returns the time that
    /// it had left, or `None` if there was no timer. O(log timers).
    ///
    /// # Errors
    ///
    /// If `entity` is not a destroyable of this engine.
    pub fn cancel_timer(
        &mut self,
        world: &World,
        entity: Entity,
    ) -> Result<Option<Duration>, Error> {
        let left = self.time_left(world, entity)?;
        self.timers.cancel(entity);
        Ok(left)
    }

    /// The time until the timer of `entity` is due, or `None` if it has no timer. O(1).
    ///
    /// # Errors
    ///
    /// If `entity` is not a destroyable of this engine.
    pub fn time_left(&self, world: &World, entity: Entity) -> Result<Option<Duration>, Error> {
        self.census.require_known(world, entity)?;
        Ok(self.timers.time_left(entity).filter(|_| world.contains(entity)))
    }

    /// Moves simulated time on. O(1): the next sweep deals with the timers that are then due.
    pub fn advance_time(&mut self, elapsed: Duration) {
        self.timers.advance(elapsed);
    }

    /// Returns an owning handle to `entity`. O(1), with one allocation.
    ///
    /// Handles from several calls count together. Entities whose handles went before the same round
    /// are destroyed in the order that the handles were made.
    ///
    /// # Errors
    ///
    /// If `entity` is not alive.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let sound = engine.spawn(&mut world, ());
    /// let handle = engine.own(&world, sound)?;
    ///
    /// std::thread::spawn(move || drop(handle)).join().unwrap();
    /// engine.sweep(&mut world, &mut ())?;
    /// assert!(engine.is_destroyed(&world, sound)?);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn own(&mut self, world: &World, entity: Entity) -> Result<Owned, Error> {
        self.census.require_alive(world, entity)?;
        Ok(self.owners.claim(entity))
    }
}
