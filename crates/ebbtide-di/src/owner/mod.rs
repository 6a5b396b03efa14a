//! The working front of the container.

mod build;
mod factory;
mod open;
mod register;
mod stack;

use std::any::type_name;
use std::fmt;

use ebbtide::Engine;
use ebbtide::hecs::{Entity, World};
pub use factory::FactoryHandle;

use crate::context::Context;
use crate::error::Error;
use crate::host::Host;
use crate::instance::{Handle, Record};
use crate::registry::{Entry, Key, Type, fallback_for};
use crate::service::Service;

/// A [`Context`] with the engine and the world in hand: what looks up and builds. Get one from
/// [`Context::owner`]; a constructor is given one.
///
/// Building an instance spawns one entity. Finding a cached one is O(1), plus the climb to its
/// context if it is registered [within](crate::Provider::within) one. A repeated lookup by type
/// usually skips the climb.
pub struct Owner<'a> {
    engine: &'a mut dyn Host,
    world: &'a mut World,
    context: &'a Context,
    /// The instance under construction.
    building: Option<&'a Record>,
}

impl<'a> Owner<'a> {
    pub(crate) fn new(
        engine: &'a mut dyn Host,
        world: &'a mut World,
        context: &'a Context,
    ) -> Self {
        Self { engine, world, context, building: None }
    }

    /// The instance of `T` for this context, built now if its lifespan asks for that.
    ///
    /// # Errors
    ///
    /// If `T` or a dependency is unknown, needs arguments, is part of a cycle or fails to build, or
    /// if it would be built in a context that is closing. Nothing is then cached for `T`, and the
    /// next sweep tears down what was made only for it.
    #[inline]
    #[track_caller]
    pub fn lookup<T: Service + ?Sized>(&mut self) -> Result<Handle<T>, Error> {
        // A new consumer needs the slower check that its dependency is not dying.
        if self.building.is_none()
            && let Some(handle) = self.context.recall()
        {
            return Ok(handle);
        }
        self.find_or_build(Key::Type(Type::of::<T>()), fallback_for::<T>)
    }

    /// Like [`lookup`](Self::lookup), by `kind:name`.
    ///
    /// # Errors
    ///
    /// As [`lookup`](Self::lookup), or if the name is malformed or is not a `T`.
    #[track_caller]
    pub fn lookup_named<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        name: &str,
    ) -> Result<Handle<T>, Error> {
        self.find_or_build(Key::Name(name), || None)
    }

    /// What [`Registry::inject`](crate::Registry::inject) assigns to `property` for the kind of the
    /// instance under construction, or `None` if there is no such rule.
    ///
    /// # Errors
    ///
    /// As [`lookup_named`](Self::lookup_named).
    pub fn lookup_implicit<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        property: &str,
    ) -> Result<Option<Handle<T>>, Error> {
        let tables = self.context.tables();
        let name = self.consumer().and_then(|entry| tables.implicit(entry, property));
        name.map(|name| self.lookup_named(name)).transpose()
    }

    /// The context. In a constructor, that is the one the instance will belong to.
    #[must_use]
    pub fn context(&self) -> &'a Context {
        self.context
    }

    /// Whether new instances can be built here, which ends as soon as an exit is asked for. O(1).
    #[must_use]
    pub fn is_open(&self) -> bool {
        self.require_open(self.context, "").is_ok()
    }

    /// In a constructor or hook, the entity of the instance; otherwise that of the context.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.building.map_or_else(|| self.context.entity(), |record| record.entity)
    }

    /// The world.
    pub fn world(&mut self) -> &mut World {
        self.world
    }

    /// The engine and the world, to give [`entity`](Self::entity) children and destructors.
    ///
    /// # Errors
    ///
    /// If the engine is not an `Engine<C>`.
    pub fn engine<C: 'static>(&mut self) -> Result<(&mut Engine<C>, &mut World), Error> {
        let (engine, actual) = self.engine.as_any();
        let wrong = Error::WrongEngineContext { actual, requested: type_name::<C>() };
        Ok((engine.downcast_mut().ok_or(wrong)?, self.world))
    }

    /// An owner for another context on the same engine. O(1).
    pub fn for_context<'b>(&'b mut self, context: &'b Context) -> Owner<'b> {
        Owner::new(self.engine, self.world, context)
    }

    fn consumer(&self) -> Option<&'a Entry> {
        self.building.map(|record| &*record.entry)
    }

    #[inline(never)]
    #[track_caller]
    fn find_or_build<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        key: Key<'_>,
        fallback: fn() -> Option<Entry>,
    ) -> Result<Handle<T>, Error> {
        match self.context.find(key, fallback, self.consumer())? {
            Ok(cached)
                if self.building.is_some()
                    && self.engine.is_destroying(self.world, cached.entity())? =>
            {
                Err(cached.disposed())
            }
            Ok(cached) => Ok(cached),
            Err(missing) => self.build_looked_up(&missing),
        }
    }
}

impl fmt::Debug for Owner<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Owner").field("context", self.context).finish_non_exhaustive()
    }
}
