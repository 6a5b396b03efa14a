//! Maps with fixed keys, which need no source of randomness.

type Hashing = std::hash::BuildHasherDefault<ahash::AHasher>;
pub(crate) type HashMap<K, V> = std::collections::HashMap<K, V, Hashing>;
pub(crate) type HashSet<T> = std::collections::HashSet<T, Hashing>;
