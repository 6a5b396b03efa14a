//! Making a destroyable an ordinary entity again.

use hecs::{Entity, World};

use super::Engine;
use crate::callbacks::Destructors;
use crate::error::Error;
use crate::lifetime::{Registry, remove_parts};
use crate::tree::Flags;

impl<C: 'static> Engine<C> {
    /// The reverse of [`adopt`](Self::adopt), for an entity that would lose nothing by it. Returns `false`, and does
    /// nothing, if `entity` has a parent, a child, a callback, a timer, an owning handle, a hold, a pause, a link,
    /// a watch or a place in the background's queue. Costs one move between archetypes.
    ///
    /// # Errors
    ///
    /// If `entity` is not alive.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let ship = engine.spawn(&mut world, ());
    /// let turret = engine.spawn_child(&mut world, ship, ())?;
    /// assert!(!engine.disown(&mut world, ship)?);
    /// engine.detach(&mut world, turret)?;
    /// assert!(engine.disown(&mut world, ship)? && world.entity(ship).unwrap().is_empty());
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn disown(&mut self, world: &mut World, entity: Entity) -> Result<bool, Error> {
        let (node, row) = self.registry.alive(world, entity)?;
        let has_callbacks = row.into_mut::<Destructors>().is_some_and(|it| !it.is_empty());
        let (Registry { forest, timers, owners, holds, doomed, .. }, hierarchy) =
            (&self.registry, self.hierarchy(world));
        let flags = forest[node].flags;
        if has_callbacks
            || hierarchy.parent_of(node).is_some()
            || hierarchy.children(entity)?.next().is_some()
            || flags.has(Flags::BACKGROUND | Flags::PAUSED)
            || forest.links.first(node, |_| true).is_some()
            || doomed.causes.get(node).is_some()
            || flags.has(Flags::CANCEL_ON_MARK)
                && (timers.deadline(node).is_some() || owners.claims_on(node) > 0)
            || flags.has(Flags::HELD) && holds.is_held(node)
        {
            return Ok(false);
        }
        self.registry.remove_departed(node);
        remove_parts(world, entity);
        Ok(true)
    }
}
