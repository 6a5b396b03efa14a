//! What only some nodes have, by node index.

use super::HashMap;

/// The most entries that one rehash moves.
const SHARD: u32 = 2048;

pub(crate) struct NodeMap<V> {
    shards: Vec<HashMap<u32, V>>,
}

impl<V> Default for NodeMap<V> {
    fn default() -> Self {
        Self { shards: Vec::new() }
    }
}

impl<V> NodeMap<V> {
    pub(crate) fn get(&self, node: u32) -> Option<&V> {
        self.shards.get((node / SHARD) as usize)?.get(&node)
    }

    pub(crate) fn get_mut(&mut self, node: u32) -> Option<&mut V> {
        self.shards.get_mut((node / SHARD) as usize)?.get_mut(&node)
    }

    pub(crate) fn insert(&mut self, node: u32, value: V) {
        self.shard_of(node).insert(node, value);
    }

    pub(crate) fn get_or_insert(&mut self, node: u32, value: V) -> &mut V {
        self.shard_of(node).entry(node).or_insert(value)
    }

    /// In no order.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = u32> {
        self.shards.iter().flat_map(HashMap::keys).copied()
    }

    fn shard_of(&mut self, node: u32) -> &mut HashMap<u32, V> {
        let shard = (node / SHARD) as usize;
        if shard >= self.shards.len() {
            self.shards.resize_with(shard + 1, HashMap::default);
        }
        &mut self.shards[shard]
    }

    pub(crate) fn remove(&mut self, node: u32) -> Option<V> {
        self.shards.get_mut((node / SHARD) as usize)?.remove(&node)
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        while self.shards.pop_if(|shard| shard.is_empty()).is_some() {}
        self.shards.iter_mut().for_each(HashMap::shrink_to_fit);
        self.shards.shrink_to_fit();
    }
}
