//! The registry, and its rules for whole kinds.

use std::fmt;
use std::sync::Arc;

use super::entry::Lifespan;
use super::key::{kind_of, require_kind};
use super::tables::{Kind, Tables};
use super::validate;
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

    /// Sets the lifespan for members of `kind` that don't set their own.
    ///
    /// # Errors
    ///
    /// If `kind` is malformed.
    pub fn default_lifespan(&mut self, kind: &str, lifespan: Lifespan) -> Result<&mut Self, Error> {
        require_kind(kind)?;
        self.kind_mut(kind).lifespan = Some(lifespan);
        Ok(self)
    }

    /// Gives the service `name` to every member of `kind` that has an implicit `property`.
    ///
    /// # Errors
    ///
    /// If `kind` or `name` is malformed.
    pub fn inject(&mut self, kind: &str, property: &str, name: &str) -> Result<&mut Self, Error> {
        require_kind(kind).and(kind_of(name))?;
        self.kind_mut(kind).injections.insert(property.to_owned(), name.to_owned());
        Ok(self)
    }

    fn kind_mut(&mut self, kind: &str) -> &mut Kind {
        Arc::make_mut(&mut self.0).kinds.entry(kind.to_owned()).or_default()
    }

    /// Checks the declared injections of every registration, and builds nothing. Linear in their
    /// number, for each context name.
    ///
    /// How contexts will nest is not known yet, so a dependency that is registered only within some
    /// named context passes, unless it is needed from `root`, and a cycle counts only if no nesting avoids it. Declare what contexts will be
    /// [opened with](crate::Owner::open_with) by [`Provider::given`](crate::Provider::given).
    /// The registry is taken for a root's: one for `open_with` may need what this cannot see.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`], with each dependency that is missing, mistyped, cyclic or too deep,
    /// each implicit injection that no member of its kind takes, and each rule for a kind that has no
    /// members and is spelled much like one that has.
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
