//! `ebbtide-scene`. `tests/model/scenes` takes random games through it too.

#[path = "../common/mod.rs"]
mod common;
#[cfg(feature = "serde")]
mod files;
mod game;
mod prefabs;
#[cfg(feature = "serde")]
mod rapier;
mod replays;
mod resources;
mod selections;
mod stand_ins;
mod streams;
mod worlds;
