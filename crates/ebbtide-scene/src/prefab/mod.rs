//! Prefab files that contain each other. docs/prefabs.md has the rules.

mod changes;
mod expand;
mod file;
#[cfg(not(target_family = "wasm"))]
mod folder;
mod instances;
mod library;
mod links;
mod lookup;
mod merged_order;
mod overlay;
mod patch;
mod rearrange;
mod relink;
mod reload;
mod resolve;
mod resolved;
mod rows;
#[cfg(all(feature = "watch", not(target_family = "wasm")))]
mod watcher;
mod write;
mod written;

pub use library::Library;
#[cfg(all(feature = "watch", not(target_family = "wasm")))]
pub use watcher::Watcher;
