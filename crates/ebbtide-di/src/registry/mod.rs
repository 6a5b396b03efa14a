//! What can be built, and under which names.

mod dependency;
mod entry;
mod key;
mod provider;
mod tables;
mod validate;

use std::fmt;
use std::sync::Arc;

pub use dependency::Dependency;
pub use entry::Lifespan;
pub(crate) use entry::{Built, Entry, EntryId, ROOT};
pub(crate) use key::{Key, Type, require_context_name};
use key::{kind_of, require_kind};
pub use provider::Provider;
pub(crate) use provider::fallback_for;
pub(crate) use tables::{Tables, prepare};

use crate::error::Error;

/// What can be built: registrations, and rules for whole kinds.
///
/// Any number of [root contexts](crate::Context::root) can share one registry. They share its
/// factories and never an instance. Each sees the registry as it was when that root was made; after
/// that, change it through [`Owner::register`](crate::Owner::register). Cloning is O(1).
#[derive(Clone, Default)]
pub struct Registry(pub(crate) Arc<Tables>);

impl Registry {
    /// An empty registry. [`Injectable`](crate::Injectable) types resolve even so.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `provider`. One that is found by the same name or type in the same context is replaced,
    /// under all its names. For this, global and within `root` are the same, since both apply everywhere.
    ///
    /// # Errors
    ///
    /// If a name is malformed.
    pub fn register<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        provider: Provider<T>,
    ) -> Result<&mut Self, Error> {
        let entry = prepare(provider)?;
        Arc::make_mut(&mut self.0).insert(&entry);
        Ok(self)
    }

    /// Sets the lifespan for members of `kind` that don't set their own.
    ///
    /// # Errors
    ///
    /// If `kind` is malformed.
    pub fn default_lifespan(&mut self, kind: &str, lifespan: Lifespan) -> Result<&mut Self, Error> {
        require_kind(kind)?;
        Arc::make_mut(&mut self.0).kind_mut(kind).lifespan = lifespan;
        Ok(self)
    }

    /// Gives the service `name` to every member of `kind` that has an implicit `property`.
    ///
    /// # Errors
    ///
    /// If `kind` or `name` is malformed.
    pub fn inject(&mut self, kind: &str, property: &str, name: &str) -> Result<&mut Self, Error> {
        require_kind(kind).and(kind_of(name))?;
        let injections = &mut Arc::make_mut(&mut self.0).kind_mut(kind).injections;
        injections.insert(property.to_owned(), name.to_owned());
        Ok(self)
    }

    /// Checks the declared injections of every registration, and builds nothing. Linear in their
    /// number, for each context name.
    ///
    /// How contexts will nest is not known yet, so a dependency that is registered only within some
    /// named context passes, unless it is needed from `root`.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`], with each dependency that is missing, mistyped, cyclic or too deep, and
    /// each implicit injection that no member of its kind takes.
    pub fn validate(&self) -> Result<(), Error> {
        let problems = validate::problems(&self.0);
        if problems.is_empty() { Ok(()) } else { Err(Error::Invalid(problems)) }
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.entries().into_iter().map(|entry| entry.label())).finish()
    }
}
