//! Which entities are this engine's, and where they were made.

use std::panic::Location;

use foldhash::HashMap;
use hecs::{Entity, World};

use super::read::{Hierarchy, absent};
use crate::components::Lifecycle;
use crate::error::Error;
use crate::forest::Forest;

pub(crate) type Site = &'static Location<'static>;

pub(crate) struct Census {
    pub(crate) forest: Forest,
    /// `None` while tracking is off. Raw despawns stay in it, so that an audit can name them.
    pub(crate) sites: Option<HashMap<Entity, Site>>,
    /// How many ghosts have been cleared away.
    pub(crate) lost: u64,
    /// The size of the forest at which to look for ghosts next.
    pub(super) next_collection: u32,
}

impl Census {
    pub(crate) fn new() -> Self {
        Self { forest: Forest::new(), sites: None, lost: 0, next_collection: 1024 }
    }

    pub(crate) fn hierarchy<'a>(&'a self, world: &'a World) -> Hierarchy<'a> {
        Hierarchy { world, forest: &self.forest }
    }

    pub(crate) fn site(&self, entity: Entity) -> Option<Site> {
        self.sites.as_ref()?.get(&entity).copied()
    }

    /// The node of a living destroyable of this engine, or else what `entity` is.
    pub(crate) fn require_alive(&self, world: &World, entity: Entity) -> Result<u32, Error> {
        let lifecycle = world.get::<&Lifecycle>(entity).map_err(|_| absent(world, entity))?;
        self.admit(entity, &lifecycle)
    }

    /// Like `require_alive`, for a caller that has the component in hand.
    #[inline]
    pub(crate) fn admit(&self, entity: Entity, lifecycle: &Lifecycle) -> Result<u32, Error> {
        match lifecycle.node(&self.forest, entity) {
            None => Err(Error::OtherEngine(entity)),
            Some(_) if lifecycle.is_destroying() => Err(Error::Destroying(entity)),
            Some(index) => Ok(index),
        }
    }

    /// Succeeds for a destroyable of this engine in any state, gone included.
    pub(crate) fn require_known(&self, world: &World, entity: Entity) -> Result<(), Error> {
        match self.require_alive(world, entity) {
            Ok(_) | Err(Error::Destroying(_) | Error::Destroyed(_)) => Ok(()),
            Err(error) => Err(error),
        }
    }
}
