//! A lifecycle engine for [hecs]: ordered, batched teardown that fits a frame budget.
//!
//! A *destroyable* is an entity of your own [`hecs::World`] that carries [`Lifecycle`],
//! [`Parent`], [`Children`] and [`Destructors`]. The [`Engine`] sits beside the world.
//! [`Engine::destroy`] marks a subtree and runs nothing; [`Engine::sweep`] then takes everything
//! marked through four stages:
//!
//! | Stage | Order |
//! | --- | --- |
//! | 1. [Destructors](Engine::register_destructor) | Parent before children, siblings in attach order |
//! | 2. [Finalizers](Engine::register_finalizer) | Within each subtree, exactly the reverse |
//! | 3. [Component hooks](Engine::add_hook) | Unspecified |
//! | 4. Reclaim: components are dropped | Children before their parent, otherwise unspecified |
//!
//! ```
//! use ebbtide::{Engine, hecs::World};
//!
//! let mut world = World::new();
//! let mut engine = Engine::<Vec<&str>>::default();
//!
//! let ship = engine.spawn(&mut world, ());
//! let turret = engine.spawn_child(&mut world, ship, ())?;
//! engine.register_destructor(&mut world, turret, |t| t.context().push("turret"))?;
//! engine.register_destructor(&mut world, ship, |t| t.context().push("ship"))?;
//!
//! engine.destroy(&mut world, ship)?;
//! assert!(engine.is_destroying(&world, turret)?);
//!
//! let mut log = Vec::new();
//! engine.sweep(&mut world, &mut log)?;
//! assert_eq!(log, ["ship", "turret"]);
//! assert!(world.is_empty());
//! # Ok::<(), ebbtide::Error>(())
//! ```
//!
//! # Where to look
//!
//! - Give resources back however their entity goes with [`Managed`].
//! - Build with [`Engine::spawn`], [`Engine::build`] or [`Engine::adopt`]; read with [`Engine::hierarchy`].
//! - Spread a teardown over frames with [`Engine::destroy_in_background`] and [`Engine::sweep_within`].
//! - Make one wait for an animation or the GPU with a [`Hold`].
//! - Ask for teardown from elsewhere with [`Commands`], [`Engine::destroy_after`] or [`Owned`].
//! - Share an asset, or tie a joint to its bodies, with a [`Link`]. Switch a subtree off with [`Engine::pause`].
//! - For prefabs, saves, rollback and streaming, see the crate `ebbtide-scene`. Beneath it is [`Engine::snapshot`].
//! - Move a subtree to another world with [`Engine::transfer`].
//! - Find mistakes with [`Engine::assert_all_destroyed`], [`Engine::explain`] and [`Engine::audit`], or watch the
//!   running game in a browser with the crate `ebbtide-explorer`.
//!
//! # Features
//!
//! - `parallel` (default): [`Engine::add_parallel_hook`] uses rayon.
//! - `hecs-internals`: quicker teardown and spawning, through private layouts of hecs that the compiler
//!   cannot check. It changes no result.
//! - `serde`: a [`Snapshot`] and a [`Name`] can be written to a file, and `hecs::serialize` is there.
//! - `tracing`: each stage of a sweep opens an `INFO` span, named after its [`Stage`].

mod callbacks;
mod collections;
mod destructor_id;
mod diagnostics;
mod engine;
mod error;
mod fast_path;
mod lifetime;
mod obstacle;
mod save;
mod stage;
mod storage;
mod sweep;
mod threshold;
mod tree;
mod unwind;

pub use hecs;

pub use callbacks::{
    Cause, Commands, Destructors, Hold, ParallelTeardown, SharedDestructor, Teardown,
};
pub use destructor_id::DestructorId;
pub use diagnostics::{Dot, Explanation, Finding, Phase, Reason, Status, Survivors, Tree};
pub use engine::{Builder, Construction, Engine, EngineId, Shape, Spawner};
pub use error::{Error, Report, SweepError};
pub use lifetime::{Managed, Move, Owned, Releaser};
pub use obstacle::Obstacle;
pub use save::{EntityMap, Snapshot, SnapshotOptions};
pub use stage::{Panic, Stage};
pub use storage::{RetiredWorld, Slots, is_misplaced, reserved_entities};
pub use sweep::Budget;
pub use tree::{
    Children, DependencyOrder, Hierarchy, Lifecycle, Link, LinkKind, LinkPolicy, LinkRef,
    MAX_DESTROYABLES, Name, Parent, Pinned, Walk,
};
