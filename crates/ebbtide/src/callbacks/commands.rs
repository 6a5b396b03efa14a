//! Changes recorded now and applied by a sweep.

use std::fmt;
use std::panic::Location;
use std::time::Duration;

use hecs::{Bundle, Component, ComponentError, DynamicBundle, Entity, World};

use super::teardown::Teardown;
use crate::collections::Queue;
use crate::engine::Engine;
use crate::error::Error;
use crate::storage::{OwnedBundle, drop_each, is_misplaced};

pub(crate) type Change<C> =
    Box<dyn FnOnce(&mut Engine<C>, &mut World) -> Result<(), Error> + Send + Sync>;

pub(crate) enum Command<C> {
    Destroy(Entity),
    DestroyInBackground(Entity),
    /// With the entities that it names. The first is the one to blame for a panic.
    Change([Option<Entity>; 2], Change<C>),
}

impl<C> Command<C> {
    pub(crate) fn entities(&self) -> impl Iterator<Item = Entity> {
        let named = match *self {
            Self::Destroy(entity) | Self::DestroyInBackground(entity) => [Some(entity), None],
            Self::Change(named, _) => named,
        };
        named.into_iter().flatten()
    }
}

/// Changes that are recorded while the world is borrowed, and applied in order by a sweep.
///
/// Hand a buffer over with [`Engine::submit`]. A command that is refused changes nothing and is
/// listed in [`Report::failures`](crate::Report::failures). Recording is O(1); all but
/// [`destroy`](Self::destroy) and [`destroy_in_background`](Self::destroy_in_background) allocate.
///
/// From many threads, give each task a buffer and [`merge`](Self::merge) them. rayon's `fold` and
/// `reduce` keep the order of the input, so the result is the same on any number of threads:
///
/// ```
/// use ebbtide::{Commands, Engine, hecs::World};
/// use rayon::prelude::*;
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// let units = engine.spawn_batch(&mut world, (0..100_u32).map(|health| (health % 10,)));
///
/// let commands = units
///     .par_iter()
///     .fold(Commands::new, |mut commands, &unit| {
///         if *world.get::<&u32>(unit).unwrap() == 0 {
///             commands.destroy(unit);
///         }
///         commands
///     })
///     .reduce(Commands::new, Commands::merge);
///
/// engine.submit(commands);
/// assert_eq!(engine.sweep(&mut world, &mut ())?.destroyed(), 10);
/// # Ok::<(), ebbtide::Error>(())
/// ```
pub struct Commands<C = ()>(pub(crate) Queue<Command<C>>);

impl<C> Commands<C> {
    /// An empty buffer. Does not allocate.
    #[must_use]
    pub fn new() -> Self {
        Self(Queue::default())
    }

    /// How many commands are recorded.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether nothing is recorded.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// These commands, followed by those of `later`. O(length of `later`).
    #[must_use]
    pub fn merge(mut self, mut later: Self) -> Self {
        self.0.append(&mut later.0);
        self
    }

    /// Records [`Engine::destroy`]. A target that is dying or gone by then is no failure.
    #[inline]
    pub fn destroy(&mut self, entity: Entity) {
        self.0.push(Command::Destroy(entity));
    }

    /// Records [`Engine::destroy_in_background`].
    pub fn destroy_in_background(&mut self, entity: Entity) {
        self.0.push(Command::DestroyInBackground(entity));
    }
}

impl<C: 'static> Commands<C> {
    /// Records [`Engine::spawn`]. To use the new entity, call [`spawn_reserved`](Self::spawn_reserved).
    #[track_caller]
    pub fn spawn(&mut self, components: impl DynamicBundle) {
        let (mut components, site) = (OwnedBundle::new(components), Location::caller());
        self.push(None, move |engine, world| {
            let entity = engine.spawn(world, components.open());
            engine.credit(entity, site);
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
        let (entity, site) = (world.reserve_entity(), Location::caller());
        self.insert(entity, components);
        self.push(Some(entity), move |engine, world| {
            engine.adopt(world, entity).map(|()| engine.credit(entity, site))
        });
        entity
    }

    /// Records [`Engine::spawn_child`].
    #[track_caller]
    pub fn spawn_child(&mut self, parent: Entity, components: impl DynamicBundle) {
        let (mut components, site) = (OwnedBundle::new(components), Location::caller());
        self.push(Some(parent), move |engine, world| {
            engine.edit(world, parent)?;
            let child = engine.spawn_child(world, parent, components.open())?;
            engine.credit(child, site);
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
        self.push_pair([watcher, target], move |engine, world| {
            engine.watch(world, watcher, target, f).map(drop)
        });
    }

    /// Records [`Engine::attach`].
    pub fn attach(&mut self, parent: Entity, child: Entity) {
        self.push_pair([child, parent], move |engine, world| engine.attach(world, parent, child));
    }

    /// Records [`Engine::reparent`].
    pub fn reparent(&mut self, parent: Entity, child: Entity) {
        self.push_pair([child, parent], move |engine, world| engine.reparent(world, parent, child));
    }

    /// Records [`Engine::detach`].
    pub fn detach(&mut self, child: Entity) {
        self.push(Some(child), move |engine, world| engine.detach(world, child));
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

    /// Records [`World::remove`], on any entity. Fails if the entity is gone or lacks a component.
    pub fn remove<B: Bundle + 'static>(&mut self, entity: Entity) {
        self.push(Some(entity), move |_, world| {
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
        self.push(None, f);
    }

    fn push(
        &mut self,
        target: Option<Entity>,
        f: impl FnOnce(&mut Engine<C>, &mut World) -> Result<(), Error> + Send + Sync + 'static,
    ) {
        self.0.push(Command::Change([target, None], Box::new(f)));
    }

    fn push_pair(
        &mut self,
        named: [Entity; 2],
        f: impl FnOnce(&mut Engine<C>, &mut World) -> Result<(), Error> + Send + Sync + 'static,
    ) {
        self.0.push(Command::Change(named.map(Some), Box::new(f)));
    }
}

fn refuse_misplaced(world: &World, entity: Entity) -> Result<(), Error> {
    if is_misplaced(world, entity) { Err(Error::Misplaced(entity)) } else { Ok(()) }
}

impl<C> Default for Commands<C> {
    fn default() -> Self {
        Self::new()
    }
}

impl<C> fmt::Debug for Commands<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Commands").field("len", &self.len()).finish()
    }
}
