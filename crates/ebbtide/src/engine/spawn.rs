//! Making destroyables.

use std::panic::Location;

use hecs::{DynamicBundle, Entity, World};

use super::Engine;
use crate::components::{Parts, parts};
use crate::error::Error;
use crate::hierarchy::{Site, absent, collect_ghosts_if_due};
use crate::storage::spawn_with;

impl<C: 'static> Engine<C> {
    /// Spawns a destroyable root. Amortised O(1).
    ///
    /// # Panics
    ///
    /// If `components` holds a type twice, or the engine is at
    /// [`MAX_DESTROYABLES`](crate::MAX_DESTROYABLES).
    #[track_caller]
    pub fn spawn(&mut self, world: &mut World, components: impl DynamicBundle) -> Entity {
        self.despawner.study(&components);
        self.enrol(world, None, |world, parts| spawn_with(world, components, parts)).0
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
        let above = match self.parents.open(world, 1).get(parent) {
            Some((life, _)) => self.census.admit(parent, life)?,
            None => return Err(absent(world, parent)),
        };
        self.despawner.study(&components);
        let (child, below) =
            self.enrol(world, Some(parent), |world, parts| spawn_with(world, components, parts));
        self.census.forest.link(above, below, false);
        if let Some((_, children)) = self.parents.open(world, 1).get(parent) {
            children.0 += 1;
        }
        Ok(child)
    }

    /// Spawns a root for each bundle, and returns them in order.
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
        let bundles = bundles.into_iter();
        let mut roots = Vec::with_capacity(bundles.size_hint().0);
        // A closure would hide the caller's line from tracking.
        for components in bundles {
            roots.push(self.spawn(world, components));
        }
        roots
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
        self.census.require_alive(world, parent)?;
        let bundles = bundles.into_iter();
        let mut children = Vec::with_capacity(bundles.size_hint().0);
        for components in bundles {
            children.push(self.spawn_child(world, parent, components)?);
        }
        Ok(children)
    }

    /// Makes an existing or reserved entity a destroyable root. Does nothing to a living
    /// destroyable. Costs one move between archetypes.
    ///
    /// # Errors
    ///
    /// If `entity` is destroying, is gone, or belongs to another engine.
    #[track_caller]
    pub fn adopt(&mut self, world: &mut World, entity: Entity) -> Result<(), Error> {
        match self.census.require_alive(world, entity) {
            Err(Error::NotDestroyable(_)) => {
                self.enrol(world, None, |world, parts| {
                    world.insert(entity, parts).expect("the entity exists");
                    entity
                });
                Ok(())
            }
            other => other.map(drop),
        }
    }

    /// Gives a node to the entity that `equip` gives the parts to.
    #[inline]
    #[track_caller]
    fn enrol(
        &mut self,
        world: &mut World,
        parent: Option<Entity>,
        equip: impl FnOnce(&mut World, Parts) -> Entity,
    ) -> (Entity, u32) {
        collect_ghosts_if_due(world, &mut self.census, |ghost| self.timers.cancel(ghost));
        let index = self.census.forest.next_vacant();
        let entity = equip(world, parts(self.census.forest.ticket(index), parent));
        self.census.forest.occupy(index, entity);
        self.credit(entity, Location::caller());
        (entity, index)
    }

    /// Notes the line that made `entity`, if tracking is on.
    #[inline]
    pub(crate) fn credit(&mut self, entity: Entity, site: Site) {
        if let Some(sites) = &mut self.census.sites {
            sites.insert(entity, site);
        }
    }
}
