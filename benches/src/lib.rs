//! The workloads that Ebbtide is measured on, and the engines that run them.

pub mod checkpoints;
#[cfg(feature = "peers")]
pub mod container;
pub mod frames;
pub mod hooks;
#[cfg(feature = "peers")]
pub mod prefabs;
#[cfg(feature = "peers")]
pub mod rollback;
pub mod saving;
pub mod scheduling;
pub mod small;
pub mod subjects;
pub mod trial;
pub mod workload;
