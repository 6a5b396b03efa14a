//! What can be built, and under which names. How it is built is opaque here.

mod entry;
mod key;
mod rules;
mod shelf;
mod tables;
mod validate;

pub use entry::{Dependency, Lifespan};
pub(crate) use entry::{Entry, EntryId, Face, Fallback, Form, ROOT, Source, Terms};
pub(crate) use key::{Key, Type, kind_of, require_context_name};
pub use rules::Registry;
pub(crate) use shelf::Shelf;
pub(crate) use tables::{Group, Tables};
