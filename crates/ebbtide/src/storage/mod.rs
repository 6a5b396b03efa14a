//! Getting in and out of hecs's storage. It knows nothing of destroyables.
//!
//! All of the crate's `unsafe` is in this folder. It calls and implements traits that hecs hides from
//! its docs, and tests/engine/hecs_assumptions.rs guards each behaviour that it relies on. Only `internals`
//! goes beyond what the compiler checks.

#![allow(unsafe_code)]

mod archetype_map;
mod borrow;
mod bulk_despawn;
mod column;
mod drop_plan;
mod guarded;
#[cfg(feature = "hecs-internals")]
mod internals;
mod joined;
mod joined_types;
mod location;
mod locator;
mod owned_bundle;
mod parallel_query;
mod reserved;
mod retired_world;
mod row;
mod row_removal;
mod row_runs;
mod row_writer;
mod rows;
mod selection;
mod shape_writer;
mod spawn;
mod table;
mod type_list;
mod untyped;

pub(crate) use archetype_map::ArchetypeMap;
pub(crate) use borrow::{get, read, read_own};
pub(crate) use bulk_despawn::{BulkDespawn, Despawner};
pub(crate) use column::{Column, prefetch, rows_with};
pub(crate) use drop_plan::DropKind;
pub(crate) use joined::{has_static_types, repeats_a_type};
pub(crate) use joined_types::JoinedTypes;
pub(crate) use location::Location;
pub use location::is_misplaced;
pub(crate) use owned_bundle::{OwnedBundle, drop_each};
pub(crate) use parallel_query::{ParallelQuery, QueryChunk, is_exclusive};
pub use reserved::reserved_entities;
pub use retired_world::RetiredWorld;
pub(crate) use row::{Row, RowCursor};
pub(crate) use row_runs::{RowList, RowRun};
pub(crate) use row_writer::RowWriter;
pub use shape_writer::Slots;
pub(crate) use shape_writer::{ShapeWriter, TypeSet};
pub(crate) use spawn::spawn_joined;
pub(crate) use type_list::reserve;
