//! Contexts: the tree of lifespans, and the instances that each one caches.

mod resolve;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, RwLock};
use std::{fmt, iter, mem};

use crate::hash::HashMap;
use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Hierarchy, Name, Report};
pub(crate) use resolve::Resolution;

use crate::error::Error;
use crate::memo::Erased;
use crate::owner::Owner;
use crate::registry::{EntryId, ROOT, Registry, Tables};

/// A span of life that owns the instances built in it: the app, a level, a player, a task.
///
/// This is a cheap, cloneable reference. Dropping it does nothing; a context ends when it
/// [exits](Self::exit), or when its [entity](Self::entity) is destroyed in any other way.
#[derive(Clone)]
pub struct Context(Arc<Node>);

struct Node {
    /// Unique in the process.
    id: u64,
    name: Box<str>,
    entity: OnceLock<Entity>,
    parent: Option<Context>,
    family: Arc<Family>,
    is_exit_deferred: AtomicBool,
    is_closed: AtomicBool,
    cache: Mutex<Cache>,
}

/// The entity and the handle of each context-scoped instance.
type Cache = HashMap<EntryId, (Entity, Erased)>;

/// What a root and the contexts below it have in common.
struct Family {
    tables: RwLock<Arc<Tables>>,
    /// Goes up with each change to `tables`.
    version: AtomicU64,
    /// While this is zero, no context has to ask its ancestors whether they are about to exit.
    deferred_exits: AtomicUsize,
    unnamed: AtomicU64,
}

/// The component that ties a context to its entity, and closes it when the entity goes.
pub(crate) struct Resident(pub(crate) Context);

impl Context {
    /// Opens a context named `root`: one container, with instances of its own. O(1).
    #[must_use]
    #[track_caller]
    pub fn root<C: 'static>(
        engine: &mut Engine<C>,
        world: &mut World,
        registry: &Registry,
    ) -> Self {
        let (version, deferred_exits, unnamed) = Default::default();
        let tables = RwLock::new(Arc::clone(&registry.0));
        let family = Arc::new(Family { tables, version, deferred_exits, unnamed });
        let root = Self::new(ROOT.into(), None, family);
        root.settle(engine.spawn(world, root.parts()));
        root
    }

    /// The context that owns `entity`: the nearest one at or above it. Linear in the distance.
    #[must_use]
    pub fn of(hierarchy: Hierarchy<'_>, entity: Entity) -> Option<Self> {
        let mut line = iter::once(entity).chain(hierarchy.ancestors(entity).ok()?);
        line.find_map(|entity| Some(hierarchy.world().get::<&Resident>(entity).ok()?.0.clone()))
    }

    /// Pairs this context with its engine and world, to look things up and build them. O(1).
    pub fn owner<'a, C: 'static>(
        &'a self,
        engine: &'a mut Engine<C>,
        world: &'a mut World,
    ) -> Owner<'a> {
        Owner::new(engine, world, self)
    }

    /// The name that it was given, or an automatic one such as `#3`, unique under its root.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Its entity. Children that you give it are torn down before its instances. The instances are
    /// its children too, so [`Engine::destroy_children`] disposes them.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.0.entity.get().copied().unwrap_or(Entity::DANGLING)
    }

    /// The context around it, or `None` for a root.
    #[must_use]
    pub fn parent(&self) -> Option<&Self> {
        self.0.parent.as_ref()
    }

    /// Whether its teardown is over. [`Owner::is_open`] tells whether it has begun.
    #[inline]
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.0.is_closed.load(Ordering::Acquire)
    }

    /// Tears the context down at once, with all that it owns, by [`Engine::destroy_now`]. Does
    /// nothing to a closed context. If a [`Hold`](ebbtide::Hold) is in it, the instances are disposed
    /// and a later sweep closes it.
    ///
    /// # Errors
    ///
    /// If a hook or callback panicked. Everything else was still disposed.
    pub fn exit<C: 'static>(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        engine_context: &mut C,
    ) -> Result<Report, Error> {
        Ok(engine.destroy_now(world, engine_context, self.entity())?)
    }

    /// Runs `block` in this context, and [exits](Self::exit) when it returns, fails or panics.
    ///
    /// # Errors
    ///
    /// The block's error if it has one, and otherwise that of the exit.
    ///
    /// # Panics
    ///
    /// If the block does, after the exit.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// # use ebbtide_di::{Context, Error, Registry};
    /// # let (mut engine, mut world) = (Engine::new(), World::new());
    /// let root = Context::root(&mut engine, &mut world, &Registry::new());
    /// let task = root.owner(&mut engine, &mut world).open("task")?;
    /// let step = task.scope(&mut engine, &mut world, &mut (), |task| task.open("step"))?;
    /// assert!(step.is_closed());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn scope<C: 'static, R, E: From<Error>>(
        self,
        engine: &mut Engine<C>,
        world: &mut World,
        engine_context: &mut C,
        block: impl FnOnce(&mut Owner<'_>) -> Result<R, E>,
    ) -> Result<R, E> {
        let outcome = catch_unwind(AssertUnwindSafe(|| block(&mut self.owner(engine, world))));
        let exit = self.exit(engine, world, engine_context);
        let value = outcome.unwrap_or_else(|payload| resume_unwind(payload))?;
        exit?;
        Ok(value)
    }

    /// Leaves the teardown to the engine's sweeps, which can spread it over frames. O(1).
    ///
    /// From now on, nothing new can be built in this context or below it.
    pub fn exit_deferred<C: 'static>(&self, engine: &mut Engine<C>) {
        self.announce_exit();
        engine.destroy_deferred(self.entity());
    }

    /// Like [`exit_deferred`](Self::exit_deferred), for a level: by
    /// [`Engine::destroy_in_background`], so that the game's other cleanup goes first. O(1).
    ///
    /// If a context around it exits meanwhile, its instances still outlast these.
    pub fn exit_in_background<C: 'static>(&self, engine: &mut Engine<C>) {
        self.announce_exit();
        engine.destroy_in_background(self.entity());
    }

    fn announce_exit(&self) {
        if !self.is_closed() && !self.0.is_exit_deferred.swap(true, Ordering::AcqRel) {
            self.0.family.deferred_exits.fetch_add(1, Ordering::AcqRel);
        }
    }

    /// A context below this one. It has no entity until it is `settle`d.
    pub(crate) fn nested(&self, name: Option<&str>) -> Self {
        let family = Arc::clone(&self.0.family);
        let automatic =
            || format!("#{}", family.unnamed.fetch_add(1, Ordering::Relaxed) + 1).into();
        Self::new(name.map_or_else(automatic, Box::from), Some(self.clone()), family)
    }

    fn new(name: Box<str>, parent: Option<Self>, family: Arc<Family>) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let id = NEXT.fetch_add(1, Ordering::Relaxed);
        let (entity, is_exit_deferred, is_closed, cache) = Default::default();
        Self(Arc::new(Node {
            id,
            name,
            entity,
            parent,
            family,
            is_exit_deferred,
            is_closed,
            cache,
        }))
    }

    pub(crate) fn parts(&self) -> (Name, Resident) {
        (Name::new(self.name().to_owned()), Resident(self.clone()))
    }

    pub(crate) fn settle(&self, entity: Entity) {
        self.0.entity.get_or_init(|| entity);
    }

    /// This context, then those around it.
    pub(crate) fn outwards(&self) -> impl Iterator<Item = &Self> {
        iter::successors(Some(self), |context| context.parent())
    }

    pub(crate) fn is_related_to(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0.family, &other.0.family)
    }

    /// Whether this context or one around it has an exit that no sweep may have marked yet.
    pub(crate) fn is_about_to_exit(&self) -> bool {
        self.0.family.deferred_exits.load(Ordering::Acquire) > 0
            && self.outwards().any(|context| context.0.is_exit_deferred.load(Ordering::Acquire))
    }

    /// No user code may run while this is held, so drop what you take out of it afterwards.
    pub(crate) fn cache(&self) -> MutexGuard<'_, Cache> {
        self.0.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn tables(&self) -> Arc<Tables> {
        Arc::clone(&self.0.family.tables.read().unwrap_or_else(PoisonError::into_inner))
    }

    /// Changes the registrations for this root alone. The first change copies the shared maps.
    pub(crate) fn edit_tables(&self, edit: impl FnOnce(&mut Tables)) {
        let family = &self.0.family;
        edit(Arc::make_mut(&mut family.tables.write().unwrap_or_else(PoisonError::into_inner)));
        family.version.fetch_add(1, Ordering::AcqRel);
    }

    #[cold]
    pub(crate) fn closed_to(&self, service: &str) -> Error {
        Error::Closed { service: service.to_owned(), context: self.name().to_owned() }
    }
}

impl Drop for Resident {
    fn drop(&mut self) {
        let node = &self.0.0;
        node.is_closed.store(true, Ordering::Release);
        if node.is_exit_deferred.swap(false, Ordering::AcqRel) {
            node.family.deferred_exits.fetch_sub(1, Ordering::AcqRel);
        }
        let cache = mem::take(&mut *self.0.cache());
        drop(cache);
    }
}

impl Drop for Node {
    /// Lets go of the ancestors in a loop, so that nesting is not limited by the stack.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut node) = next.and_then(|context| Arc::into_inner(context.0)) {
            next = node.parent.take();
        }
    }
}

impl PartialEq for Context {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Context {}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("name", &self.name())
            .field("entity", &self.entity())
            .field("is_closed", &self.is_closed())
            .finish()
    }
}
