//! Going down a subtree with the parent in hand.

use std::fmt;
use std::iter::FusedIterator;

use hecs::Entity;

use super::forest::DepthFirst;
use super::hierarchy::Hierarchy;
use crate::error::Error;

/// Each descendant of an entity as `(parent, child)`, depth first, from [`Hierarchy::walk`].
///
/// ```
/// use ebbtide::{Engine, hecs::World};
///
/// struct Local(f32);
/// struct Global(f32);
/// struct Hidden;
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// let ship = engine.spawn(&mut world, (Global(10.0),));
/// let turret = engine.spawn_child(&mut world, ship, (Local(1.0), Global(0.0)))?;
/// let barrel = engine.spawn_child(&mut world, turret, (Local(0.5), Global(0.0)))?;
/// engine.edit(&mut world, ship)?.child((Hidden,)).child(());
///
/// let mut walk = engine.hierarchy(&world).walk(ship)?;
/// while let Some((parent, child)) = walk.next() {
///     if world.satisfies::<&Hidden>(child) {
///         walk.skip_children();
///         continue;
///     }
///     let above = world.get::<&Global>(parent).unwrap().0;
///     world.get::<&mut Global>(child).unwrap().0 = above + world.get::<&Local>(child).unwrap().0;
/// }
/// assert_eq!(world.get::<&Global>(barrel).unwrap().0, 11.5);
/// # Ok::<(), ebbtide::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Walk<'a> {
    hierarchy: Hierarchy<'a>,
    traversal: DepthFirst,
    /// The node that was yielded last, or the root.
    last: u32,
    depth: usize,
}

impl<'a> Hierarchy<'a> {
    /// Like [`descendants`](Self::descendants), with each one's parent and a way to skip subtrees.
    ///
    /// # Errors
    ///
    /// If `entity` is gone or is not a destroyable of this engine.
    pub fn walk(self, entity: Entity) -> Result<Walk<'a>, Error> {
        let root = self.node(entity)?;
        let mut traversal = DepthFirst::new(root);
        traversal.step(self.forest, |_| false);
        Ok(Walk { hierarchy: self, traversal, last: root, depth: 0 })
    }
}

impl Walk<'_> {
    /// The depth of the child that was yielded last: 1 for a child of the walk's root. O(1).
    #[must_use]
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Leaves out everything below the child that was yielded last. O(1).
    pub fn skip_children(&mut self) {
        self.traversal.leave(self.last);
    }
}

impl Iterator for Walk<'_> {
    type Item = (Entity, Entity);

    fn next(&mut self) -> Option<Self::Item> {
        let (hierarchy, forest) = (self.hierarchy, self.hierarchy.forest);
        while !self.traversal.is_done() {
            if let Some(node) = self.traversal.step(forest, |node| !hierarchy.is_present(node)) {
                while self.last != forest[node].parent {
                    (self.last, self.depth) = (forest[self.last].parent, self.depth - 1);
                }
                (self.last, self.depth) = (node, self.depth + 1);
                return Some((forest[forest[node].parent].entity, forest[node].entity));
            }
        }
        None
    }
}

impl FusedIterator for Walk<'_> {}

impl fmt::Debug for Walk<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Walk").finish_non_exhaustive()
    }
}
