//! Looking instances up.

use std::any::TypeId;
use std::sync::Arc;

use crate::context::{Context, Resolution};
use crate::error::{Error, Failure};
use crate::instance::Handle;
use crate::memo::{self, Erased, Question};
use crate::owner::{Order, Owner, being_built, note_use};
use crate::provider::Provider;
use crate::registry::{Entry, EntryId, Fallback, Key, Type, kind_of};
use crate::service::{Service, fallback_for};
use crate::traits::Hooks;

enum Plan<'c> {
    /// With the cached instance, or `None` if the service is unknown.
    Done(Option<Erased>),
    Build(Order<'c>),
}

pub(super) struct Wanted<'a> {
    key: Key<'a>,
    fallback: Fallback,
    ty: Type,
}

impl<'a> Wanted<'a> {
    pub(super) fn by_type<T: Service + ?Sized>() -> Self {
        Self { key: Key::Type(Type::of::<T>()), fallback: fallback_for::<T>, ty: Type::of::<T>() }
    }

    pub(super) fn by_name<T: ?Sized + 'static>(name: &'a str) -> Self {
        Self { key: Key::Name(name), fallback: || None, ty: Type::of::<T>() }
    }

    /// What to build for it from `args`, or `None` if it is unknown in `context`.
    pub(super) fn order<'c>(
        &self,
        context: &'c Context,
        args: Type,
    ) -> Result<Option<Order<'c>>, Failure> {
        match (context.resolve(self.key, self.fallback)?, self.key) {
            (Some(resolution), _) => {
                Ok(Some(Order { face: resolution.entry.face(self.ty, args)?, resolution }))
            }
            (None, Key::Name(name)) => Ok(kind_of(name).map(|_| None)?),
            (None, Key::Type(_)) => Ok(None),
        }
    }

    fn remember(&self, question: Question, cached: &Erased) {
        if let Key::Type(_) = self.key {
            memo::remember(question, cached);
        }
    }

    pub(super) fn require<T>(
        &self,
        found: Option<T>,
        context: &Context,
        consumer: Option<&Entry>,
    ) -> Result<T, Error> {
        found.ok_or_else(|| Error::from(context.unknown(self.key, consumer)))
    }
}

impl<'a> Owner<'a> {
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
        if self.client.is_none()
            && self.is_at_home
            && let Some(handle) = self.context.recall()
        {
            return Ok(handle);
        }
        self.instance(&Wanted::by_type::<T>())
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
        self.instance(&Wanted::by_name::<T>(name))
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
        match self.consumer().and_then(|entry| self.context.implicit(entry, property)) {
            Some(name) => self.instance(&Wanted::by_name::<T>(&name)).map(Some),
            None => Ok(None),
        }
    }

    /// Makes this context the owner of an object that was made by hand.
    ///
    /// Its properties are injected and its before-destruction hook will run, but its after-injection
    /// hook does not. It lives as a [factory-scoped](crate::Lifespan::Factory) instance does.
    ///
    /// # Errors
    ///
    /// If an injection fails, or the context is closing.
    #[track_caller]
    pub fn adopt<T: Hooks>(&mut self, object: T) -> Result<Handle<T>, Error> {
        let entry = Provider::by_hand::<T>().into_entry(EntryId::Adopted(TypeId::of::<T>()));
        let resolution =
            Resolution { entry: Arc::new(entry), home: self.context, is_shared: false };
        Ok(Handle::from_erased(self.build(&Order { resolution, face: 0 }, &mut Some(object))?))
    }

    #[inline(never)]
    #[track_caller]
    pub(super) fn instance<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        wanted: &Wanted<'_>,
    ) -> Result<Handle<T>, Error> {
        let found = self.find_or_build(wanted);
        self.accept_required(found, wanted)
    }

    #[track_caller]
    pub(super) fn optional_instance<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        wanted: &Wanted<'_>,
    ) -> Result<Option<Handle<T>>, Error> {
        let found = self.find_or_build(wanted);
        self.accept_optional(found)
    }

    #[track_caller]
    pub(super) fn all_instances<T: ?Sized + Send + Sync + 'static>(
        &mut self,
    ) -> Result<Vec<Handle<T>>, Error> {
        let mut handles = Vec::new();
        for order in self.orders_for_all(Type::of::<T>())? {
            let provided = self.provide(&order);
            handles.push(self.accept(provided)?);
        }
        Ok(handles)
    }

    fn orders_for_all(&self, ty: Type) -> Result<Vec<Order<'a>>, Failure> {
        self.require_own()?;
        let order = |resolution: Resolution<'a>| {
            Ok(Order { face: resolution.entry.face(ty, Type::of::<()>())?, resolution })
        };
        self.context.resolve_all(ty)?.into_iter().map(order).collect()
    }

    /// Constructors recurse through this, so its frame is kept small.
    #[track_caller]
    fn find_or_build(&mut self, wanted: &Wanted<'_>) -> Result<Option<Erased>, Failure> {
        match self.plan(wanted) {
            Ok(Plan::Build(order)) => self.build(&order, &mut Some(())).map(Some),
            Ok(Plan::Done(found)) => Ok(found),
            Err(error) => Err(error),
        }
    }

    fn plan(&self, wanted: &Wanted<'_>) -> Result<Plan<'a>, Failure> {
        self.require_own()?;
        let question = self.context.question(wanted.ty.id);
        let Some(order) = wanted.order(self.context, Type::of::<()>())? else {
            return Ok(Plan::Done(None));
        };
        let Some(cached) = self.cached_or_buildable(&order)? else { return Ok(Plan::Build(order)) };
        // A consumer's lookups never take the quick way.
        if self.client.is_none() {
            wanted.remember(question, &cached);
        }
        Ok(Plan::Done(Some(cached)))
    }

    fn accept_required<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        found: Result<Option<Erased>, Failure>,
        wanted: &Wanted<'_>,
    ) -> Result<Handle<T>, Error> {
        wanted.require(self.accept_optional(found)?, self.context, self.consumer())
    }

    fn accept_optional<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        found: Result<Option<Erased>, Failure>,
    ) -> Result<Option<Handle<T>>, Error> {
        Ok(found.transpose().map(|provided| self.accept(provided)).transpose()?)
    }

    /// Notes that the client depends on it. A new consumer must not get one that is dying.
    pub(super) fn accept<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        provided: Result<Erased, Failure>,
    ) -> Result<Handle<T>, Failure> {
        let handle = Handle::from_erased(provided?);
        if let Some(client) = self.client {
            self.require_alive(handle.record())?;
            note_use(client, &handle, Some(self.world));
            return Ok(handle);
        }
        self.note_use_by_context(&handle);
        Ok(noted(handle))
    }
}

impl Context {
    /// The cached instance that [`Owner::lookup`] would return.
    ///
    /// It builds nothing and needs no world, so it works in destructors and on any thread.
    ///
    /// # Errors
    ///
    /// If `T` is unknown, [has no cached instance](Error::NotBuilt), or the context is closed.
    pub fn get<T: Service + ?Sized>(&self) -> Result<Handle<T>, Error> {
        match self.recall() {
            Some(handle) => Ok(handle),
            None => self.existing(&Wanted::by_type::<T>()),
        }
    }

    /// Like [`get`](Self::get), by `kind:name`.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get), or if the name is malformed or is not a `T`.
    pub fn get_named<T: ?Sized + Send + Sync + 'static>(
        &self,
        name: &str,
    ) -> Result<Handle<T>, Error> {
        self.existing(&Wanted::by_name::<T>(name))
    }

    fn existing<T: ?Sized + Send + Sync + 'static>(
        &self,
        wanted: &Wanted<'_>,
    ) -> Result<Handle<T>, Error> {
        let question = self.question(TypeId::of::<T>());
        let order = wanted.require(wanted.order(self, Type::of::<()>())?, self, None)?;
        let cached = order.resolution.cached(order.face).ok_or_else(|| Error::NotBuilt {
            service: wanted.key.label().to_owned(),
            context: self.name().to_owned(),
        })?;
        // There, a lookup has to note its use the first time.
        if !self.has_patron() {
            wanted.remember(question, &cached);
        }
        Ok(noted(Handle::from_erased(cached)))
    }

    /// The quick way to a cached instance that this thread has looked up before.
    #[inline]
    fn recall<T: ?Sized + Send + Sync + 'static>(&self) -> Option<Handle<T>> {
        let handle = Handle::from_erased(memo::recall(self.question(TypeId::of::<T>()))?);
        (!handle.is_disposed() && !self.is_closed()).then(|| noted(handle))
    }
}

/// A constructor can get a handle without its owner, and uses it all the same.
#[inline]
fn noted<T: ?Sized>(handle: Handle<T>) -> Handle<T> {
    being_built().inspect(|user| note_use(user, &handle, None));
    handle
}
