//! Changing the hierarchy.

use hecs::{Entity, World};

use super::Engine;
use crate::error::Error;
use crate::hierarchy::{check_cycle, link, parent_of, unlink};

impl<C: 'static> Engine<C> {
    /// Makes the root `child` the last child of `parent`.
    ///
    /// The check for cycles costs the smaller of `parent`'s depth and the size of `child`'s
    /// subtree, so a chain is linear to build from either end.
    ///
    /// # Errors
    ///
    /// If either is not alive, `child` [has a parent](Error::AlreadyAttached), or the link would
    /// close a [cycle](Error::Cycle).
    pub fn attach(&mut self, world: &mut World, parent: Entity, child: Entity) -> Result<(), Error> {
        self.check_attach(world, parent, child)?;
        link(world, parent, child, false)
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
        self.check_attach(world, parent, child)?;
        link(world, parent, child, true)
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
        self.census.require_alive(world, parent)?;
        self.census.require_alive(world, child)?;
        check_cycle(world, parent, child)?;
        unlink(world, child);
        link(world, parent, child, false)
    }

    /// Makes `child` a root, so that it survives its former parent. Does nothing to a root.
    /// Amortised O(1).
    ///
    /// # Errors
    ///
    /// If `child` is not alive.
    pub fn detach(&mut self, world: &mut World, child: Entity) -> Result<(), Error> {
        self.census.require_alive(world, child)?;
        unlink(world, child);
        Ok(())
    }

    fn check_attach(&self, world: &World, requested: Entity, child: Entity) -> Result<(), Error> {
        self.census.require_alive(world, requested)?;
        self.census.require_alive(world, child)?;
        match parent_of(world, child) {
            Some(parent) => Err(Error::AlreadyAttached { child, parent, requested }),
            None => check_cycle(world, requested, child),
        }
    }
}
