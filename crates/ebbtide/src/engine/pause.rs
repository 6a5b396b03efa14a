//! Switching a subtree off and on.

use hecs::{Entity, World};

use super::Engine;
use crate::error::Error;

impl<C: 'static> Engine<C> {
    /// Gives `entity` a pause of its own, which covers all below it. Their timers stand still, and systems skip them
    /// with [`Lifecycle::is_active`](crate::Lifecycle::is_active). Linear in the size of the subtree, with O(log timers)
    /// for each timer. No entity moves to another archetype.
    ///
    /// What is spawned or attached below is paused too, and what leaves is not. A paused entity can be destroyed as any
    /// other. Pauses are not counted: one [`resume`](Self::resume) ends it.
    ///
    /// # Errors
    ///
    /// If `entity` is not alive.
    ///
    /// ```
    /// # use ebbtide::{Engine, Lifecycle, hecs::World};
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let level = engine.spawn(&mut world, ());
    /// let enemy = engine.spawn_child(&mut world, level, ())?;
    ///
    /// engine.pause(&mut world, level)?;
    /// assert!(world.get::<&Lifecycle>(enemy).unwrap().is_paused());
    /// engine.resume(&mut world, level)?;
    /// assert!(world.get::<&Lifecycle>(enemy).unwrap().is_active());
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn pause(&mut self, world: &mut World, entity: Entity) -> Result<(), Error> {
        let node = self.registry.alive(world, entity)?.0;
        self.registry.set_pause(world, node, true);
        Ok(())
    }

    /// Ends the pause of `entity`, if it has one of its own. It stays paused while an ancestor has one. Costs as much as
    /// [`pause`](Self::pause).
    ///
    /// # Errors
    ///
    /// If `entity` is not alive.
    pub fn resume(&mut self, world: &mut World, entity: Entity) -> Result<(), Error> {
        let node = self.registry.alive(world, entity)?.0;
        self.registry.set_pause(world, node, false);
        Ok(())
    }
}
