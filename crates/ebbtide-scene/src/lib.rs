//! Prefabs, saves, rollback and streaming for [`ebbtide`], from one list of components.
//!
//! A [`Schema`] lists the components of a game. It captures a [`Scene`], which is one of two things:
//!
//! | Captured with | It is | Use it with |
//! | --- | --- | --- |
//! | [`Schema::capture_tree`], [`capture_trees`](Schema::capture_trees) | A prefab, a level or a selection | [`Scene::spawn`], or [`Scene::stream`] over several frames |
//! | [`Schema::capture`] | A save or a checkpoint | [`Scene::restore`] |
//!
//! A component that the schema does not know is an error, so none is lost by accident. One that cannot be
//! cloned, such as a physics body, is a [`Resource`].
//!
//! ```
//! use ebbtide::{Engine, hecs::World};
//! use ebbtide_scene::Schema;
//!
//! #[derive(Clone)]
//! struct Health(u32);
//!
//! let mut schema = Schema::new();
//! schema.add::<Health>();
//!
//! let (mut engine, mut world) = (Engine::new(), World::new());
//! let ship = engine.spawn(&mut world, (Health(9),));
//! engine.spawn_child(&mut world, ship, (Health(1),))?;
//! let checkpoint = schema.capture(&engine, &world, &())?;
//!
//! let prefab = schema.capture_tree(&engine, &world, &(), ship)?;
//! prefab.spawn(&mut engine, &mut world, &mut ())?;
//! assert_eq!(world.len(), 4);
//!
//! checkpoint.restore(&mut engine, &mut world, &mut ())?;
//! assert_eq!(world.len(), 2);
//! # Ok::<(), ebbtide_scene::Error>(())
//! ```
//!
//! With the default features, [`Scene::save`] and [`Schema::load`] take a scene to a file and back, and a
//! [`Library`] holds prefab files that contain each other and are reloaded while the game runs.

// What the formats share is not all reached unless each is there.
#![cfg_attr(
    all(feature = "serde", not(all(feature = "binary", feature = "json", feature = "ron"))),
    allow(dead_code, unused_imports, unused_variables, unreachable_code)
)]

mod capture;
mod contents;
#[cfg(feature = "serde")]
mod encoding;
mod error;
#[cfg(feature = "serde")]
mod file;
mod file_error;
mod hash;
mod make;
#[cfg(feature = "serde")]
mod prefab;
mod schema;
#[cfg(feature = "serde")]
mod value;

pub use contents::Instance;
#[cfg(feature = "serde")]
pub use encoding::{Format, decode_text};
pub use error::Error;
pub use file_error::FileError;
pub use make::{Scene, Stream};
#[cfg(feature = "serde")]
pub use prefab::Library;
#[cfg(all(feature = "watch", not(target_family = "wasm")))]
pub use prefab::Watcher;
#[cfg(feature = "serde")]
pub use schema::{ComponentView, PrefabOrigin};
pub use schema::{Entry, Making, Resource, Schema};
