//! Snapshots, their files, rollback and transfers.

mod autosaves;
#[path = "../common/mod.rs"]
mod common;
#[cfg(feature = "serde")]
mod files;
mod left_out;
mod links;
mod rollback;
mod snapshots;
mod stage;
mod transfer;
