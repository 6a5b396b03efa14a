//! A destroyable's place in the hierarchy, for queries.

use hecs::Entity;

/// A destroyable's parent. Roots have this component too.
#[derive(Debug)]
pub struct Parent(pub(crate) Option<Entity>);

impl Parent {
    /// The parent, or `None` for a root.
    ///
    /// After a raw [`World::despawn`](hecs::World::despawn) of the parent this can go on naming
    /// it. [`Hierarchy::parent`](crate::Hierarchy::parent) checks for that.
    #[inline]
    #[must_use]
    pub fn get(&self) -> Option<Entity> {
        self.0
    }
}

/// How many children a destroyable has. Leaves have this component too.
/// [`Hierarchy::children`](crate::Hierarchy::children) lists them.
///
/// The count can be too high once the entity is destroying, and after a raw
/// [`World::despawn`](hecs::World::despawn) of a child.
#[derive(Debug)]
pub struct Children(pub(crate) u32);

impl Children {
    /// The number of children.
    #[inline]
    #[must_use]
    pub fn len(&self) -> usize {
        self.0 as usize
    }

    /// Whether this is a leaf.
    #[inline]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.0 == 0
    }
}
