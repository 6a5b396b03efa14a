//! The container, one test for each rule.

mod construction;
mod contexts;
mod disposal;
mod graphs;
mod registry;
mod rig;
