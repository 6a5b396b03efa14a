//! The feature `hecs-internals`: shortcuts that the compiler cannot check.
//!
//! Four of them read or build a private struct of hecs, and one goes by the addresses of functions.
//! Where a shortcut does not apply, the default build's way serves. None changes a result.
//! docs/architecture.md has what each gains.

mod component_ref;
mod direct_spawn;
mod drop_functions;
mod entity_records;
mod taken_entity;

pub(super) use component_ref::get_shared;
pub(super) use direct_spawn::spawn_directly;
pub(super) use drop_functions::TrivialDrops;
pub(super) use entity_records::EntityRecords;
pub(super) use taken_entity::TakenLayout;
