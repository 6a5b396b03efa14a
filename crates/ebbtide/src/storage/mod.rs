//! Fast ways into and out of hecs's storage. All of the crate's `unsafe` is in this folder.

#![allow(unsafe_code)]

mod archetypes;
mod demolition;
mod drop_glue;
mod lease;
mod loan;
mod place;
mod row;
mod spawn;
mod untyped;

pub(crate) use archetypes::ByArchetype;
pub(crate) use demolition::{Demolition, Despawner};
pub(crate) use lease::read;
pub(crate) use loan::{Loan, Share, is_exclusive};
pub(crate) use place::{Place, prefetch};
pub(crate) use row::Row;
pub(crate) use spawn::{reserve_for, spawn_with};
