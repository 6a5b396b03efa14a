//! A dependency-injection container whose contexts and instances are [`ebbtide`] destroyables.
//!
//! | Concept | What it is |
//! | --- | --- |
//! | [`Registry`] | What can be built. A [`Provider`] is one entry of it |
//! | [`Context`] | A span of life, such as the app, a level or a player. It owns what is built in it |
//! | [`Owner`] | A context with the engine and world in hand, ready to build. Constructors get one |
//! | [`Handle`] | A built instance. Using it after its disposal is an error |
//!
#![cfg_attr(feature = "macros", doc = "```")]
#![cfg_attr(not(feature = "macros"), doc = "```ignore")]
//! use ebbtide::{Engine, hecs::World};
//! use ebbtide_di::{Context, Handle, Injectable, Provider, Registry, hooks};
//!
//! #[derive(Injectable)]
//! struct Terrain;
//!
//! #[derive(Injectable)]
//! struct Pathfinder {
//!     #[inject]
//!     terrain: Handle<Terrain>,
//! }
//!
//! #[hooks]
//! impl Pathfinder {
//!     #[before_destruction]
//!     fn stop(&self) {
//!         assert!(self.terrain.get().is_ok(), "a consumer goes before its dependencies");
//!     }
//! }
//!
//! let mut registry = Registry::new();
//! registry.register(Provider::of::<Terrain>().scoped().within("level"))?;
//!
//! let (mut engine, mut world) = (Engine::new(), World::new());
//! let root = Context::root(&mut engine, &mut world, &registry);
//! let level = root.owner(&mut engine, &mut world).open("level")?;
//! let pathfinder = level.owner(&mut engine, &mut world).lookup::<Pathfinder>()?;
//!
//! level.exit(&mut engine, &mut world, &mut ())?;
//! assert!(pathfinder.get().is_err());
//! # Ok::<(), ebbtide_di::Error>(())
//! ```
//!
//! A context is torn down in this order: inner contexts and other children, as they were attached;
//! then its instances, each before what it uses, and otherwise newest first.
//!
//! # Features
//!
//! - `macros` (default): the derives and `#[hooks]`. Everything works without them.

// Each imports only from those before it.
mod error;
mod hash;
mod memo;

mod registry;

mod context;

mod instance;

mod host;

mod owner;

mod traits;

mod provider;

mod service;

mod front;

pub use ebbtide;
#[cfg(feature = "macros")]
pub use ebbtide_macros::{Hooks, Injectable, hooks};

pub use context::Context;
pub use error::{BoxError, Error, MAX_DEPTH};
pub use front::{FactoryHandle, Resolve, ResolveNamed};
pub use instance::{Disposal, Handle, Property};
pub use owner::Owner;
pub use provider::Provider;
pub use registry::{Dependency, Lifespan, Registry};
pub use service::{Foreign, Service};
pub use traits::{Constructor, Factory, Hooks, Injectable};

/// What the macros' output needs. Not part of the API.
#[cfg(feature = "macros")]
#[doc(hidden)]
pub mod __private {
    use crate::{BoxError, Disposal, Owner};

    /// `#[hooks]` writes inherent methods of the same names, which take precedence over these.
    pub trait NoHooks {
        fn __after_injection(&mut self, _: &mut Owner<'_>) -> Result<(), BoxError> {
            Ok(())
        }

        fn __before_destruction(&self, _: &mut Disposal<'_>) {}
    }

    impl<T> NoHooks for T {}

    #[diagnostic::on_unimplemented(
        message = "the hooks of `{Self}` would never run",
        label = "`#[hooks]` needs `#[derive(Injectable)]` or `#[derive(Hooks)]` on this type"
    )]
    pub trait Derived {}

    pub const fn require_derived<T: Derived + ?Sized>() {}
}
