//! Which entities are this engine's, and where they were made.

use std::panic::Location;

use foldhash::HashMap;
use hecs::{Entity, World};

use crate::components::{EngineId, Lifecycle};
use crate::error::Error;

/// The most entities that a world with an engine can hold: 2³¹ − 2.
pub const MAX_ENTITIES: u32 = (1 << 31) - 2;

pub(crate) type Site = &'static Location<'static>;

pub(crate) struct Census {
    pub(crate) id: EngineId,
    /// Made and not yet reclaimed. Raw despawns stay counted, which is how an audit finds them.
    pub(crate) count: u64,
    /// `None` while tracking is off.
    pub(crate) sites: Option<HashMap<Entity, Site>>,
}

impl Census {
    pub(crate) fn new() -> Self {
        Self { id: EngineId::next(), count: 0, sites: None }
    }

    #[track_caller]
    #[inline]
    pub(crate) fn enrol(&mut self, entity: Entity) {
        self.count += 1;
        if let Some(sites) = &mut self.sites {
            sites.insert(entity, Location::caller());
        }
    }

    #[inline]
    pub(crate) fn strike(&mut self, entity: Entity) {
        self.count = self.count.saturating_sub(1);
        if let Some(sites) = &mut self.sites {
            sites.remove(&entity);
        }
    }

    pub(crate) fn site(&self, entity: Entity) -> Option<Site> {
        self.sites.as_ref()?.get(&entity).copied()
    }

    /// Succeeds for a living destroyable of this engine, and otherwise says what `entity` is.
    pub(crate) fn require_alive(&self, world: &World, entity: Entity) -> Result<(), Error> {
        let lifecycle = world.get::<&Lifecycle>(entity).map_err(|_| absent(world, entity))?;
        self.admit(entity, &lifecycle)
    }

    /// Like `require_alive`, for a caller that has the component in hand.
    #[inline]
    pub(crate) fn admit(&self, entity: Entity, lifecycle: &Lifecycle) -> Result<(), Error> {
        if lifecycle.engine != self.id {
            Err(Error::OtherEngine(entity))
        } else if lifecycle.is_destroying() {
            Err(Error::Destroying(entity))
        } else {
            Ok(())
        }
    }

    /// Succeeds for a destroyable of this engine in any state, gone included.
    pub(crate) fn require_known(&self, world: &World, entity: Entity) -> Result<(), Error> {
        match self.require_alive(world, entity) {
            Err(Error::Destroying(_) | Error::Destroyed(_)) => Ok(()),
            other => other,
        }
    }
}

/// Why looking up one of a destroyable's components on `entity` failed.
#[cold]
pub(crate) fn absent(world: &World, entity: Entity) -> Error {
    // Unlike a component lookup, `contains` knows about entities that are only reserved.
    if world.contains(entity) { Error::NotDestroyable(entity) } else { Error::Destroyed(entity) }
}
