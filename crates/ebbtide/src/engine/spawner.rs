//! Making many destroyables whose types are known only at run time.

use std::fmt;
use std::ops::ControlFlow;
use std::panic::Location;

use hecs::{Component, Entity, World};

use super::Engine;
use super::spawn::add_children;
use crate::callbacks::{Destructors, Site};
use crate::error::Error;
use crate::lifetime::parts;
use crate::storage::{ShapeWriter, Slots, TypeSet};
use crate::sweep::Budget;
use crate::tree::{Children, Lifecycle, NONE, Parent, living, own_node};

/// The component types of an entity, for a [`Spawner`]. Make each once and keep it. Cloning is O(1).
#[derive(Clone)]
pub struct Shape(pub(super) TypeSet);

impl Shape {
    /// That of an entity with none of your components.
    #[must_use]
    pub fn new() -> Self {
        Self(TypeSet::default())
            .with::<Lifecycle>()
            .with::<Parent>()
            .with::<Children>()
            .with::<Destructors>()
    }

    /// The same with a `T`.
    ///
    /// # Panics
    ///
    /// If it has one already, as it has each of the engine's four.
    #[must_use]
    pub fn with<T: Component>(&self) -> Self {
        Self(self.0.with::<T>())
    }
}

/// Spawns in about half the time that an [`EntityBuilder`](hecs::EntityBuilder) takes, from the second entity of
/// each [`Shape`] on. It is for loaders and prefabs, and comes from [`Engine::spawner`].
///
/// ```
/// use ebbtide::{Engine, Name, Shape, hecs::World};
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// let (joint, mut spawner) = (Shape::new().with::<Name>(), engine.spawner(&mut world));
/// let hip = spawner.spawn(&joint, None, |_, slots| slots.put(Name::new("hip")))?;
/// spawner.spawn(&joint, Some(hip), |_, slots| slots.put(Name::new("knee")))?;
/// assert_eq!(engine.hierarchy(&world).children(hip)?.count(), 1);
/// # Ok::<(), ebbtide::Error>(())
/// ```
pub struct Spawner<'a, C = ()> {
    pub(super) engine: &'a mut Engine<C>,
    pub(super) writer: ShapeWriter<'a>,
    site: Option<Site>,
}

impl<C: 'static> Engine<C> {
    /// For many entities whose types are known only at run time. O(1).
    pub fn spawner<'a>(&'a mut self, world: &'a mut World) -> Spawner<'a, C> {
        Spawner { engine: self, writer: ShapeWriter::new(world), site: None }
    }
}

impl<C: 'static> Spawner<'_, C> {
    /// Has [tracking](Engine::set_tracking) note `site` for what this spawns, so that a loader can pass on the line
    /// of its own caller.
    #[must_use]
    pub fn attributed_to(self, site: &'static Location<'static>) -> Self {
        Self { site: Some(site), ..self }
    }

    /// Spawns a root, or the last child of `parent`. `fill` is told the entity, and puts each component of
    /// `shape`. Amortised O(1).
    ///
    /// # Errors
    ///
    /// If `parent` is not alive. `fill` is then not called.
    ///
    /// # Panics
    ///
    /// If `fill` does, or leaves a component out. What it has put is dropped, and no entity stays.
    #[inline]
    #[track_caller]
    pub fn spawn(
        &mut self,
        shape: &Shape,
        parent: Option<Entity>,
        fill: impl FnOnce(Entity, &mut Slots<'_>),
    ) -> Result<Entity, Error> {
        let above = parent.map_or(Ok(NONE), |parent| self.alive(parent))?;
        let Self { engine, writer, .. } = self;
        let forest = &mut engine.registry.forest;
        let (node, ticket) = forest.next_vacant();
        let entity = writer.spawn(&shape.0, |entity, slots| {
            let (life, parent, children, callbacks) = parts(ticket, parent);
            slots.put(life);
            slots.put(parent);
            slots.put(children);
            slots.put(callbacks);
            fill(entity, slots);
        });
        let ghost = forest.occupy(node, entity);
        if let Some(parent) = parent {
            forest.link(above, node, false);
            add_children(writer.row(parent), 1);
            if forest.is_paused(above) {
                engine.registry.inherit_pause(writer.world(), node);
            }
        }
        self.finish(node, ghost);
        Ok(entity)
    }

    /// For a node that is in its place, with the one that had its id.
    #[inline(always)]
    #[track_caller]
    pub(super) fn finish(&mut self, node: u32, ghost: Option<u32>) {
        let Self { engine, writer, site } = self;
        if ghost.is_some() || !engine.registry.replaced_ghosts.is_empty() {
            engine.replace_ghost(writer.world(), ghost);
        }
        engine.note_spawn(node);
        if let Some((sites, site)) = engine.registry.sites.as_mut().zip(*site) {
            sites.insert(node, site);
        }
    }

    /// The engine and the world, for anything else. The next entity of each shape then counts as its first.
    #[inline]
    pub fn engine(&mut self) -> (&mut Engine<C>, &mut World) {
        (self.engine, self.writer.world())
    }

    /// Spreads the work over frames: calls `step` until it breaks, or until `budget` is spent and this
    /// returns `None`. Each call is one step, and there is at least one. Time is kept as it is for a sweep.
    ///
    /// ```
    /// # use ebbtide::{Budget, Engine, Shape, hecs::World};
    /// # use std::ops::ControlFlow;
    /// let (mut engine, mut world, empty) = (Engine::new(), World::new(), Shape::new());
    /// let end = engine.spawner(&mut world).repeat_within(Budget::steps(3), |spawner| {
    ///     spawner.spawn(&empty, None, |_, _| ()).err().map_or(ControlFlow::Continue(()), ControlFlow::Break)
    /// });
    /// assert_eq!((end, world.len()), (None, 3));
    /// ```
    pub fn repeat_within<B>(
        &mut self,
        budget: Budget,
        mut step: impl FnMut(&mut Self) -> ControlFlow<B>,
    ) -> Option<B> {
        let meter = &mut self.engine.begin_sweep(budget).meter;
        while !meter.is_spent() {
            let count = meter.user_allowance(usize::MAX);
            if let ControlFlow::Break(end) = (0..count).try_for_each(|_| step(self)) {
                return Some(end);
            }
            meter.spend_on_user(count, count);
        }
        None
    }

    #[inline]
    fn alive(&mut self, entity: Entity) -> Result<u32, Error> {
        let (registry, row) = (&self.engine.registry, self.writer.row(entity));
        match row.and_then(|row| row.into_mut::<Lifecycle>()) {
            Some(life) => living(&registry.forest, own_node(&registry.forest, entity, life)?),
            None => registry.require_alive(self.writer.world(), entity),
        }
    }
}

impl Default for Shape {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shape").finish_non_exhaustive()
    }
}

impl<C> fmt::Debug for Spawner<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Spawner").finish_non_exhaustive()
    }
}
