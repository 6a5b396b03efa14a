//! The engine with its context's type erased, so that no service has to name it.

use std::any::{Any, type_name};
use std::sync::Arc;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, EngineId, Error, Name, Owned, Pinned};

use crate::context::{Context, Resident};
use crate::instance::{Instance, Record, dispose, leave_patron};

const NEW: &str = "it was just spawned";

pub(crate) trait Host {
    #[track_caller]
    fn spawn_context(
        &mut self,
        world: &mut World,
        parent: Entity,
        parts: (Name, Resident, Pinned),
    ) -> Result<Entity, Error>;
    /// `record` is given the new entity.
    #[track_caller]
    fn spawn_instance(
        &mut self,
        world: &mut World,
        name: Name,
        record: &mut dyn FnMut(Entity) -> Arc<Record>,
    );
    fn attach(&mut self, world: &mut World, parent: Entity, child: Entity) -> Result<(), Error>;
    /// Makes `child` the newest dependency of `parent`. It is a root unless it `is_attached`.
    fn settle(
        &mut self,
        world: &mut World,
        parent: Entity,
        child: Entity,
        is_attached: bool,
    ) -> Result<(), Error>;
    /// Call with a context that `top` has just opened for itself.
    fn watch_owned(&mut self, world: &mut World, owned: &Context, top: Entity);
    fn id(&self) -> EngineId;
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
        parts: (Name, Resident, Pinned),
    ) -> Result<Entity, Error> {
        self.spawn_child(world, parent, parts)
    }

    fn spawn_instance(
        &mut self,
        world: &mut World,
        name: Name,
        record: &mut dyn FnMut(Entity) -> Arc<Record>,
    ) {
        let entity = self.spawn(world, (name, Instance::EMPTY, Pinned));
        self.register_destructor(world, entity, dispose).expect(NEW);
        world.query_one_mut::<&mut Instance>(entity).expect(NEW).record = Some(record(entity));
    }

    fn attach(&mut self, world: &mut World, parent: Entity, child: Entity) -> Result<(), Error> {
        Engine::attach(self, world, parent, child)
    }

    fn settle(
        &mut self,
        world: &mut World,
        parent: Entity,
        child: Entity,
        is_attached: bool,
    ) -> Result<(), Error> {
        if is_attached {
            self.edit(world, parent)?;
            self.detach(world, child)?;
        }
        self.attach_dependency(world, parent, child)
    }

    fn watch_owned(&mut self, world: &mut World, owned: &Context, top: Entity) {
        let (entity, owned) = (owned.entity(), owned.clone());
        self.register_destructor(world, entity, move |t| leave_patron(t, owned, top)).expect(NEW);
    }

    fn id(&self) -> EngineId {
        Engine::id(self)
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
