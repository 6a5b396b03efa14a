//! Timers, owning handles and holds.

use std::panic::Location;
use std::time::Duration;

use hecs::{Entity, World};

use super::Engine;
use crate::callbacks::Hold;
use crate::error::Error;
use crate::lifetime::Owned;
use crate::tree::Flags;

impl<C: 'static> Engine<C> {
    /// Has a sweep destroy `entity` once `delay` of [simulated time](Self::advance_time) has
    /// passed. O(log timers).
    ///
    /// An entity has one timer: setting another replaces it. It ends when the entity is marked, and
    /// stands still while that is [paused](Self::pause).
    /// Timers fire earliest first, and in the order they were set when due together. They wait for
    /// the end of a long budgeted round, unless that is [in the background](Self::destroy_in_background).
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
        let index = self.registry.require_alive(world, entity)?;
        self.registry.forest[index].flags.insert(Flags::CANCEL_ON_MARK);
        self.registry.timers.set(index, delay, self.registry.forest.is_paused(index));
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
        if let Some(node) = self.registry.require_known(world, entity)? {
            self.registry.timers.cancel(node);
        }
        Ok(left)
    }

    /// The time until the timer of `entity` is due, or `None` if it has no timer. O(log timers).
    ///
    /// # Errors
    ///
    /// If `entity` is not a destroyable of this engine.
    pub fn time_left(&self, world: &World, entity: Entity) -> Result<Option<Duration>, Error> {
        let node = self.registry.require_known(world, entity)?;
        Ok(node.and_then(|node| self.registry.timers.time_left(node)))
    }

    /// Moves simulated time on. O(1): the next sweep deals with the timers that are then due.
    pub fn advance_time(&mut self, elapsed: Duration) {
        self.registry.timers.advance(elapsed);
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
        let node = self.registry.require_alive(world, entity)?;
        self.registry.forest[node].flags.insert(Flags::CANCEL_ON_MARK);
        Ok(self.registry.owners.own(node, entity))
    }

    /// Keeps `entity` in the world until the [`Hold`] is dropped. O(log holds).
    ///
    /// The entity can still be destroyed. Its teardown then marks and runs its destructors, and the
    /// finalizers, hooks and reclaim wait, as do those of any teardown above it. Waiting costs nothing.
    ///
    /// # Errors
    ///
    /// If `entity` is not alive. For the dying there is [`hold_dying`](Self::hold_dying).
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let mesh = engine.spawn(&mut world, ());
    /// let in_flight = engine.hold(&world, mesh)?;
    ///
    /// engine.destroy(&mut world, mesh)?;
    /// assert_eq!(engine.sweep(&mut world, &mut ())?.waiting(), 1);
    /// drop(in_flight);
    /// assert_eq!(engine.sweep(&mut world, &mut ())?.destroyed(), 1);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    #[track_caller]
    pub fn hold(&mut self, world: &World, entity: Entity) -> Result<Hold, Error> {
        let node = self.registry.require_alive(world, entity)?;
        self.registry.forest[node].flags.insert(Flags::HELD);
        Ok(self.registry.holds.take(node, entity, Location::caller()))
    }

    /// Like [`hold`](Self::hold), also for an entity that is dying. After loading a game that was saved during
    /// a death animation, call it before the first sweep, and the animation can go on.
    ///
    /// # Errors
    ///
    /// If `entity` is gone or is not a destroyable of this engine, or its teardown is
    /// [past its wait](Error::PastItsWait).
    #[track_caller]
    pub fn hold_dying(&mut self, world: &World, entity: Entity) -> Result<Hold, Error> {
        let node = self.hierarchy(world).node(entity)?;
        if !self.scheduler.admit_hold(&self.registry.forest[node]) {
            return Err(Error::PastItsWait(entity));
        }
        self.registry.forest[node].flags.insert(Flags::HELD);
        Ok(self.registry.holds.take(node, entity, Location::caller()))
    }
}
