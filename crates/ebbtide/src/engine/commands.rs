//! Recording the commands that need the engine.

use std::any::type_name;
use std::panic::Location;
use std::time::Duration;

use hecs::{Bundle, Component, ComponentError, DynamicBundle, Entity, World};

use super::Engine;
use crate::callbacks::{Command, Commands, Site, Teardown};
use crate::error::Error;
use crate::storage::{OwnedBundle, drop_each, is_misplaced, repeats_a_type};
use crate::tree::Link;

impl<C: 'static> Commands<C> {
    /// Records [`Engine::spawn`]. To use the new entity, call [`spawn_reserved`](Self::spawn_reserved).
    #[track_caller]
    pub fn spawn(&mut self, components: impl DynamicBundle) {
        let (mut components, site) = (OwnedBundle::new(components), Location::caller());
        self.push(None, move |engine, world| {
            engine.allow_spawns(1)?;
            let entity = engine.spawn(world, components.open());
            engine.record_site(entity, site);
            Ok(())
        });
    }

    /// Like [`spawn`](Self::spawn), with a handle that later commands can use at once.
    ///
    /// The handle comes from [`World::reserve_entity`], so threads race for it, and it is an empty
    /// entity until the command is applied.
    ///
    /// ```
    /// use ebbtide::{Commands, Engine, hecs::{EntityBuilder, World}};
    ///
    /// let (mut engine, mut world, mut commands) = (Engine::new(), World::new(), Commands::new());
    /// let ship = commands.spawn_reserved(&world, EntityBuilder::new().add("ship").build());
    /// commands.spawn_child(ship, ("turret",));
    /// commands.register_destructor(ship, |_| println!("ship lost"));
    ///
    /// engine.submit(commands);
    /// engine.sweep(&mut world, &mut ())?;
    /// assert_eq!(engine.hierarchy(&world).children(ship)?.count(), 1);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    #[track_caller]
    pub fn spawn_reserved(&mut self, world: &World, components: impl DynamicBundle) -> Entity {
        self.push_reserved(world, None, components, Location::caller())
    }

    /// Like [`spawn_reserved`](Self::spawn_reserved), for the last child of `parent`. If that is dying or
    /// gone by then, the command fails and the reserved entity goes.
    #[track_caller]
    pub fn spawn_child_reserved(
        &mut self,
        world: &World,
        parent: Entity,
        components: impl DynamicBundle,
    ) -> Entity {
        self.push_reserved(world, Some(parent), components, Location::caller())
    }

    fn push_reserved(
        &mut self,
        world: &World,
        parent: Option<Entity>,
        components: impl DynamicBundle,
        site: Site,
    ) -> Entity {
        // First, so that no entity is left behind if the bundle panics.
        let mut components = OwnedBundle::new(components);
        let entity = world.reserve_entity();
        self.push_naming([Some(entity), parent], move |engine, world| {
            refuse_misplaced(world, entity)?;
            let has_parent = parent.map_or(Ok(()), |parent| engine.edit(world, parent).map(drop));
            if let Err(refusal) = engine.allow_spawns(1).and(has_parent) {
                world.flush();
                // The program may have used the handle meanwhile.
                if world.entity(entity).is_ok_and(|it| it.is_empty()) {
                    let _ = world.despawn(entity);
                } else if engine.adopt(world, entity).is_ok() {
                    engine.destroy(world, entity)?;
                }
                return Err(refusal);
            }
            components.insert(world, entity).map_err(|_| Error::Destroyed(entity))?;
            engine.adopt(world, entity)?;
            engine.record_site(entity, site);
            match parent.zip(engine.hierarchy(world).parent(entity)?) {
                Some((requested, parent)) => {
                    Err(Error::AlreadyAttached { child: entity, parent, requested })
                }
                None => {
                    parent.map_or(Ok(()), |_| engine.place_spawned(world, parent, entity, false))
                }
            }
        });
        entity
    }

    /// Records [`Engine::spawn_child`].
    #[track_caller]
    pub fn spawn_child(&mut self, parent: Entity, components: impl DynamicBundle) {
        let (mut components, site) = (OwnedBundle::new(components), Location::caller());
        self.push(Some(parent), move |engine, world| {
            engine.allow_spawns(1)?;
            engine.edit(world, parent)?;
            let child = engine.spawn_child(world, parent, components.open())?;
            engine.record_site(child, site);
            Ok(())
        });
    }

    /// Records [`Engine::register_destructor`].
    pub fn register_destructor(
        &mut self,
        entity: Entity,
        f: impl FnOnce(&mut Teardown<'_, C>) + Send + Sync + 'static,
    ) {
        self.push(Some(entity), move |engine, world| {
            engine.register_destructor(world, entity, f).map(drop)
        });
    }

    /// Records [`Engine::register_finalizer`].
    pub fn register_finalizer(
        &mut self,
        entity: Entity,
        f: impl FnOnce(&mut Teardown<'_, C>) + Send + Sync + 'static,
    ) {
        self.push(Some(entity), move |engine, world| {
            engine.register_finalizer(world, entity, f).map(drop)
        });
    }

    /// Records [`Engine::watch`].
    pub fn watch(
        &mut self,
        watcher: Entity,
        target: Entity,
        f: impl FnOnce(&mut Teardown<'_, C>) + Send + Sync + 'static,
    ) {
        self.push_naming([Some(watcher), Some(target)], move |engine, world| {
            engine.watch(world, watcher, target, f).map(drop)
        });
    }

    /// Records [`Engine::attach`].
    pub fn attach(&mut self, parent: Entity, child: Entity) {
        self.push_naming([Some(child), Some(parent)], move |engine, world| {
            engine.attach(world, parent, child)
        });
    }

    /// Records [`Engine::reparent`].
    pub fn reparent(&mut self, parent: Entity, child: Entity) {
        self.push_naming([Some(child), Some(parent)], move |engine, world| {
            engine.reparent(world, parent, child)
        });
    }

    /// Records [`Engine::detach`].
    pub fn detach(&mut self, child: Entity) {
        self.push(Some(child), move |engine, world| engine.detach(world, child));
    }

    /// Records [`Engine::link`].
    pub fn link<L: Link>(&mut self, source: Entity, target: Entity) {
        self.push_naming([Some(source), Some(target)], move |engine, world| {
            engine.link::<L>(world, source, target)
        });
    }

    /// Records [`Engine::unlink`].
    pub fn unlink<L: Link>(&mut self, source: Entity, target: Entity) {
        self.push_naming([Some(source), Some(target)], move |engine, world| {
            engine.unlink::<L>(world, source, target)
        });
    }

    /// Records [`Engine::pause`].
    pub fn pause(&mut self, entity: Entity) {
        self.push(Some(entity), move |engine, world| engine.pause(world, entity));
    }

    /// Records [`Engine::resume`].
    pub fn resume(&mut self, entity: Entity) {
        self.push(Some(entity), move |engine, world| engine.resume(world, entity));
    }

    /// Records [`Engine::destroy_after`]. The delay counts from when the command is applied.
    pub fn destroy_after(&mut self, entity: Entity, delay: Duration) {
        self.push(Some(entity), move |engine, world| engine.destroy_after(world, entity, delay));
    }

    /// Records [`World::insert`], on any entity. Fails if the entity is gone.
    pub fn insert(&mut self, entity: Entity, components: impl DynamicBundle) {
        let mut components = OwnedBundle::new(components);
        self.push(Some(entity), move |_, world| {
            refuse_misplaced(world, entity)?;
            components.insert(world, entity).map_err(|_| Error::Destroyed(entity))
        });
    }

    /// Like [`insert`](Self::insert), for one component.
    pub fn insert_one(&mut self, entity: Entity, component: impl Component) {
        self.insert(entity, (component,));
    }

    /// Records [`World::remove`], on any entity. Fails if the entity is gone or lacks a component, or
    /// if `B` [holds a type twice](Error::RepeatedComponent).
    pub fn remove<B: Bundle + 'static>(&mut self, entity: Entity) {
        self.push(Some(entity), move |_, world| {
            // hecs would read the component out twice.
            if B::with_static_ids(repeats_a_type) {
                return Err(Error::RepeatedComponent { entity, bundle: type_name::<B>() });
            }
            refuse_misplaced(world, entity)?;
            world.remove::<B>(entity).map(drop_each).map_err(|error| match error {
                ComponentError::NoSuchEntity => Error::Destroyed(entity),
                ComponentError::MissingComponent(it) => Error::MissingComponent(entity, it),
            })
        });
    }

    /// Like [`remove`](Self::remove), for one component.
    pub fn remove_one<T: Component>(&mut self, entity: Entity) {
        self.remove::<(T,)>(entity);
    }

    /// Records any change. An error that `f` returns is listed as a failure.
    ///
    /// `f` may sweep, but that sweep applies the next commands from inside it, so each such `f`
    /// takes more of the stack.
    pub fn run(
        &mut self,
        f: impl FnOnce(&mut Engine<C>, &mut World) -> Result<(), Error> + Send + Sync + 'static,
    ) {
        self.push(None, |engine, world| engine.allow_spawns(0).and_then(|()| f(engine, world)));
    }

    fn push(
        &mut self,
        target: Option<Entity>,
        f: impl FnOnce(&mut Engine<C>, &mut World) -> Result<(), Error> + Send + Sync + 'static,
    ) {
        self.push_naming([target, None], f);
    }

    fn push_naming(
        &mut self,
        named: [Option<Entity>; 2],
        f: impl FnOnce(&mut Engine<C>, &mut World) -> Result<(), Error> + Send + Sync + 'static,
    ) {
        self.0.push(Command::Change(
            named,
            Box::new(|engine, world| f(engine.downcast_mut().expect("it is of this type"), world)),
        ));
    }
}

fn refuse_misplaced(world: &World, entity: Entity) -> Result<(), Error> {
    if is_misplaced(world, entity) { Err(Error::Misplaced(entity)) } else { Ok(()) }
}
