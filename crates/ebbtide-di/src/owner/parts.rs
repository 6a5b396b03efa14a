//! The owner: what it is made of, and the checks that all its work begins with.

use std::any::type_name;
use std::fmt;
use std::sync::Arc;

use ebbtide::Engine;
use ebbtide::hecs::{Entity, World};

use super::stack::under_construction;
use crate::context::Context;
use crate::error::{Error, Failure};
use crate::host::Host;
use crate::instance::{Instance, Record};
use crate::registry::Entry;

/// A [`Context`] with the engine and the world in hand: what looks up and builds. Get one from
/// [`Context::owner`]; a constructor is given one.
///
/// Building an instance spawns one entity. Finding a cached one is O(1), plus the climb to its
/// context if it is registered [within](crate::Provider::within) one. A repeated lookup by type
/// usually skips the climb.
pub struct Owner<'a> {
    pub(crate) engine: &'a mut dyn Host,
    pub(crate) world: &'a mut World,
    pub(crate) context: &'a Context,
    /// The instance that it works for: the one under construction, or that of `on_behalf_of`.
    pub(crate) client: Option<&'a Arc<Record>>,
    /// Whether it is the latter, so that the client owns the contexts that it opens.
    pub(crate) is_on_behalf: bool,
    /// Whether the engine and the world are those of the context.
    pub(crate) is_at_home: bool,
}

impl<'a> Owner<'a> {
    #[inline]
    pub(crate) fn new(
        engine: &'a mut dyn Host,
        world: &'a mut World,
        context: &'a Context,
    ) -> Self {
        let is_at_home = context.is_at_home(engine.id(), world);
        Self { engine, world, context, client: None, is_on_behalf: false, is_at_home }
    }

    /// The owner for the constructor of `record`.
    pub(super) fn building<'b>(&'b mut self, record: &'b Arc<Record>) -> Owner<'b> {
        let (engine, world, context) = (&mut *self.engine, &mut *self.world, &record.context);
        Owner {
            engine,
            world,
            context,
            client: Some(record),
            is_on_behalf: false,
            is_at_home: true,
        }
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
        self.client.map_or_else(|| self.context.entity(), |record| record.entity)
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
        self.require_own()?;
        self.lodge_the_unfinished();
        let (engine, actual) = self.engine.as_any();
        let wrong = Error::WrongEngineContext { actual, requested: type_name::<C>() };
        Ok((engine.downcast_mut().ok_or(wrong)?, self.world))
    }

    /// An owner for another context on the same engine. O(1).
    pub fn for_context<'b>(&'b mut self, context: &'b Context) -> Owner<'b> {
        Owner::new(self.engine, self.world, context)
    }

    /// Runs `f` with an owner that works for the instance on the entity `instance`, in its context.
    ///
    /// The instance owns the contexts that `f` opens, and the factory-scoped instances that it looks up
    /// or creates there. They are usable in the instance's before-destruction hook and go after it, and
    /// what they depend on goes after them, unless that is the instance or depends on it.
    ///
    /// An instance that has to go before one of its users *lingers*: it stays usable after its hooks. So a
    /// widget's hook can still use its menu, and what is in an owned context every service around it.
    ///
    /// # Errors
    ///
    /// That of `f`, or if `instance` is [not an instance's entity](Error::NotAnInstance) or is dying.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// # use ebbtide_di::{Context, Foreign, Registry};
    /// # let (mut engine, mut world) = (Engine::new(), World::new());
    /// # let root = Context::root(&mut engine, &mut world, &Registry::new());
    /// let mut owner = root.owner(&mut engine, &mut world);
    /// let menu = owner.adopt(Foreign("menu"))?;
    /// let page = owner.on_behalf_of(menu.entity(), |menu| menu.open("page"))?;
    ///
    /// drop(menu);
    /// engine.sweep(&mut world, &mut ())?;
    /// assert!(page.is_closed());
    /// # Ok::<(), ebbtide_di::Error>(())
    /// ```
    pub fn on_behalf_of<R, E: From<Error>>(
        &mut self,
        instance: Entity,
        f: impl FnOnce(&mut Owner<'_>) -> Result<R, E>,
    ) -> Result<R, E> {
        let record = self.record_of(instance).map_err(Error::from)?;
        self.expect_late_uses(&record.context);
        f(&mut Owner { is_on_behalf: true, ..self.building(&record) })
    }

    fn record_of(&mut self, entity: Entity) -> Result<Arc<Record>, Failure> {
        self.require_own()?;
        let record =
            self.world.query_one_mut::<&Instance>(entity).ok().and_then(|it| it.record.clone());
        let record = record.ok_or(Error::NotAnInstance(entity))?;
        self.require_alive(&record).map(|()| record)
    }

    pub(crate) fn consumer(&self) -> Option<&'a Entry> {
        self.client.map(|record| &*record.entry)
    }

    #[inline]
    pub(crate) fn require_own(&self) -> Result<(), Failure> {
        if self.is_at_home { Ok(()) } else { Err(self.context.not_at_home()) }
    }

    pub(crate) fn require_open(&self, context: &Context, service: &str) -> Result<(), Failure> {
        self.require_own()?;
        let is_over = context.is_closed() || context.is_about_to_exit();
        let is_destroying = || self.engine.is_destroying(self.world, context.entity());
        if is_over || is_destroying().map_err(|error| context.refused(error))? {
            return Err(context.closed_to(service));
        }
        Ok(())
    }

    pub(crate) fn require_alive(&self, record: &Record) -> Result<(), Failure> {
        if record.is_disposed() || self.engine.is_destroying(self.world, record.entity)? {
            return Err(record.disposed());
        }
        Ok(())
    }

    /// With the engine, user code can exit a context. What is half built has to be inside it by then.
    fn lodge_the_unfinished(&mut self) {
        for record in under_construction() {
            if record.context.is_on(self.engine.id()) && !record.state().is_lodged {
                let lodged = self.engine.attach(self.world, record.parent, record.entity);
                record.state().is_lodged = lodged.is_ok();
            }
        }
    }
}

impl fmt::Debug for Owner<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Owner").field("context", self.context).finish_non_exhaustive()
    }
}
