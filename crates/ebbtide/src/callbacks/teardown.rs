//! The argument of destructors, finalizers and component hooks.

use std::any::Any;
use std::fmt;
use std::panic::Location;

use hecs::{ComponentError, ComponentRef, Entity, World};

use super::callback::{Call, Origins, Requests};
use super::cause::{Cause, Origin};
use super::commands::Commands;
use super::hold::Hold;
use crate::storage::{self, get};
use crate::tree::{Forest, Hierarchy, Watcher};

/// What a callback can see and do while its entity is torn down.
///
/// The entity, its ancestors and the descendants that die in the same round are all still in the
/// world.
///
/// ```
/// use ebbtide::{Engine, Teardown, hecs::World};
///
/// struct Texture(u32);
/// struct Gpu { free: Vec<u32> }
///
/// fn release(t: &mut Teardown<'_, Gpu>) {
///     let texture = t.get::<&Texture>().unwrap();
///     t.context().free.push(texture.0);
/// }
///
/// let (mut engine, mut world) = (Engine::default(), World::new());
/// let sprite = engine.spawn(&mut world, (Texture(7),));
/// engine.register_destructor(&mut world, sprite, release)?;
///
/// let mut gpu = Gpu { free: vec![] };
/// engine.destroy_now(&mut world, &mut gpu, sprite)?;
/// assert_eq!(gpu.free, [7]);
/// # Ok::<(), ebbtide::Error>(())
/// ```
pub struct Teardown<'w, C = ()> {
    entity: Entity,
    location: Option<storage::Location<'w>>,
    world: &'w World,
    forest: &'w Forest,
    context: &'w mut C,
    requests: &'w mut dyn Requests,
    /// Most callbacks queue nothing, so the commands get their type back only on demand.
    typed: fn(&mut dyn Any) -> &mut Commands<C>,
}

impl<'w, C: 'static> Teardown<'w, C> {
    /// Gives an erased call its types back.
    #[inline]
    pub(crate) fn from_call(call: &'w mut Call<'_>) -> Self {
        const MISMATCH: &str = "the callback was registered with an engine of another context type";
        Self {
            entity: call.entity,
            location: call.location,
            world: call.world,
            forest: call.forest,
            context: call.context.downcast_mut().expect(MISMATCH),
            requests: call.requests,
            typed: |commands| commands.downcast_mut().expect(MISMATCH),
        }
    }
}

impl<'w, C> Teardown<'w, C> {
    /// The entity being torn down.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.entity
    }

    /// The root of the teardown that marked this entity first. O(1).
    ///
    /// That is the entity itself if it was destroyed on its own, and an ancestor if it goes with one.
    ///
    /// ```
    /// use ebbtide::{Cause, Engine, SharedDestructor, hecs::World};
    ///
    /// let drop_loot = SharedDestructor::<u32>::new(|t| {
    ///     if t.root() == t.entity() && t.cause() == Cause::Requested {
    ///         *t.context() += 1;
    ///     }
    /// });
    /// let (mut engine, mut world, mut loot) = (Engine::default(), World::new(), 0);
    /// let level = engine.spawn(&mut world, ());
    /// let enemies = engine.spawn_children(&mut world, level, [(); 3])?;
    /// for &enemy in &enemies {
    ///     engine.register_shared_destructor(&mut world, enemy, &drop_loot)?;
    /// }
    ///
    /// engine.destroy(&mut world, enemies[0])?;
    /// engine.destroy_now(&mut world, &mut loot, level)?;
    /// assert_eq!(loot, 1);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    #[must_use]
    pub fn root(&self) -> Entity {
        origin(self.forest, self.requests.origins(), self.entity).root
    }

    /// What started the teardown of [`root`](Self::root). O(1).
    #[must_use]
    pub fn cause(&self) -> Cause {
        origin(self.forest, self.requests.origins(), self.entity).cause
    }

    /// Ends the watch whose destructor has that number. Returns whether `watcher` outlives this entity.
    pub(crate) fn end_watch(&mut self, serial: u64, watcher: &Watcher) -> bool {
        self.requests.end_watch(self.hierarchy(), self.entity, serial, watcher)
    }

    /// For a hook that goes through several entities.
    #[inline(always)]
    pub(crate) fn turn_to(&mut self, entity: Entity, location: storage::Location<'w>) {
        (self.entity, self.location) = (entity, Some(location));
    }

    /// The same without the context, which other threads cannot have.
    pub(crate) fn for_threads(&mut self) -> ParallelTeardown<'_, C> {
        let (entity, hierarchy) = (self.entity, self.hierarchy());
        let (commands, origins) = self.requests.split();
        ParallelTeardown { entity, hierarchy, origins, commands: (self.typed)(commands) }
    }

    /// The world. The borrow is not tied to `self`, so a component and the context can be held
    /// together.
    #[must_use]
    pub fn world(&self) -> &'w World {
        self.world
    }

    /// The hierarchy and the links, dying entities included.
    pub fn hierarchy(&self) -> Hierarchy<'w> {
        Hierarchy { world: self.world, forest: self.forest }
    }

    /// Borrows a component of this entity: `t.get::<&T>()` or `t.get::<&mut T>()`. It is quicker
    /// than going through the world.
    ///
    /// # Errors
    ///
    /// If the entity lacks the component.
    ///
    /// # Panics
    ///
    /// If the borrow conflicts with another, as [`World::get`] does.
    #[inline]
    pub fn get<T: ComponentRef<'w>>(&self) -> Result<T::Ref, ComponentError> {
        get::<T>(self.world, self.entity, self.location)
    }

    /// The context that was passed to the sweep. To use the entity with it, see
    /// [`entity_and_context`](Self::entity_and_context).
    pub fn context(&mut self) -> &mut C {
        self.context
    }

    /// The entity and the context together, for `let (entity, game) = t.entity_and_context();`.
    /// One expression cannot borrow both from `t`.
    pub fn entity_and_context(&mut self) -> (Entity, &mut C) {
        (self.entity, self.context)
    }

    /// Destroys `entity` in a later round of this sweep. Short for `commands().destroy(entity)`.
    pub fn destroy(&mut self, entity: Entity) {
        self.commands().destroy(entity);
    }

    /// Changes that take effect in a later round of this sweep.
    pub fn commands(&mut self) -> &mut Commands<C> {
        (self.typed)(self.requests.split().0)
    }

    /// From a destructor, makes this entity's teardown wait, as [`Engine::hold`](crate::Engine::hold)
    /// does.
    ///
    /// A finalizer or a hook is too late. Its `Hold` holds nothing, and the sweep lists
    /// [`Error::HeldTooLate`](crate::Error::HeldTooLate) among its failures.
    ///
    /// ```
    /// use ebbtide::{Engine, Hold, hecs::World};
    ///
    /// let (mut engine, mut world) = (Engine::<Vec<Hold>>::default(), World::new());
    /// let ship = engine.spawn(&mut world, ());
    /// engine.register_destructor(&mut world, ship, |t| {
    ///     let hold = t.hold();
    ///     t.context().push(hold);
    /// })?;
    ///
    /// let mut explosions = Vec::new();
    /// assert_eq!(engine.destroy_now(&mut world, &mut explosions, ship)?.waiting(), 1);
    /// explosions.clear();
    /// assert_eq!(engine.sweep(&mut world, &mut explosions)?.destroyed(), 1);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    #[track_caller]
    pub fn hold(&mut self) -> Hold {
        self.requests.hold(self.entity, Location::caller())
    }
}

fn origin(forest: &Forest, origins: &dyn Origins, entity: Entity) -> Origin {
    origins.of(&forest[forest.node_of_id(entity.id())])
}

impl<C> fmt::Debug for Teardown<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Teardown").field("entity", &self.entity).finish_non_exhaustive()
    }
}

/// The [`Teardown`] of a [parallel hook](crate::Engine::add_parallel_hook), which has no context.
pub struct ParallelTeardown<'w, C = ()> {
    pub(crate) entity: Entity,
    pub(crate) hierarchy: Hierarchy<'w>,
    pub(crate) origins: &'w dyn Origins,
    pub(crate) commands: &'w mut Commands<C>,
}

impl<'w, C> ParallelTeardown<'w, C> {
    /// The entity being torn down.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.entity
    }

    /// As [`Teardown::root`].
    #[must_use]
    pub fn root(&self) -> Entity {
        origin(self.hierarchy.forest, self.origins, self.entity).root
    }

    /// As [`Teardown::cause`].
    #[must_use]
    pub fn cause(&self) -> Cause {
        origin(self.hierarchy.forest, self.origins, self.entity).cause
    }

    /// The world, which other threads are reading too. Borrow nothing from it mutably: see
    /// [`Engine::add_parallel_query_hook`](crate::Engine::add_parallel_query_hook).
    #[must_use]
    pub fn world(&self) -> &'w World {
        self.hierarchy.world
    }

    /// The hierarchy, dying entities included.
    pub fn hierarchy(&self) -> Hierarchy<'w> {
        self.hierarchy
    }

    /// Changes for a later round. Their order does not depend on the number of threads.
    pub fn commands(&mut self) -> &mut Commands<C> {
        self.commands
    }
}

impl<C> fmt::Debug for ParallelTeardown<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ParallelTeardown").field("entity", &self.entity).finish_non_exhaustive()
    }
}
