//! Hashing with fixed keys, which needs no source of randomness and so builds for the web.

pub(crate) type FixedState = std::hash::BuildHasherDefault<ahash::AHasher>;
pub(crate) type HashMap<K, V> = std::collections::HashMap<K, V, FixedState>;
pub(crate) type HashSet<T> = std::collections::HashSet<T, FixedState>;
