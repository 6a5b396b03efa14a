//! The container, one test for each rule.

mod construction;
mod contexts;
mod disposal;
mod games;
mod graphs;
mod mistakes;
mod ownership;
mod registry;
mod rig;
