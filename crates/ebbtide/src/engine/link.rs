//! Reading and changing the hierarchy.

use hecs::{Entity, World};

use super::Engine;
use crate::error::Error;
use crate::forest::NONE;
use crate::hierarchy::{Hierarchy, link, row_of, unlink};

impl<C: 'static> Engine<C> {
    /// Read access to parents, children, ancestors and descendants. O(1).
    pub fn hierarchy<'a>(&'a self, world: &'a World) -> Hierarchy<'a> {
        self.census.hierarchy(world)
    }

    /// Makes the root `child` the last child of `parent`.
    ///
    /// The check for cycles costs the smaller of `parent`'s depth and the size of `child`'s
    /// subtree, so a chain is linear to build from either end.
    ///
    /// # Errors
    ///
    /// If either is not alive, `child` [has a parent](Error::AlreadyAttached), or the link would
    /// close a [cycle](Error::Cycle).
    pub fn attach(
        &mut self,
        world: &mut World,
        parent: Entity,
        child: Entity,
    ) -> Result<(), Error> {
        self.attach_root(world, parent, child, false)
    }

    /// Like [`attach`](Self::attach), for a child that its siblings rely on.
    ///
    /// The destructors of dependencies run after those of all ordinary children, and the last
    /// attached goes first, as local variables do.
    ///
    /// # Errors
    ///
    /// As [`attach`](Self::attach).
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// let (mut engine, mut world) = (Engine::<Vec<&str>>::default(), World::new());
    /// let level = engine.spawn(&mut world, ());
    /// for name in ["device", "atlas"] {
    ///     let resource = engine.build(&mut world, ()).destructor(move |t| t.context().push(name)).id();
    ///     engine.attach_dependency(&mut world, level, resource)?;
    /// }
    /// engine.edit(&mut world, level)?.child(()).destructor(|t| t.context().push("sprite"));
    ///
    /// let mut log = Vec::new();
    /// engine.destroy_now(&mut world, &mut log, level)?;
    /// assert_eq!(log, ["sprite", "atlas", "device"]);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn attach_dependency(
        &mut self,
        world: &mut World,
        parent: Entity,
        child: Entity,
    ) -> Result<(), Error> {
        self.attach_root(world, parent, child, true)
    }

    /// Makes `child` the last ordinary child of `parent`, whether or not it has a parent now.
    /// Costs as much as [`attach`](Self::attach).
    ///
    /// # Errors
    ///
    /// If either is not alive, or the link would close a [cycle](Error::Cycle).
    pub fn reparent(
        &mut self,
        world: &mut World,
        parent: Entity,
        child: Entity,
    ) -> Result<(), Error> {
        let above = self.census.alive(world, parent)?.0;
        let below = self.census.alive(world, child)?.0;
        link(world, &mut self.census.forest, above, below, false)
    }

    /// Makes `child` a root, so that it survives its former parent. Does nothing to a root.
    /// Amortised O(1).
    ///
    /// # Errors
    ///
    /// If `child` is not alive.
    pub fn detach(&mut self, world: &mut World, child: Entity) -> Result<(), Error> {
        let index = self.census.alive(world, child)?.0;
        unlink(world, &mut self.census.forest, index);
        Ok(())
    }

    fn attach_root(
        &mut self,
        world: &mut World,
        requested: Entity,
        child: Entity,
        is_dependency: bool,
    ) -> Result<(), Error> {
        let above = self.census.alive(world, requested)?.0;
        let below = self.census.alive(world, child)?.0;
        let (forest, present) = (&self.census.forest, self.census.forest[below].parent);
        if present != NONE && row_of(world, forest, present).is_some() {
            let parent = forest[present].entity;
            return Err(Error::AlreadyAttached { child, parent, requested });
        }
        link(world, &mut self.census.forest, above, below, is_dependency)
    }
}
