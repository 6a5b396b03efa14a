//! What a service is found by.

use std::any::{TypeId, type_name};

use crate::error::Error;

/// A type, with its name for messages.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Type {
    pub(crate) id: TypeId,
    pub(crate) name: &'static str,
}

impl Type {
    #[inline]
    pub(crate) fn of<T: ?Sized + 'static>() -> Self {
        Self { id: TypeId::of::<T>(), name: type_name::<T>() }
    }
}

impl PartialEq for Type {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Key<'a> {
    Type(Type),
    Name(&'a str),
}

impl<'a> Key<'a> {
    pub(crate) fn label(self) -> &'a str {
        match self {
            Self::Type(ty) => ty.name,
            Self::Name(name) => name,
        }
    }
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && !text.contains(|c: char| c == ':' || c.is_whitespace() || c.is_control())
}

/// The kind of a well-formed `kind:name`.
pub(crate) fn kind_of(name: &str) -> Result<&str, Error> {
    match name.split_once(':') {
        Some((kind, rest)) if is_word(kind) && is_word(rest) => Ok(kind),
        _ => Err(Error::MalformedName(name.to_owned())),
    }
}

pub(super) fn require_kind(kind: &str) -> Result<(), Error> {
    if is_word(kind) { Ok(()) } else { Err(Error::MalformedKind(kind.to_owned())) }
}

/// Names that start with `#` are for automatic ones.
pub(crate) fn require_context_name(name: &str) -> Result<(), Error> {
    if name.is_empty() || name.starts_with('#') {
        return Err(Error::ReservedContextName(name.to_owned()));
    }
    Ok(())
}
