//! One context, and what it shares with the others under its root.

use std::any::{Any, TypeId};
use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, RwLock, RwLockReadGuard, Weak};
use std::{fmt, iter, mem};

use ebbtide::hecs::{Entity, World};
use ebbtide::{EngineId, Hierarchy, Name, Pinned};

use super::cache::Cache;
use super::uses::{Need, Use, Uses};
use crate::error::{Error, Failure};
use crate::memo::{Erased, Question};
use crate::registry::{ROOT, Tables};

/// A span of life that owns the instances built in it: the app, a level, a player, a task.
///
/// This is a cheap, cloneable reference. Dropping it does nothing; a context ends when it
/// [exits](Self::exit), or when its [entity](Self::entity) is destroyed in any other way.
#[derive(Clone)]
pub struct Context(Arc<Node>);

struct Node {
    /// Unique in the process.
    id: u64,
    name: String,
    entity: OnceLock<Entity>,
    parent: Option<Context>,
    family: Arc<Family>,
    is_exit_deferred: AtomicBool,
    is_closed: AtomicBool,
    cache: Mutex<Cache>,
    /// How many instances it has completed.
    completed: AtomicU64,
    uses: Mutex<Uses>,
    /// Whether an instance has gained a use after it was complete. Until then, newest first suits all.
    has_late_uses: AtomicBool,
    /// What it uses in the contexts around it, if it has a patron.
    ties: Mutex<Ties>,
    /// The registry that it was opened with, until it closes.
    own_tables: Option<Mutex<Option<Arc<Tables>>>>,
    /// The record of the nearest instance that owns it, or owns a context around it. It never changes, so
    /// a context stays safe to unwind past.
    patron: AssertUnwindSafe<Option<Patron>>,
    /// Whether it, or one around it, has `own_tables`.
    sees_own_tables: bool,
}

type Patron = Weak<dyn Any + Send + Sync>;

/// What a root and the contexts below it have in common.
struct Family {
    engine: EngineId,
    tables: RwLock<Arc<Tables>>,
    /// Goes up with each change to `tables`.
    version: AtomicU64,
    /// While this is zero, no context has to ask its ancestors whether they are about to exit.
    deferred_exits: AtomicUsize,
    unnamed: AtomicU64,
}

/// Entries in the uses of contexts, which last as long as this does.
#[derive(Default)]
pub(crate) struct Ties(Vec<(Context, Use)>);

/// The component that ties a context to its entity, and closes it when the entity goes.
pub(crate) struct Resident(pub(crate) Context);

impl Context {
    /// The context that owns `entity`: the nearest one at or above it. Linear in the distance.
    #[must_use]
    pub fn of(hierarchy: Hierarchy<'_>, entity: Entity) -> Option<Self> {
        let mut line = iter::once(entity).chain(hierarchy.ancestors(entity).ok()?);
        line.find_map(|entity| Some(hierarchy.world().get::<&Resident>(entity).ok()?.0.clone()))
    }

    /// The name that it was given, or an automatic one such as `#3`, unique under its root.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Its entity. Children that you give it are torn down before its instances. The instances are
    /// its children too, so [`destroy_children`](ebbtide::Engine::destroy_children) disposes them.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.0.entity.get().copied().unwrap_or(Entity::DANGLING)
    }

    /// The context around it, or `None` for a root.
    #[must_use]
    pub fn parent(&self) -> Option<&Self> {
        self.0.parent.as_ref()
    }

    /// Whether its teardown is over. [`Owner::is_open`](crate::Owner::is_open) tells whether it has begun.
    #[inline]
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.0.is_closed.load(Ordering::Acquire)
    }

    pub(crate) fn announce_exit(&self) {
        if !self.is_closed() && !self.0.is_exit_deferred.swap(true, Ordering::AcqRel) {
            self.0.family.deferred_exits.fetch_add(1, Ordering::AcqRel);
        }
    }

    /// A root. It has no entity until it is `settle`d.
    pub(crate) fn new_root(engine: EngineId, tables: Arc<Tables>) -> Self {
        let (tables, (version, deferred_exits, unnamed)) =
            (RwLock::new(tables), Default::default());
        let family = Arc::new(Family { engine, tables, version, deferred_exits, unnamed });
        Self::new(ROOT.into(), family, None, None, None)
    }

    /// Likewise, a context below this one.
    pub(crate) fn nested(
        &self,
        name: Option<&str>,
        own: Option<Arc<Tables>>,
        patron: Option<Patron>,
    ) -> Self {
        let family = Arc::clone(&self.0.family);
        let automatic = || format!("#{}", family.unnamed.fetch_add(1, Ordering::Relaxed) + 1);
        let (name, patron) =
            (name.map_or_else(automatic, String::from), patron.or_else(|| self.0.patron.0.clone()));
        Self::new(name, family, Some(self.clone()), own, patron)
    }

    fn new(
        name: String,
        family: Arc<Family>,
        parent: Option<Self>,
        own: Option<Arc<Tables>>,
        patron: Option<Patron>,
    ) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(Arc::new(Node {
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            name,
            entity: OnceLock::new(),
            sees_own_tables: own.is_some()
                || parent.as_ref().is_some_and(|it| it.0.sees_own_tables),
            parent,
            family,
            is_exit_deferred: AtomicBool::new(false),
            is_closed: AtomicBool::new(false),
            cache: Mutex::default(),
            completed: AtomicU64::new(0),
            uses: Mutex::default(),
            has_late_uses: AtomicBool::new(false),
            ties: Mutex::default(),
            own_tables: own.map(|own| Mutex::new(Some(own))),
            patron: AssertUnwindSafe(patron),
        }))
    }

    pub(crate) fn id(&self) -> u64 {
        self.0.id
    }

    /// The number of an instance that is now complete. They count from 1.
    pub(crate) fn next_number(&self) -> u64 {
        self.0.completed.fetch_add(1, Ordering::Relaxed) + 1
    }

    pub(crate) fn uses(&self) -> MutexGuard<'_, Uses> {
        lock(&self.0.uses)
    }

    pub(crate) fn has_late_uses(&self) -> bool {
        self.0.has_late_uses.load(Ordering::Relaxed)
    }

    pub(crate) fn note_late_use(&self) {
        self.0.has_late_uses.store(true, Ordering::Relaxed);
    }

    pub(crate) fn ties(&self) -> MutexGuard<'_, Ties> {
        lock(&self.0.ties)
    }

    /// Call once nothing in it has a destructor left to run.
    pub(crate) fn untie(&self) {
        if self.has_patron() {
            *self.ties() = Ties::default();
        }
    }

    pub(crate) fn has_patron(&self) -> bool {
        self.0.patron.is_some()
    }

    pub(crate) fn patron(&self) -> Option<Erased> {
        self.0.patron.as_ref()?.upgrade()
    }

    pub(crate) fn is_on(&self, engine: EngineId) -> bool {
        self.0.family.engine == engine
    }

    /// Whether these are its own. Once it is closed, it is in no world and any will do.
    pub(crate) fn is_at_home(&self, engine: EngineId, world: &mut World) -> bool {
        let mut is_here =
            || world.query_one_mut::<&Resident>(self.entity()).is_ok_and(|it| it.0 == *self);
        self.is_on(engine) && (self.is_closed() || is_here())
    }

    #[inline]
    pub(crate) fn question(&self, ty: TypeId) -> Question {
        let version = self.0.family.version.load(Ordering::Acquire);
        Question { ty, context: self.0.id, version }
    }

    pub(crate) fn parts(&self) -> (Name, Resident, Pinned) {
        (Name::new(self.name().to_owned()), Resident(self.clone()), Pinned)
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
        lock(&self.0.cache)
    }

    /// The root's registrations. No user code may run while this is held.
    pub(crate) fn tables(&self) -> RwLockReadGuard<'_, Arc<Tables>> {
        self.0.family.tables.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// The registries that it and those around it were opened with, innermost first.
    pub(super) fn own_tables(&self) -> impl Iterator<Item = (&Self, Arc<Tables>)> {
        let seeing = self.outwards().take_while(|context| context.0.sees_own_tables);
        seeing.filter_map(|context| Some((context, lock(context.0.own_tables.as_ref()?).clone()?)))
    }

    /// Changes the registrations for this root alone. The first change copies the shared maps.
    pub(crate) fn edit_tables(&self, edit: impl FnOnce(&mut Tables)) {
        let family = &self.0.family;
        edit(Arc::make_mut(&mut family.tables.write().unwrap_or_else(PoisonError::into_inner)));
        family.version.fetch_add(1, Ordering::AcqRel);
    }

    #[cold]
    pub(crate) fn closed_to(&self, service: &str) -> Failure {
        Failure::from(Error::Closed {
            service: service.to_owned(),
            context: self.name().to_owned(),
        })
    }

    /// The engine's refusal of its entity, in the container's terms.
    #[cold]
    pub(crate) fn refused(&self, error: ebbtide::Error) -> Failure {
        Failure::from(match error {
            ebbtide::Error::NotDestroyable(_) => {
                Error::Stranded { context: self.name().to_owned() }
            }
            other => Error::Engine(other),
        })
    }

    #[cold]
    pub(crate) fn not_at_home(&self) -> Failure {
        Failure::from(Error::WrongEngineOrWorld { context: self.name().to_owned() })
    }
}

impl Drop for Resident {
    fn drop(&mut self) {
        let node = &self.0.0;
        node.is_closed.store(true, Ordering::Release);
        if node.is_exit_deferred.swap(false, Ordering::AcqRel) {
            node.family.deferred_exits.fetch_sub(1, Ordering::AcqRel);
        }
        self.0.untie();
        let cache = mem::take(&mut *self.0.cache());
        let own_tables = node.own_tables.as_ref().map(|it| lock(it).take());
        drop((cache, own_tables));
    }
}

impl Ties {
    /// `exists` finds the instances that are over, so that a long-lived user keeps nothing of them.
    pub(crate) fn add(&mut self, context: &Context, new: Use, exists: &dyn Fn(Entity) -> bool) {
        if !context.uses().all.insert(new) {
            return;
        }
        if self.0.len() == self.0.capacity() && !self.0.is_empty() {
            let is_over = |(_, it): &mut (_, Use)| match it.need {
                Need::Instance { entity, .. } => !exists(entity),
                Need::Older(_) | Need::Any => false,
            };
            drop(Self(self.0.extract_if(.., is_over).collect()));
            self.0.reserve(self.0.len());
        }
        self.0.push((context.clone(), new));
    }
}

impl Drop for Ties {
    fn drop(&mut self) {
        self.0.iter().for_each(|(context, it)| _ = context.uses().all.remove(it));
    }
}

/// No user code runs under these locks, so none is left half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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
