//! Snapshots, their files, rollback and transfers.

#[path = "../common/mod.rs"]
mod common;
#[cfg(feature = "serde")]
mod files;
mod rollback;
mod snapshots;
mod stage;
mod transfer;
