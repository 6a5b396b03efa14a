//! Read access to the hierarchy. A ghost counts as no link.

use std::{fmt, iter};

use hecs::{Entity, World};

use super::forest::{DepthFirst, Flags, Forest, NONE, Ticket};
use super::identity::{is_present, node_of};
use crate::error::Error;

/// A view of the hierarchy and its links, from [`Engine::hierarchy`](crate::Engine::hierarchy) or
/// [`Teardown::hierarchy`](crate::Teardown::hierarchy).
///
/// Entities that are destroying are still part of it; those that are gone are not. Nothing here
/// allocates, and an iterator costs amortised O(1) for each entity, and for each
/// [raw despawn](World::despawn) that it has to pass.
///
/// # Errors
///
/// Each method refuses an `entity` that is gone or is not a destroyable of this engine, and a
/// [`Link`](crate::Link) whose name [another type has](Error::LinkNameTaken).
///
/// ```
/// use ebbtide::{Engine, hecs::World};
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// let ship = engine.spawn(&mut world, ());
/// let turret = engine.spawn_child(&mut world, ship, ())?;
/// let barrel = engine.spawn_child(&mut world, turret, ())?;
///
/// let hierarchy = engine.hierarchy(&world);
/// assert_eq!(hierarchy.parent(turret)?, Some(ship));
/// assert!(hierarchy.children(ship)?.eq([turret]));
/// assert!(hierarchy.ancestors(barrel)?.eq([turret, ship]));
/// assert!(hierarchy.descendants(ship)?.eq([turret, barrel]));
/// # Ok::<(), ebbtide::Error>(())
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct Hierarchy<'a> {
    pub(crate) world: &'a World,
    pub(crate) forest: &'a Forest,
}

#[expect(clippy::missing_errors_doc, reason = "stated once, on the type")]
impl<'a> Hierarchy<'a> {
    /// The world that this is a view of.
    #[must_use]
    pub fn world(self) -> &'a World {
        self.world
    }

    /// The parent of `entity`, or `None` for a root.
    pub fn parent(self, entity: Entity) -> Result<Option<Entity>, Error> {
        Ok(self.ancestors(entity)?.next())
    }

    /// The children of `entity`, in attach order. [Dependencies](crate::Engine::attach_dependency)
    /// come last, newest first.
    pub fn children(self, entity: Entity) -> Result<impl Iterator<Item = Entity> + 'a, Error> {
        let children = self.child_nodes(self.node(entity)?);
        Ok(self.entities(children.filter(move |&child| self.is_present(child))))
    }

    /// The parent of `entity`, then its parent, up to the root.
    pub fn ancestors(self, entity: Entity) -> Result<impl Iterator<Item = Entity> + 'a, Error> {
        let parent = self.parent_of(self.node(entity)?);
        Ok(self.entities(iter::successors(parent, move |&index| self.parent_of(index))))
    }

    /// Everything below `entity`, depth first in the order of [`children`](Self::children).
    pub fn descendants(self, entity: Entity) -> Result<impl Iterator<Item = Entity> + 'a, Error> {
        Ok(self.entities(self.subtree(self.node(entity)?).skip(1)))
    }

    /// Whether `entity` is a [dependency](crate::Engine::attach_dependency) of its parent.
    pub fn is_dependency(self, entity: Entity) -> Result<bool, Error> {
        let node = self.node(entity)?;
        Ok(self.forest[node].flags.has(Flags::DEPENDENCY) && self.parent_of(node).is_some())
    }

    /// Whether `entity` has a [pause](crate::Engine::pause) of its own, whatever is above it.
    pub fn has_pause(self, entity: Entity) -> Result<bool, Error> {
        Ok(self.forest.has_pause(self.node(entity)?))
    }

    /// Whether `node` is in the state that gave `ticket`, and is no ghost.
    pub(crate) fn still_has(self, node: u32, ticket: Ticket) -> bool {
        self.forest.get(node).is_some()
            && self.forest.ticket(node) == ticket
            && self.is_present(node)
    }

    pub(crate) fn node(self, entity: Entity) -> Result<u32, Error> {
        node_of(self.world, self.forest, entity)
    }

    /// Whether the node is not a ghost.
    pub(crate) fn is_present(self, index: u32) -> bool {
        is_present(self.world, self.forest, index)
    }

    pub(crate) fn parent_of(self, index: u32) -> Option<u32> {
        Some(self.forest[index].parent).filter(|&parent| parent != NONE && self.is_present(parent))
    }

    /// Ghosts included.
    pub(crate) fn child_nodes(self, parent: u32) -> impl Iterator<Item = u32> + 'a {
        let existing = |index: u32| (index != NONE).then_some(index);
        iter::successors(existing(self.forest[parent].first), move |&c| {
            existing(self.forest[c].next)
        })
    }

    /// `root` and its descendants, depth first.
    pub(crate) fn subtree(self, root: u32) -> impl Iterator<Item = u32> + 'a {
        let mut traversal = DepthFirst::new(root);
        let steps = iter::from_fn(move || {
            let is_ghost = |index| !self.is_present(index);
            (!traversal.is_done()).then(|| traversal.step(self.forest, is_ghost))
        });
        steps.flatten()
    }

    /// Every destroyable that has no parent, by id.
    pub(crate) fn roots(self) -> Vec<Entity> {
        let is_root = |&index: &u32| self.parent_of(index).is_none() && self.is_present(index);
        let mut roots: Vec<_> = self.entities(self.forest.indices().filter(is_root)).collect();
        roots.sort_unstable();
        roots
    }

    fn entities(self, nodes: impl Iterator<Item = u32> + 'a) -> impl Iterator<Item = Entity> + 'a {
        nodes.map(move |index| self.forest[index].entity)
    }
}

impl fmt::Debug for Hierarchy<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hierarchy").finish_non_exhaustive()
    }
}
