//! Fast ways into and out of hecs's storage. All of the crate's `unsafe` is in this folder.

#![allow(unsafe_code)]

mod archetypes;
mod cradle;
mod demolition;
mod despawner;
mod drop_glue;
mod eviction;
mod get;
mod holes;
mod lease;
mod loan;
mod locator;
mod parcel;
mod place;
mod reserve;
mod row;
mod scan;
mod spawn;
mod untyped;

pub(crate) use archetypes::ByArchetype;
pub(crate) use cradle::Cradle;
pub(crate) use demolition::{Demolition, Doomed};
pub(crate) use despawner::Despawner;
pub(crate) use get::get;
pub(crate) use lease::{hand_over, read};
pub(crate) use loan::{Loan, Share, is_exclusive};
pub(crate) use locator::Locator;
pub(crate) use parcel::{Parcel, drop_each};
pub(crate) use place::{Place, prefetch};
pub(crate) use reserve::reserve;
pub(crate) use row::Row;
pub(crate) use scan::{Sentence, despawn_all, rows_to_scan};
pub(crate) use spawn::{insert_parts, spawn_with};
