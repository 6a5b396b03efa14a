//! All that runs inside the game's frame. Each piece is bounded, whatever the size of the world.

mod detail;
mod pulse;
mod questions;
mod reasons;
mod responder;
mod scan;
#[cfg_attr(not(feature = "scene"), path = "no_scene.rs")]
mod scene;
mod timeline;

pub(crate) use questions::{Asker, Question, channel};
pub(crate) use responder::Responder;
pub(crate) use scan::{Record, Scan};
