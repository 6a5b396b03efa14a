//! Containers that grow a piece at a time. Regrowing a `Vec` or a hash map of a million entries
//! would take several frames.

mod bitset;
mod directory;
mod node_map;
mod paged;
mod queue;
mod stretches;

pub(crate) use bitset::{BitSet, Descending, Pending, ones};
pub(crate) use directory::Directory;
pub(crate) use node_map::NodeMap;
pub(crate) use paged::Paged;
pub(crate) use queue::Queue;
pub(crate) use stretches::Stretches;

/// With fixed keys, which need no source of randomness.
type Hashing = std::hash::BuildHasherDefault<ahash::AHasher>;
pub(crate) type HashMap<K, V> = std::collections::HashMap<K, V, Hashing>;
pub(crate) type HashSet<T> = std::collections::HashSet<T, Hashing>;
