//! Making destroyables.

use hecs::{DynamicBundle, Entity, World};

use super::Engine;
use crate::census::{Site, absent};
use crate::components::{Flags, Parent, parts};
use crate::error::Error;
use crate::hierarchy::make_room;
use crate::storage::spawn_with;

impl<C: 'static> Engine<C> {
    /// Spawns a destroyable root. O(1).
    ///
    /// # Panics
    ///
    /// If `components` holds a type twice, or the world is at [`MAX_ENTITIES`](crate::MAX_ENTITIES).
    #[track_caller]
    pub fn spawn(&mut self, world: &mut World, components: impl DynamicBundle) -> Entity {
        self.spawn_linked(world, Parent::NONE, components)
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
        let index = match self.parents.open(world, 1).get(parent) {
            Some((life, children)) => {
                self.census.admit(parent, life)?;
                children.slots().len() as u32
            }
            None => return Err(absent(world, parent)),
        };
        let child = self.spawn_linked(world, Parent::new(parent, index), components);
        let is_full = self.parents.open(world, 1).get(parent).is_some_and(|(life, children)| {
            life.flags.insert(Flags::CHILDREN);
            children.push(child);
            children.is_full()
        });
        if is_full {
            make_room(world, parent);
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
                let parts = parts(self.census.id, Parent::NONE);
                world.insert(entity, parts).map_err(|_| Error::Destroyed(entity))?;
                self.census.enrol(entity);
                Ok(())
            }
            other => other,
        }
    }

    #[inline]
    #[track_caller]
    fn spawn_linked(
        &mut self,
        world: &mut World,
        parent: Parent,
        components: impl DynamicBundle,
    ) -> Entity {
        self.despawner.study(&components);
        let entity = spawn_with(world, components, parts(self.census.id, parent));
        self.census.enrol(entity);
        entity
    }

    /// Has tracking name the line that queued a spawn, and not the one that applied it.
    pub(crate) fn credit(&mut self, entity: Entity, site: Site) {
        if let Some(sites) = &mut self.census.sites {
            sites.insert(entity, site);
        }
    }
}
