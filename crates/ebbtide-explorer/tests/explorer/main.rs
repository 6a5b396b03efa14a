//! The explorer as its page sees it, without a browser. `../../browser-tests` drives the page itself.

mod entities;
mod forest;
mod leaks;
mod refusals;
mod rig;
#[cfg(feature = "scene")]
mod scenes;
mod teardowns;
