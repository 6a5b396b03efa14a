//! Diagnostics.

use hecs::{Entity, World};

use super::Engine;
use crate::diagnostics::{Dot, Finding, Survivors, Tree, audit};
use crate::error::Error;

impl<C: 'static> Engine<C> {
    /// Turns tracking on or off. While it is on, the engine notes the source line that makes each
    /// destroyable, for trees, leak reports and audits. That costs a hash map entry for each.
    ///
    /// It is off at first. Turning it off forgets the lines.
    pub fn set_tracking(&mut self, on: bool) {
        self.registry.sites = on.then(|| self.registry.sites.take().unwrap_or_default());
    }

    /// Checks every invariant, and lists what is wrong. Linear in the number of destroyables.
    #[must_use]
    pub fn audit(&self, world: &World) -> Vec<Finding> {
        audit(world, &self.registry)
    }

    /// The destroyables of this engine that are still in the world, dying ones included. Linear in
    /// their number.
    pub fn survivors<'a>(&'a self, world: &'a World) -> Survivors<'a> {
        Survivors::new(world, &self.registry)
    }

    /// The check for the end of a test. Linear in the number of destroyables.
    ///
    /// # Panics
    ///
    /// If there are [survivors](Self::survivors). The message shows them as a tree.
    ///
    /// ```should_panic
    /// # use ebbtide::{Engine, Name, hecs::World};
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// engine.set_tracking(true);
    /// engine.spawn(&mut world, (Name::new("forgotten"),));
    /// engine.assert_all_destroyed(&world); // 0v1 "forgotten" at src/main.rs:5:8
    /// ```
    #[track_caller]
    pub fn assert_all_destroyed(&self, world: &World) {
        let survivors = self.survivors(world);
        assert!(survivors.is_empty(), "{survivors}");
    }

    /// The subtree of `entity`, to print as indented text. Printing is linear in its size.
    ///
    /// # Errors
    ///
    /// If `entity` is gone or is not a destroyable of this engine.
    pub fn tree<'a>(&'a self, world: &'a World, entity: Entity) -> Result<Tree<'a>, Error> {
        self.hierarchy(world).node(entity).map(|root| Tree::new(world, &self.registry, root))
    }

    /// The subtree of `entity`, to print as a Graphviz graph. Printing is linear in its size.
    ///
    /// # Errors
    ///
    /// If `entity` is gone or is not a destroyable of this engine.
    pub fn dot<'a>(&'a self, world: &'a World, entity: Entity) -> Result<Dot<'a>, Error> {
        self.hierarchy(world).node(entity).map(|root| Dot::new(self.hierarchy(world), root))
    }
}
