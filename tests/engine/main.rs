//! The engine's behaviour, a file for each topic. One program builds far sooner than one for each.

mod background;
mod budget;
mod bundles;
mod causes;
mod coexistence;
#[path = "../common/mod.rs"]
mod common;
mod dependency_order;
mod diagnostics;
mod ember;
mod explanations;
mod fast_paths;
mod hecs_assumptions;
mod hierarchy;
mod holds;
mod hooks;
mod identity;
mod layers;
mod link_faults;
mod links;
mod misplaced;
mod moves;
mod panics;
mod pauses;
mod priorities;
mod reclaim;
mod replaced;
mod requests;
mod resources;
mod scale;
mod shutdown;
mod spawner;
mod states;
mod sweep;
mod thread_exit;
mod watches;
