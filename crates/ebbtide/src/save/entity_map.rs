//! Where transferred entities went.

use hecs::Entity;

use crate::destructor_id::DestructorId;

/// The new handle of each entity that [`Engine::transfer`](crate::Engine::transfer) has moved.
///
/// The engine cannot see the handles that are stored in your components. Mend them with this.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct EntityMap {
    root: Entity,
    /// Sorted.
    pairs: Vec<(Entity, Entity)>,
}

impl EntityMap {
    /// The first of `pairs` is the root.
    pub(crate) fn new(mut pairs: Vec<(Entity, Entity)>) -> Self {
        let root = pairs[0].1;
        pairs.sort_unstable();
        Self { root, pairs }
    }

    /// The new handle of the subtree's root. O(1).
    #[must_use]
    pub fn root(&self) -> Entity {
        self.root
    }

    /// The new handle of `old`, or `None` if it did not move. O(log entities).
    #[must_use]
    pub fn get(&self, old: Entity) -> Option<Entity> {
        self.pairs.binary_search_by_key(&old, |pair| pair.0).ok().map(|found| self.pairs[found].1)
    }

    /// The new id of a callback, or `None` if its entity did not move. O(log entities).
    #[must_use]
    pub fn destructor_id(&self, old: DestructorId) -> Option<DestructorId> {
        self.get(old.entity).map(|entity| DestructorId { entity, ..old })
    }

    /// Each entity as `(old, new)`, in the order of the old handles.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Entity, Entity)> + '_ {
        self.pairs.iter().copied()
    }
}
