//! The container, one test for each rule.

mod construction;
mod contexts;
mod disposal;
mod games;
mod graphs;
mod lifetimes;
mod mistakes;
mod order;
mod ownership;
mod registry;
mod rig;
#[allow(unreachable_pub, reason = "the engine's tests share it")]
#[path = "../common/used.rs"]
mod used;
