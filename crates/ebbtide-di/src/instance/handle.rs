//! The user's side of an instance.

use std::fmt;
use std::sync::Arc;

use ebbtide::Owned;
use ebbtide::hecs::Entity;

use super::record::Record;
use crate::context::Context;
use crate::error::Error;
use crate::memo::Erased;

/// A shared reference to an instance. It is cloneable, `Send` and `Sync`; every method is O(1).
///
/// A [factory-scoped](crate::Lifespan::Factory) instance is disposed at the next sweep after its
/// last handle is dropped. No handle keeps an instance from being disposed with its context; it
/// keeps only the memory, so the object's `Drop` waits for the last handle. As with `Arc`, two objects
/// that hold each other's handles are never freed, unless one lets go in its before-destruction hook.
#[must_use = "a factory-scoped instance is disposed when its last handle is dropped"]
pub struct Handle<T: ?Sized>(Arc<Held<T>>);

struct Held<T: ?Sized> {
    value: Arc<T>,
    record: Arc<Record>,
    claim: Option<Owned>,
}

impl<T: ?Sized> Handle<T> {
    /// The object.
    ///
    /// # Errors
    ///
    /// If the instance [is disposed](Self::is_disposed).
    #[inline]
    pub fn get(&self) -> Result<&T, Error> {
        if self.is_disposed() {
            Err(Error::from(self.0.record.disposed()))
        } else {
            Ok(&self.0.value)
        }
    }

    /// Whether its teardown has got past its before-destruction hooks, and it does not
    /// [linger](crate::Owner::on_behalf_of).
    #[inline]
    #[must_use]
    pub fn is_disposed(&self) -> bool {
        self.0.record.is_disposed()
    }

    /// The instance's entity. Destroying it disposes the instance. Its destructors and children run
    /// after the instance's hooks, and before its dependencies'. Don't move it: its place is what
    /// ties it to its context.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.0.record.entity
    }

    /// The context that owns the instance.
    #[must_use]
    pub fn context(&self) -> &Context {
        &self.0.record.context
    }

    /// Whether it goes with its last handle.
    pub(crate) fn is_factory_scoped(&self) -> bool {
        self.0.claim.is_some()
    }

    pub(crate) fn record(&self) -> &Arc<Record> {
        &self.0.record
    }
}

impl<T: ?Sized + Send + Sync + 'static> Handle<T> {
    pub(crate) fn erased(value: Arc<T>, record: Arc<Record>, claim: Option<Owned>) -> Erased {
        Arc::new(Held { value, record, claim })
    }

    #[inline]
    pub(crate) fn from_erased(erased: Erased) -> Self {
        Self(erased.downcast().unwrap_or_else(|_| unreachable!("it was made for this type")))
    }
}

impl<T: ?Sized> Clone for Handle<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// Handles are equal if they refer to the same instance.
impl<T: ?Sized> PartialEq for Handle<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> Eq for Handle<T> {}

impl<T: ?Sized> fmt::Debug for Handle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Handle")
            .field("service", &self.0.record.entry.label())
            .field("entity", &self.entity())
            .field("is_disposed", &self.is_disposed())
            .finish()
    }
}
