//! Taking snapshots, restoring them, and what may leave for another world.

mod additions;
mod capture;
mod capture_links;
mod capture_pending;
#[cfg(feature = "serde")]
mod checksum;
mod contents;
mod entity_map;
#[cfg(feature = "serde")]
mod format;
mod install;
mod install_links;
mod install_teardowns;
mod lane;
mod left_out;
mod list;
mod names;
mod options;
mod rebuild;
mod rows;
mod snapshot;
mod transfer_plan;

pub(crate) use capture::Capture;
pub use entity_map::EntityMap;
pub(crate) use names::Names;
pub use options::SnapshotOptions;
pub(crate) use rebuild::Rebuilt;
pub use snapshot::Snapshot;
pub(crate) use transfer_plan::{MovedNode, TransferPlan, plan_transfer};
