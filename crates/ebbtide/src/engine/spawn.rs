//! Making destroyables.

use std::iter::Peekable;
use std::mem;
use std::panic::{AssertUnwindSafe, Location, catch_unwind, resume_unwind};

use hecs::{DynamicBundle, Entity, World};

use super::Engine;
use crate::callbacks::{Destructors, Site};
use crate::error::Error;
use crate::lifetime::{Parts, parts};
use crate::storage::{JoinedTypes, Row, RowWriter, has_static_types, spawn_joined};
use crate::threshold::threshold;
use crate::tree::{Children, Lifecycle, NONE, Parent, count_children};

/// A batch of fewer is not worth making room for.
const FEW: usize = threshold(16, 2);

impl<C: 'static> Engine<C> {
    /// Spawns a destroyable root. Amortised O(1).
    ///
    /// A destroyable that comes from [`World::take`] keeps its destructors and finalizers, under new
    /// ids. Its parent, children, links, pause, timer, handles and holds stay behind.
    ///
    /// # Panics
    ///
    /// If `components` holds a type twice, or the engine is at
    /// [`MAX_DESTROYABLES`](crate::MAX_DESTROYABLES). If the bundle panics, as a
    /// [`BuiltEntityClone`](hecs::BuiltEntityClone) does when a `Clone` does, the components that it
    /// has given are dropped. No entity stays in any of these cases.
    #[track_caller]
    pub fn spawn(&mut self, world: &mut World, components: impl DynamicBundle) -> Entity {
        self.scheduler.despawner().learn(&components);
        self.spawn_under(world, NONE, components)
    }

    /// Spawns a destroyable as the last child of `parent`. Amortised O(1).
    ///
    /// # Errors
    ///
    /// If `parent` is not alive. `components` is then dropped.
    ///
    /// # Panics
    ///
    /// As [`spawn`](Self::spawn).
    #[track_caller]
    pub fn spawn_child(
        &mut self,
        world: &mut World,
        parent: Entity,
        components: impl DynamicBundle,
    ) -> Result<Entity, Error> {
        let (above, row) = self.registry.alive(world, parent)?;
        self.scheduler.despawner().learn(&components);
        add_children(Some(row), 1);
        Ok(self.spawn_under(world, above, components))
    }

    /// Spawns a root for each bundle, and returns them in order. That is quicker than one by one if
    /// the iterator knows its length. If the iterator panics, those before it stay spawned.
    ///
    /// # Panics
    ///
    /// As [`spawn`](Self::spawn).
    #[track_caller]
    pub fn spawn_batch(
        &mut self,
        world: &mut World,
        bundles: impl IntoIterator<Item: DynamicBundle>,
    ) -> Vec<Entity> {
        self.spawn_all_under(world, NONE, bundles.into_iter())
    }

    /// Spawns a child of `parent` for each bundle, and returns them in order.
    ///
    /// # Errors
    ///
    /// If `parent` is not alive.
    ///
    /// # Panics
    ///
    /// As [`spawn`](Self::spawn).
    #[track_caller]
    pub fn spawn_children(
        &mut self,
        world: &mut World,
        parent: Entity,
        bundles: impl IntoIterator<Item: DynamicBundle>,
    ) -> Result<Vec<Entity>, Error> {
        let above = self.registry.alive(world, parent)?.0;
        Ok(self.spawn_all_under(world, above, bundles.into_iter()))
    }

    /// Makes an existing or reserved entity a destroyable root. Does nothing to a living
    /// destroyable. Costs one move between archetypes.
    ///
    /// An entity that was a destroyable elsewhere is refused until you remove its
    /// [`Lifecycle`](crate::Lifecycle). It then keeps its destructors and finalizers, under new ids.
    ///
    /// # Errors
    ///
    /// If `entity` is destroying, is gone, or has a `Lifecycle` that [is not this engine's](Error::OtherEngine).
    #[track_caller]
    pub fn adopt(&mut self, world: &mut World, entity: Entity) -> Result<(), Error> {
        match self.registry.alive(world, entity) {
            Err(Error::NotDestroyable(_)) => {
                self.scheduler.despawner().learn(&());
                self.add_node(world, NONE, |_, parts, _| (entity, Some(parts)));
                Ok(())
            }
            other => other.map(drop),
        }
    }

    #[track_caller]
    fn spawn_all_under(
        &mut self,
        world: &mut World,
        parent: u32,
        bundles: impl Iterator<Item: DynamicBundle>,
    ) -> Vec<Entity> {
        let mut bundles = bundles.peekable();
        let expected = bundles.size_hint().0;
        let mut entities = Vec::with_capacity(expected);
        // Each single spawn frees some of the replaced ghosts, which shows in `Parent`s.
        let is_watched = self.registry.sites.is_some() || self.shutdown.is_some();
        let is_plain = !is_watched && !self.registry.forest.is_paused(parent);
        if expected >= FEW && is_plain && self.registry.replaced_ghosts.is_empty() {
            self.spawn_in_bulk(world, parent, &mut bundles, &mut entities);
        }
        // A closure would hide the caller's line from tracking.
        for components in bundles {
            self.scheduler.despawner().learn(&components);
            count_children(world, &self.registry.forest, parent, 1);
            entities.push(self.spawn_under(world, parent, components));
        }
        entities
    }

    /// Spawns as many of `bundles` as it can in the quickest way.
    #[track_caller]
    fn spawn_in_bulk<B: DynamicBundle>(
        &mut self,
        world: &mut World,
        parent: u32,
        bundles: &mut Peekable<impl Iterator<Item = B>>,
        entities: &mut Vec<Entity>,
    ) {
        let (forest, expected) = (&mut self.registry.forest, bundles.size_hint().0);
        let (above, room) =
            (forest.get(parent).map(|it| it.entity), expected.try_into().unwrap_or(0));
        let Some(first) = bundles.peek().filter(|&first| is_joinable(first)) else { return };
        self.scheduler.despawner().learn(first);
        forest.reserve(expected);
        let (mut writer, mut ghost) = (RowWriter::new(world, room), None);
        // The parent has to count those that came before a panic of the iterator or of a bundle.
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            while ghost.is_none()
                && writer.has_room()
                && let Some(bundle) = bundles.next_if(is_joinable)
            {
                let (node, ticket) = forest.next_vacant();
                let entity = writer.spawn(bundle, parts(ticket, above));
                ghost = forest.occupy(node, entity);
                if parent != NONE {
                    forest.link(parent, node, false);
                }
                entities.push(entity);
            }
        }));
        above
            .into_iter()
            .for_each(|above| add_children(Row::of(world, above), entities.len() as u32));
        self.replace_ghost(world, ghost);
        outcome.unwrap_or_else(|payload| resume_unwind(payload));
    }

    /// Call after giving an id a node, with the one that it had.
    #[inline]
    pub(super) fn replace_ghost(&mut self, world: &mut World, ghost: Option<u32>) {
        if let Some(dying) = ghost.filter(|&ghost| self.registry.forest[ghost].is_marked()) {
            self.registry.losses.includes_marked = true;
            self.scheduler.note_replaced(&mut self.registry.forest, dying);
        }
        if ghost.is_some() || !self.registry.replaced_ghosts.is_empty() {
            self.registry.free_replaced(world, ghost);
            self.scheduler.queue_doomed(&mut self.registry);
        }
    }

    /// `parent` is as for `add_node`. The despawner has learnt of the bundle.
    #[inline]
    #[track_caller]
    fn spawn_under(
        &mut self,
        world: &mut World,
        parent: u32,
        components: impl DynamicBundle,
    ) -> Entity {
        self.add_node(world, parent, |world, parts, joined| match is_joinable(&components) {
            true => (spawn_joined(world, components, parts), None),
            false => joined.spawn(world, components, parts),
        })
    }

    /// Gives a node to the entity that `make` returns, and inserts the parts if it returns them too.
    /// `parent` is `NONE`, or is alive and counts the child already, which saves looking it up again.
    #[inline]
    #[track_caller]
    pub(super) fn add_node(
        &mut self,
        world: &mut World,
        parent: u32,
        make: impl FnOnce(&mut World, Parts, &mut JoinedTypes<Parts>) -> (Entity, Option<Parts>),
    ) -> Entity {
        let forest = &mut self.registry.forest;
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let (node, ticket) = forest.next_vacant();
            let above = forest.peek(parent).map(|it| it.entity);
            let (entity, loose) = make(world, parts(ticket, above), &mut self.joined_types);
            (node, entity, loose.and_then(|parts| insert_parts(world, entity, parts)))
        }));
        let (node, entity, carried) = outcome.unwrap_or_else(|payload| {
            count_children(world, forest, parent, -1);
            resume_unwind(payload)
        });
        let ghost = forest.occupy(node, entity);
        if parent != NONE {
            forest.link(parent, node, false);
            self.registry.inherit_pause(world, node);
        }
        self.replace_ghost(world, ghost);
        self.note_spawn(node);
        if let Some(callbacks) = carried {
            self.register_carried(world, node, callbacks);
        }
        entity
    }

    #[inline]
    #[track_caller]
    pub(super) fn note_spawn(&mut self, node: u32) {
        if let Some(sites) = &mut self.registry.sites {
            sites.insert(node, Location::caller());
        }
        if let Some(shutdown) = &mut self.shutdown {
            shutdown.note_spawn(node);
        }
    }

    /// Notes the line that made `entity`, if tracking is on.
    pub(super) fn record_site(&mut self, entity: Entity, site: Site) {
        if let (Some(sites), Some(node)) =
            (&mut self.registry.sites, self.registry.forest.find(entity))
        {
            sites.insert(node, site);
        }
    }
}

/// Whether the type of `bundle` decides its components, and none of them is a part.
#[inline]
fn is_joinable(bundle: &impl DynamicBundle) -> bool {
    has_static_types(bundle)
        && !(bundle.has::<Lifecycle>()
            || bundle.has::<Parent>()
            || bundle.has::<Children>()
            || bundle.has::<Destructors>())
}

#[inline(always)]
pub(super) fn add_children(parent: Option<Row<'_>>, count: u32) {
    if let Some(children) = parent.and_then(Row::into_mut::<Children>) {
        children.0 = children.0.saturating_add(count);
    }
}

/// Inserts `parts` over any that `entity` has, and returns the callbacks that it had.
fn insert_parts(world: &mut World, entity: Entity, parts: Parts) -> Option<Destructors> {
    let present = Row::of(world, entity).and_then(Row::into_mut::<Destructors>);
    let carried = present.map(|callbacks| mem::replace(callbacks, Destructors::new()));
    world.insert(entity, parts).expect("it is in the world");
    carried
}
