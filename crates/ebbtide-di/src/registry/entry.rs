//! A registration, with its types erased.

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::dependency::Dependency;
use super::key::Type;
use crate::error::Error;
use crate::owner::Owner;
use crate::service::Hooks;

/// The name of the outermost context.
pub(crate) const ROOT: &str = "root";

/// How many instances a registration has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Lifespan {
    /// A new one for each lookup. It lives until its last [`Handle`](crate::Handle) is dropped, or
    /// the instance it was injected into is disposed, or its context exits.
    #[default]
    Factory,
    /// One for each context. It lives until that context exits.
    Context,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum EntryId {
    Registered(u64),
    /// An injectable type that resolves to itself.
    Fallback(TypeId),
    /// An object that was made by hand.
    Adopted(TypeId),
}

/// An object that has been through its constructor and hooks.
pub(crate) struct Built<T: ?Sized> {
    pub(crate) value: Arc<T>,
    /// The same object as its implementation, which decides whether there is a disposer.
    pub(crate) hooks: Option<Arc<dyn Hooks>>,
}

/// Its second parameter is an `Option` of the arguments, to take them from.
pub(crate) type Recipe<T> =
    Box<dyn Fn(&mut Owner<'_>, &mut dyn Any) -> Result<Built<T>, Error> + Send + Sync>;

/// All of a registration that does not depend on the type it serves.
pub(crate) struct Terms {
    pub(crate) names: Vec<String>,
    pub(crate) is_also_by_type: bool,
    /// Whether it serves a ready value, which makes it a singleton by default.
    pub(crate) is_value: bool,
    pub(crate) within: Option<String>,
    pub(crate) lifespan: Option<Lifespan>,
    pub(crate) args: Type,
    pub(crate) class: (Arc<dyn Any + Send + Sync>, Type),
    pub(crate) declared: fn() -> Vec<Dependency>,
    pub(crate) also_declared: Vec<Dependency>,
}

pub(crate) struct Entry {
    pub(crate) id: EntryId,
    pub(crate) serves: Type,
    pub(crate) terms: Terms,
    /// A `Recipe` of the type that it serves.
    pub(super) recipe: Box<dyn Any + Send + Sync>,
}

impl Entry {
    pub(crate) fn label(&self) -> &str {
        self.terms.names.first().map_or(self.serves.name, String::as_str)
    }

    pub(crate) fn kind(&self) -> Option<&str> {
        Some(self.terms.names.first()?.split_once(':')?.0)
    }

    pub(super) fn dependencies(&self) -> Vec<Dependency> {
        [(self.terms.declared)(), self.terms.also_declared.clone()].concat()
    }

    /// The named context that it is confined to. Being in `root` confines nothing.
    pub(super) fn confinement(&self) -> Option<&str> {
        self.terms.within.as_deref().filter(|&name| name != ROOT)
    }

    /// Succeeds if it makes a `wanted` from `args`.
    #[inline]
    pub(crate) fn require_signature(&self, wanted: Type, args: Type) -> Result<(), Error> {
        if wanted.id != self.serves.id {
            return Err(self.wrong_type(self.serves, wanted));
        }
        if args.id != self.terms.args.id {
            let (service, expected) = (self.label().to_owned(), self.terms.args.name);
            return Err(Error::WrongArguments { service, expected, given: args.name });
        }
        Ok(())
    }

    pub(crate) fn recipe<T: ?Sized + 'static>(&self) -> Result<&Recipe<T>, Error> {
        self.recipe.downcast_ref().ok_or_else(|| self.wrong_type(self.serves, Type::of::<T>()))
    }

    #[cold]
    pub(crate) fn wrong_type(&self, registered: Type, requested: Type) -> Error {
        let service = self.label().to_owned();
        Error::WrongType { service, registered: registered.name, requested: requested.name }
    }
}
