//! Asking for teardown, and asking about it.

use hecs::{Entity, Query, World};

use super::Engine;
use crate::callbacks::{Cause, Commands};
use crate::error::Error;
use crate::tree::{Lifecycle, NONE, own_node, row_of, sort_dependencies};

impl<C: 'static> Engine<C> {
    /// Marks `entity` and everything below it for the next sweep. Runs no callback. Linear in the
    /// size of the subtree.
    ///
    /// An entity that is already destroying or gone is no error. For one that other code has despawned, this is
    /// the way to have its [links](Self::link) and its [pause](Self::pause) end at once.
    ///
    /// # Errors
    ///
    /// If `entity` is not a destroyable of this engine.
    pub fn destroy(&mut self, world: &mut World, entity: Entity) -> Result<(), Error> {
        if let Some(node) = self.registry.unless_gone(world, entity)? {
            self.scheduler.destroy(world, &mut self.registry, node, Cause::Requested);
        } else {
            self.note_gone(world, entity);
        }
        Ok(())
    }

    /// Call when asked to destroy a handle that is not in the world.
    pub(super) fn note_gone(&mut self, world: &mut World, entity: Entity) {
        self.registry.learn_of_gone(world, entity);
        self.scheduler.queue_doomed(&mut self.registry);
    }

    /// Destroys each child of `entity` as a subtree of its own, and leaves `entity` as it is.
    ///
    /// An entity that is already destroying or gone is no error.
    ///
    /// # Errors
    ///
    /// If `entity` is not a destroyable of this engine.
    pub fn destroy_children(&mut self, world: &mut World, entity: Entity) -> Result<(), Error> {
        let parent = match self.registry.alive(world, entity) {
            Err(Error::Destroying(_) | Error::Destroyed(_)) => return self.destroy(world, entity),
            other => other?.0,
        };
        sort_dependencies(world, &mut self.registry.forest, parent, &mut self.registry.unreported);
        let mut child = self.registry.forest[parent].first;
        while child != NONE {
            let next = self.registry.forest[child].next;
            if row_of(world, &self.registry.forest, child).is_some() {
                self.scheduler.destroy(world, &mut self.registry, child, Cause::Requested);
            } else if !self.registry.forest[child].is_marked() {
                // Or every later call would walk past this ghost again.
                self.registry.cut_off(world, child);
                self.scheduler.queue_doomed(&mut self.registry);
            }
            child = next;
        }
        Ok(())
    }

    /// [Destroys](Self::destroy) each of `entities`, in order.
    ///
    /// # Errors
    ///
    /// If one of them is not a destroyable of this engine. None is then marked.
    pub fn destroy_batch(&mut self, world: &mut World, entities: &[Entity]) -> Result<(), Error> {
        for &entity in entities {
            self.registry.unless_gone(world, entity)?;
        }
        entities.iter().try_for_each(|&entity| self.destroy(world, entity))
    }

    /// [Destroys](Self::destroy) every living destroyable that matches the query `Q`, in the
    /// query's order. Returns how many matched.
    ///
    /// # Panics
    ///
    /// If `Q` borrows a component mutably and in a second way.
    pub fn destroy_matching<Q: Query>(&mut self, world: &mut World) -> usize {
        self.destroy_where::<Q>(world, |_, _| true)
    }

    /// Like [`destroy_matching`](Self::destroy_matching), for the matches that `predicate` accepts.
    ///
    /// # Panics
    ///
    /// If `Q` borrows [`Lifecycle`] mutably, or a component mutably and in a second way.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// struct Health(u32);
    ///
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// engine.spawn_batch(&mut world, [(Health(0),), (Health(5),)]);
    /// assert_eq!(engine.destroy_where::<&Health>(&mut world, |_, health| health.0 == 0), 1);
    /// ```
    pub fn destroy_where<Q: Query>(
        &mut self,
        world: &mut World,
        mut predicate: impl FnMut(Entity, Q::Item<'_>) -> bool,
    ) -> usize {
        let mut matches = Vec::new();
        for (entity, life, item) in world.query_mut::<(Entity, &Lifecycle, Q)>() {
            if let Ok(node) = own_node(&self.registry.forest, entity, life)
                && life.is_alive()
                && predicate(entity, item)
            {
                matches.push(node);
            }
        }
        matches.iter().for_each(|&node| {
            self.scheduler.destroy(world, &mut self.registry, node, Cause::Requested)
        });
        matches.len()
    }

    /// Leaves even the marking to a sweep, so that it counts against the budget. O(1).
    ///
    /// Each entity of the subtree is alive until the marking reaches it. If `entity` is not a
    /// destroyable, the sweep lists that in [`Report::failures`](crate::Report::failures).
    pub fn destroy_deferred(&mut self, entity: Entity) {
        self.scheduler.commands().destroy(entity);
    }

    /// Like [`destroy_deferred`](Self::destroy_deferred), for a level: the teardown gets the budget
    /// that all other work leaves over, and at least a sixteenth of each. O(1).
    ///
    /// Whatever else is destroyed meanwhile overtakes it, at any stage. Background teardowns go in
    /// the order asked, and an unlimited sweep finishes them. What their callbacks queue is applied in the
    /// background too, after their round. The teardown of an ancestor runs its
    /// destructors and then waits for this one. If it has
    /// [dependencies](Self::attach_dependency), its destructors wait for this one's.
    ///
    /// ```
    /// # use ebbtide::{Budget, Engine, hecs::World};
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let level = engine.spawn(&mut world, ());
    /// engine.spawn_children(&mut world, level, (0..10_000).map(|n| (n,)))?;
    /// engine.destroy_in_background(level);
    ///
    /// while world.contains(level) {
    ///     let shot = engine.spawn(&mut world, ());
    ///     engine.destroy(&mut world, shot)?;
    ///     engine.sweep_within(&mut world, &mut (), Budget::steps(1000))?;
    ///     assert!(!world.contains(shot));
    /// }
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    pub fn destroy_in_background(&mut self, entity: Entity) {
        self.scheduler.destroy_in_background(&mut self.registry, entity);
    }

    /// Queues `commands` after those submitted so far. A sweep applies them when it next starts a
    /// round. At worst linear in their number.
    pub fn submit(&mut self, mut commands: Commands<C>) {
        self.scheduler.commands().0.append(&mut commands.0);
    }

    /// Whether `entity` is marked for teardown or gone. O(1).
    ///
    /// # Errors
    ///
    /// If `entity` is not a destroyable of this engine.
    pub fn is_destroying(&self, world: &World, entity: Entity) -> Result<bool, Error> {
        match self.registry.require_alive(world, entity) {
            Err(Error::Destroying(_) | Error::Destroyed(_)) => Ok(true),
            other => other.map(|_| false),
        }
    }

    /// Whether `entity` is gone. A sweep despawns it only after all its descendants. O(1).
    ///
    /// # Errors
    ///
    /// If `entity` is not a destroyable of this engine.
    pub fn is_destroyed(&self, world: &World, entity: Entity) -> Result<bool, Error> {
        self.registry.require_known(world, entity).map(|node| node.is_none())
    }
}
