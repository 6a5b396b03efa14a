//! `ebbtide-scene`. `tests/model/scenes` takes random games through it too.

#[path = "../common/mod.rs"]
mod common;
mod compact;
#[cfg(feature = "serde")]
mod data_model;
#[cfg(feature = "serde")]
mod disk;
#[cfg(feature = "serde")]
mod files;
#[cfg(feature = "serde")]
mod fixtures;
mod game;
#[cfg(feature = "serde")]
mod limits;
#[cfg(feature = "serde")]
mod link_files;
mod links;
mod many;
#[cfg(feature = "serde")]
mod mods;
#[cfg(feature = "serde")]
mod other_formats;
mod prefabs;
#[cfg(feature = "serde")]
mod rapier;
#[cfg(feature = "serde")]
mod references;
mod replays;
mod resources;
#[cfg(feature = "serde")]
mod saves;
mod selections;
mod stand_ins;
mod streams;
#[cfg(feature = "serde")]
mod typed;
#[cfg(feature = "serde")]
mod updates;
#[cfg(feature = "serde")]
mod values;
mod worlds;
