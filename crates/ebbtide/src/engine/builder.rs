//! Building a tree in one expression.

use std::fmt;
use std::time::Duration;

use hecs::{DynamicBundle, Entity, World};

use super::Engine;
use crate::callbacks::Teardown;
use crate::error::Error;

const ALIVE: &str = "a builder holds the world, so its entity stays alive";

/// Adds children and callbacks to a living destroyable, from [`Engine::build`] or [`Engine::edit`].
///
/// Each method takes effect at once, costs what the [`Engine`] method costs, and cannot fail.
///
/// ```
/// use ebbtide::{Engine, Name, hecs::World};
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// let ship = engine
///     .build(&mut world, (Name::new("ship"),))
///     .destructor(|_| println!("ship lost"))
///     .with_children(|ship| {
///         ship.child((Name::new("turret"),)).with_children(|turret| {
///             turret.child((Name::new("barrel"),));
///         });
///         ship.child((Name::new("hull"),));
///     })
///     .id();
/// assert_eq!(engine.hierarchy(&world).descendants(ship)?.count(), 3);
/// # Ok::<(), ebbtide::Error>(())
/// ```
pub struct Builder<'a, C = ()> {
    engine: &'a mut Engine<C>,
    world: &'a mut World,
    entity: Entity,
}

impl<C: 'static> Engine<C> {
    /// [Spawns](Self::spawn) a root, and returns a builder for it.
    #[track_caller]
    pub fn build<'a>(
        &'a mut self,
        world: &'a mut World,
        components: impl DynamicBundle,
    ) -> Builder<'a, C> {
        let entity = self.spawn(world, components);
        Builder { engine: self, world, entity }
    }

    /// Returns a builder for an existing destroyable. O(1).
    ///
    /// # Errors
    ///
    /// If `entity` is not alive.
    pub fn edit<'a>(
        &'a mut self,
        world: &'a mut World,
        entity: Entity,
    ) -> Result<Builder<'a, C>, Error> {
        self.registry.alive(world, entity)?;
        Ok(Builder { engine: self, world, entity })
    }
}

impl<C: 'static> Builder<'_, C> {
    /// The entity being built.
    #[must_use]
    pub fn id(&self) -> Entity {
        self.entity
    }

    /// [Spawns a child](Engine::spawn_child), and returns a builder for that child.
    #[track_caller]
    pub fn child(&mut self, components: impl DynamicBundle) -> Builder<'_, C> {
        let entity = self.engine.spawn_child(self.world, self.entity, components).expect(ALIVE);
        Builder { engine: self.engine, world: self.world, entity }
    }

    /// Lets `f` add several children without ending the chain of calls.
    pub fn with_children(&mut self, f: impl FnOnce(&mut Self)) -> &mut Self {
        f(self);
        self
    }

    /// [Registers a destructor](Engine::register_destructor).
    pub fn destructor(
        &mut self,
        f: impl FnOnce(&mut Teardown<'_, C>) + Send + Sync + 'static,
    ) -> &mut Self {
        self.engine.register_destructor(self.world, self.entity, f).expect(ALIVE);
        self
    }

    /// [Registers a finalizer](Engine::register_finalizer).
    pub fn finalizer(
        &mut self,
        f: impl FnOnce(&mut Teardown<'_, C>) + Send + Sync + 'static,
    ) -> &mut Self {
        self.engine.register_finalizer(self.world, self.entity, f).expect(ALIVE);
        self
    }

    /// [Sets the entity's timer](Engine::destroy_after).
    pub fn destroy_after(&mut self, delay: Duration) -> &mut Self {
        self.engine.destroy_after(self.world, self.entity, delay).expect(ALIVE);
        self
    }
}

impl<C> fmt::Debug for Builder<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("entity", &self.entity).finish_non_exhaustive()
    }
}
