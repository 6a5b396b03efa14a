//! Fast ways into and out of hecs's storage. All of the crate's `unsafe` is in this folder.

#![allow(unsafe_code)]

mod archetype;
mod despawn;
mod lookup;
mod spawn;

pub(crate) use archetype::ArchetypeOf;
pub(crate) use despawn::Despawner;
pub(crate) use lookup::{Lookup, Reader, Rows, break_even};
pub(crate) use spawn::spawn_with;
