//! A declared injection.

use std::borrow::Cow;

use super::entry::Entry;
use super::key::Type;
use super::provider::fallback_for;
use crate::service::Service;

/// An injection that is declared ahead of time, so that
/// [`Registry::validate`](crate::Registry::validate) can check it. The derives write these.
#[derive(Debug, Clone)]
pub struct Dependency {
    pub(super) ty: Type,
    pub(super) source: Source,
}

#[derive(Debug, Clone)]
pub(super) enum Source {
    Type(fn() -> Option<Entry>),
    Name(Cow<'static, str>),
    Implicit(&'static str),
}

impl Dependency {
    /// Declares an [`Owner::lookup`](crate::Owner::lookup).
    #[must_use]
    pub fn on<T: Service + ?Sized>() -> Self {
        Self { ty: Type::of::<T>(), source: Source::Type(fallback_for::<T>) }
    }

    /// Declares an [`Owner::lookup_named`](crate::Owner::lookup_named).
    #[must_use]
    pub fn named<T: ?Sized + 'static>(name: impl Into<Cow<'static, str>>) -> Self {
        Self { ty: Type::of::<T>(), source: Source::Name(name.into()) }
    }

    /// Declares an [`Owner::lookup_implicit`](crate::Owner::lookup_implicit).
    #[must_use]
    pub fn implicit<T: ?Sized + 'static>(property: &'static str) -> Self {
        Self { ty: Type::of::<T>(), source: Source::Implicit(property) }
    }
}
