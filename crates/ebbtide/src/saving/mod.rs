//! Taking snapshots, restoring them, and what may leave for another world.

mod capture;
mod departure;
mod entity_map;
mod names;
mod pending;
mod rebuild;
mod resume;
mod seating;

pub(crate) use capture::Capture;
pub(crate) use departure::{Departure, Traveller, plan_departure};
pub use entity_map::EntityMap;
pub(crate) use names::Names;
pub(crate) use rebuild::Rebuilt;
