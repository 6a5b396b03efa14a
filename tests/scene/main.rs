//! `ebbtide-scene`. The model in `tests/model/replay.rs` takes random games through it too.

#[path = "../common/mod.rs"]
mod common;
#[cfg(feature = "serde")]
mod files;
mod game;
mod prefabs;
mod streams;
mod worlds;
