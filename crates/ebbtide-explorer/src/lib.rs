//! Shows in a browser what is alive in a running [`ebbtide`] game, and why: the forest, each entity's reasons,
//! teardowns with the holds that they wait for, and what has been made since a mark and is still there.
//!
//! ```
//! use ebbtide::{Engine, hecs::World};
//! use ebbtide_explorer::Explorer;
//!
//! let (mut engine, mut world) = (Engine::new(), World::new());
//! let mut explorer = Explorer::start(0)?;
//! println!("{}", explorer.url());
//!
//! for _frame in 0..3 {
//!     let report = engine.sweep(&mut world, &mut ());
//!     explorer.update(&engine, &world, &report);
//! }
//! # Ok::<(), ebbtide_explorer::Error>(())
//! ```
//!
//! It only reads, and only this machine can reach it. Source lines need
//! [`set_tracking`](ebbtide::Engine::set_tracking), and sweep times [`set_profiling`](ebbtide::Engine::set_profiling).
//!
//! # Features
//!
//! - `scene`: an entity's prefab and, after `Explorer::with_schema`, the values of its components.

mod census;
mod clip;
mod error;
mod explorer;
mod frame;
mod label;
mod outcome;
mod server;

pub use error::Error;
pub use explorer::Explorer;
pub use outcome::SweepOutcome;
