//! The engine with its context's type erased, so that no service has to name it.

use std::any::{Any, type_name};

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Error, Name, Owned};

use crate::context::Resident;
use crate::instance::Disposer;

pub(crate) trait Host {
    #[track_caller]
    fn spawn_context(
        &mut self,
        world: &mut World,
        parent: Entity,
        parts: (Name, Resident),
    ) -> Result<Entity, Error>;
    #[track_caller]
    fn spawn_instance(&mut self, world: &mut World, name: Name) -> Entity;
    fn register_disposer(
        &mut self,
        world: &mut World,
        entity: Entity,
        disposer: Disposer,
    ) -> Result<(), Error>;
    fn attach_dependency(
        &mut self,
        world: &mut World,
        parent: Entity,
        child: Entity,
    ) -> Result<(), Error>;
    fn own(&mut self, world: &World, entity: Entity) -> Result<Owned, Error>;
    fn destroy(&mut self, world: &mut World, entity: Entity) -> Result<(), Error>;
    fn is_destroying(&self, world: &World, entity: Entity) -> Result<bool, Error>;
    /// The engine, and the name of its context's type.
    fn as_any(&mut self) -> (&mut dyn Any, &'static str);
}

impl<C: 'static> Host for Engine<C> {
    fn spawn_context(
        &mut self,
        world: &mut World,
        parent: Entity,
        parts: (Name, Resident),
    ) -> Result<Entity, Error> {
        self.spawn_child(world, parent, parts)
    }

    fn spawn_instance(&mut self, world: &mut World, name: Name) -> Entity {
        self.spawn(world, (name,))
    }

    fn register_disposer(
        &mut self,
        world: &mut World,
        entity: Entity,
        disposer: Disposer,
    ) -> Result<(), Error> {
        self.register_destructor(world, entity, |t| disposer.run(t)).map(drop)
    }

    fn attach_dependency(
        &mut self,
        world: &mut World,
        parent: Entity,
        child: Entity,
    ) -> Result<(), Error> {
        Engine::attach_dependency(self, world, parent, child)
    }

    fn own(&mut self, world: &World, entity: Entity) -> Result<Owned, Error> {
        Engine::own(self, world, entity)
    }

    fn destroy(&mut self, world: &mut World, entity: Entity) -> Result<(), Error> {
        Engine::destroy(self, world, entity)
    }

    fn is_destroying(&self, world: &World, entity: Entity) -> Result<bool, Error> {
        Engine::is_destroying(self, world, entity)
    }

    fn as_any(&mut self) -> (&mut dyn Any, &'static str) {
        (self, type_name::<C>())
    }
}
