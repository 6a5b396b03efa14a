//! The whole forest as a scan found it, and the views of that. Nothing here runs on the game's thread.

mod forest;
mod leaks;
mod search;
mod shape;
mod table;
mod taker;
mod teardowns;

pub(crate) use forest::{Start, Window};
pub(crate) use leaks::{Grouping, Leaks};
pub(crate) use search::Matches;
pub(crate) use taker::Taker;
pub(crate) use teardowns::Teardowns;
