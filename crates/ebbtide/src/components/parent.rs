//! The upward half of a link.

use std::fmt;

use hecs::Entity;

/// A destroyable's link to its parent. Roots have this component too.
pub struct Parent {
    entity: Option<Entity>,
    /// Where the child stands in the parent's `Children`, so that unlinking needs no search.
    pub(crate) index: u32,
}

impl Parent {
    pub(crate) const NONE: Self = Self { entity: None, index: 0 };

    pub(crate) fn new(entity: Entity, index: u32) -> Self {
        Self { entity: Some(entity), index }
    }

    /// The parent, or `None` for a root.
    ///
    /// After a raw [`World::despawn`](hecs::World::despawn) of the parent this is a dead handle;
    /// [`Hierarchy::parent`](crate::Hierarchy::parent) checks for that.
    #[inline]
    #[must_use]
    pub fn get(&self) -> Option<Entity> {
        self.entity
    }
}

impl fmt::Debug for Parent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Parent").field(&self.entity).finish()
    }
}
