//! Libraries of prefabs. `tests/model/prefabs` takes random ones through random edits.
#![cfg(feature = "serde")]

#[path = "../common/mod.rs"]
mod common;
mod folders;
mod game;
mod identity;
mod links;
mod mistakes;
mod nesting;
mod origins;
mod rapier;
mod reloading;
mod untouched;
#[cfg(feature = "watch")]
mod watching;
mod writing;
