//! From a key to its registration, its home context and its cached instance.

use std::any::TypeId;
use std::sync::atomic::Ordering;
use std::sync::{Arc, PoisonError};

use super::Context;
use crate::error::Error;
use crate::instance::Handle;
use crate::memo::{self, Question};
use crate::registry::{Entry, Key, Lifespan, Type, fallback_for};
use crate::service::Service;

/// What a key means in a context.
pub(crate) struct Resolution<'c> {
    pub(crate) entry: Arc<Entry>,
    /// Where the instance belongs, and where its dependencies come from.
    pub(crate) home: &'c Context,
    pub(crate) lifespan: Lifespan,
}

impl Resolution<'_> {
    pub(crate) fn cached<T: ?Sized + Send + Sync + 'static>(&self) -> Option<Handle<T>> {
        if self.lifespan != Lifespan::Context {
            return None;
        }
        let erased = Arc::clone(&self.home.cache().get(&self.entry.id)?.1);
        Handle::from_erased(erased)
    }
}

impl Context {
    /// The cached instance that [`Owner::lookup`](crate::Owner::lookup) would return.
    ///
    /// It builds nothing and needs no world, so it works in destructors and on any thread.
    ///
    /// # Errors
    ///
    /// If `T` is unknown, [has no cached instance](Error::NotBuilt), or the context is closed.
    pub fn get<T: Service + ?Sized>(&self) -> Result<Handle<T>, Error> {
        match self.recall() {
            Some(handle) => Ok(handle),
            None => self.existing(Key::Type(Type::of::<T>()), fallback_for::<T>),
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
        self.existing(Key::Name(name), || None)
    }

    fn existing<T: ?Sized + Send + Sync + 'static>(
        &self,
        key: Key<'_>,
        fallback: fn() -> Option<Entry>,
    ) -> Result<Handle<T>, Error> {
        self.find(key, fallback, None)?.map_err(|_| Error::NotBuilt {
            service: key.label().to_owned(),
            context: self.name().to_owned(),
        })
    }

    /// The cached instance, or else what it takes to build one.
    pub(crate) fn find<T: ?Sized + Send + Sync + 'static>(
        &self,
        key: Key<'_>,
        fallback: fn() -> Option<Entry>,
        needed_by: Option<&Entry>,
    ) -> Result<Result<Handle<T>, Resolution<'_>>, Error> {
        let question = self.question::<T>();
        let resolution = self.resolve(key, fallback, needed_by)?;
        resolution.entry.require_signature(Type::of::<T>(), Type::of::<()>())?;
        let Some(handle) = resolution.cached() else { return Ok(Err(resolution)) };
        if matches!(key, Key::Type(_)) {
            memo::remember(question, &handle.erased());
        }
        Ok(Ok(handle))
    }

    /// The quick way to a cached instance that this thread has looked up before.
    #[inline]
    pub(crate) fn recall<T: ?Sized + Send + Sync + 'static>(&self) -> Option<Handle<T>> {
        let handle = Handle::from_erased(memo::recall(self.question::<T>())?)?;
        (!handle.is_disposed() && !self.is_closed()).then_some(handle)
    }

    #[inline]
    fn question<T: ?Sized + 'static>(&self) -> Question {
        let version = self.0.family.version.load(Ordering::Acquire);
        Question { ty: TypeId::of::<T>(), context: self.0.id, version }
    }

    pub(crate) fn resolve(
        &self,
        key: Key<'_>,
        fallback: fn() -> Option<Entry>,
        needed_by: Option<&Entry>,
    ) -> Result<Resolution<'_>, Error> {
        if self.is_closed() {
            return Err(self.closed_to(key.label()));
        }
        let tables = self.0.family.tables.read().unwrap_or_else(PoisonError::into_inner);
        let candidates = tables.candidates(key);
        let within =
            |name: Option<&str>| candidates.iter().find(|it| it.terms.within.as_deref() == name);
        let is_any_named = candidates.iter().any(|entry| entry.terms.within.is_some());
        let nearest = self.outwards().take_while(|_| is_any_named).find_map(|context| {
            within(Some(context.name())).map(|entry| (Arc::clone(entry), context))
        });
        let global = || match candidates {
            [] => fallback().map(Arc::new),
            _ => within(None).cloned(),
        };
        match nearest.or_else(|| Some((global()?, self))) {
            Some((entry, home)) => {
                Ok(Resolution { lifespan: tables.lifespan(&entry), entry, home })
            }
            None => Err(tables.unknown(key, needed_by)),
        }
    }
}
