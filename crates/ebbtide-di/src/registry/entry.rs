//! A registration, with its types erased.

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::key::{Key, Type};
use crate::error::{Error, Failure};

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
    /// One, in `root` unless the registration is [within](crate::Provider::within) another context.
    Singleton,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum EntryId {
    Registered(u64),
    /// An injectable type that resolves to itself.
    Fallback(TypeId),
    /// An object that was made by hand.
    Adopted(TypeId),
}

impl EntryId {
    #[inline]
    pub(crate) fn number(self) -> Option<u64> {
        if let Self::Registered(number) = self { Some(number) } else { None }
    }
}

/// What a type resolves to when nothing is registered.
pub(crate) type Fallback = fn() -> Option<Entry>;

/// A further type that a registration's instances serve as.
#[derive(Clone, Copy)]
pub(crate) struct Face {
    pub(crate) ty: Type,
    /// Whether it is one of many, and so replaces nothing.
    pub(crate) is_listed: bool,
}

/// All of a registration that does not depend on the type it serves.
pub(crate) struct Terms {
    pub(crate) names: Vec<String>,
    pub(crate) is_also_by_type: bool,
    pub(crate) faces: Vec<Face>,
    /// Whether it serves a ready value, which makes it a singleton by default.
    pub(crate) is_value: bool,
    pub(crate) is_eager: bool,
    /// Whether it only stands for what contexts will be opened with.
    pub(crate) is_given: bool,
    pub(crate) within: Option<String>,
    /// The id of the context of that name whose owner registered it, if one did.
    pub(crate) through: Option<u64>,
    pub(crate) lifespan: Option<Lifespan>,
    pub(crate) args: Type,
    /// Whether the arguments could hold a handle. A type with nothing to drop cannot.
    pub(crate) may_take_handles: bool,
    pub(crate) class: (Arc<dyn Any + Send + Sync>, Type),
    pub(crate) declared: fn() -> Vec<Dependency>,
    pub(crate) also_declared: Vec<Dependency>,
}

pub(crate) struct Entry {
    pub(crate) id: EntryId,
    pub(crate) serves: Type,
    pub(crate) terms: Terms,
    /// The owner's `Recipe`. This is the one seam between the two.
    pub(crate) recipe: Box<dyn Any + Send + Sync>,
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
    pub(crate) fn confinement(&self) -> Option<&str> {
        self.terms.within.as_deref().filter(|&name| name != ROOT)
    }

    /// Whether its instances belong to the root, given the lifespan that it has.
    pub(crate) fn is_rooted(&self, lifespan: Lifespan) -> bool {
        self.terms.within.as_deref().map_or(lifespan == Lifespan::Singleton, |name| name == ROOT)
    }

    /// The keys that it stands or falls with.
    pub(crate) fn own_keys(&self) -> impl Iterator<Item = Key<'_>> {
        let Terms { names, faces, is_also_by_type, .. } = &self.terms;
        let is_listed = faces.iter().any(|face| face.is_listed && face.ty.id == self.serves.id);
        let is_by_type = *is_also_by_type || (names.is_empty() && !is_listed);
        names.iter().map(|name| Key::Name(name)).chain(is_by_type.then_some(Key::Type(self.serves)))
    }

    /// Those, and the other types that a lookup finds it by.
    pub(super) fn keys(&self) -> impl Iterator<Item = Key<'_>> {
        let single = self.terms.faces.iter().filter(|face| !face.is_listed);
        self.own_keys().chain(single.map(|face| Key::Type(face.ty)))
    }

    /// If it makes a `wanted` from `args`: 0 for the type that it serves, or from 1 for its faces.
    #[inline]
    pub(crate) fn face(&self, wanted: Type, args: Type) -> Result<usize, Failure> {
        let mut types = [self.serves].into_iter().chain(self.terms.faces.iter().map(|it| it.ty));
        match types.position(|ty| ty.id == wanted.id) {
            Some(face) if args.id == self.terms.args.id => Ok(face),
            Some(_) => Err(self.wrong_arguments(args)),
            None => Err(self.wrong_type(self.serves, wanted)),
        }
    }

    #[cold]
    fn wrong_arguments(&self, given: Type) -> Failure {
        let (service, expected) = (self.label().to_owned(), self.terms.args.name);
        Failure::from(Error::WrongArguments { service, expected, given: given.name })
    }

    #[cold]
    pub(crate) fn wrong_type(&self, registered: Type, requested: Type) -> Failure {
        let service = self.label().to_owned();
        Failure::from(Error::WrongType {
            service,
            registered: registered.name,
            requested: requested.name,
        })
    }
}

/// An injection that is declared ahead of time, so that
/// [`Registry::validate`](crate::Registry::validate) can check it. The derives write these.
#[derive(Debug, Clone)]
pub struct Dependency {
    pub(crate) ty: Type,
    pub(crate) source: Source,
    pub(crate) form: Form,
    pub(crate) is_optional: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum Source {
    Type(Fallback),
    Name(std::borrow::Cow<'static, str>),
    Implicit(&'static str),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Form {
    Instance,
    All,
    /// With the type of its arguments.
    Factory(Type),
    Context,
}
