//! A destroyable's place in the hierarchy, for queries.

use hecs::Entity;

/// A destroyable's parent.
///
/// **Roots have this component too.** A query `.without::<&Parent>()` skips every destroyable, so ask
/// [`is_root`](Self::is_root) instead. Removing it detaches nothing: call
/// [`Engine::detach`](crate::Engine::detach).
///
/// ```
/// use ebbtide::{Engine, Parent, hecs::{Entity, World}};
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// let ship = engine.spawn(&mut world, ());
/// engine.spawn_child(&mut world, ship, ())?;
///
/// let all = world.query_mut::<(Entity, &Parent)>().into_iter();
/// assert!(all.filter(|(_, parent)| parent.is_root()).map(|(root, _)| root).eq([ship]));
/// # Ok::<(), ebbtide::Error>(())
/// ```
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

    /// Whether [`get`](Self::get) gives no parent.
    #[inline]
    #[must_use]
    pub fn is_root(&self) -> bool {
        self.0.is_none()
    }

    /// Whether [`get`](Self::get) gives a parent.
    #[inline]
    #[must_use]
    pub fn is_child(&self) -> bool {
        self.0.is_some()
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
