//! Building a tree over several frames, while the game plays on.

use std::fmt;
use std::sync::{Arc, Weak};

use hecs::{Bundle, Entity, World};

use super::{Engine, EngineId};
use crate::callbacks::{Callback, Destructors, SharedBox, SharedFn};
use crate::destructor_id::{DestructorId, Key, Kind};
use crate::error::Error;
use crate::lifetime::{Living, Parts, Registry, STAGING, Tie};
use crate::save::{MovedNode, Snapshot};
use crate::storage::read;
use crate::tree::{Flags, Hierarchy, VersionedNode};

/// A tree that a loader is still building. It is what `ebbtide-scene` streams with.
///
/// It knows which entities are [unfinished](Self::set_unfinished), so that the loader never takes the heir of a
/// handle for its own, and so that no snapshot or transfer takes a part for the whole. That lasts until it is
/// [ended](Self::end) or dropped, or its root is destroyed.
///
/// ```
/// use ebbtide::{Construction, Engine, hecs::World};
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// let level = engine.spawn(&mut world, ());
/// let mut loading = Construction::begin(&mut engine, &mut world, level)?;
/// let staging = loading.staging_parent(&mut engine, &mut world)?;
/// engine.spawn_child(&mut world, staging, ("a door, whose room is not there yet",))?;
/// assert!(engine.snapshot(&world).is_err());
///
/// engine.destroy_now(&mut world, &mut (), level)?;
/// assert!(world.is_empty() && loading.is_cancelled(&engine, &world)?);
/// # Ok::<(), ebbtide::Error>(())
/// ```
///
/// # Errors
///
/// Each method that can fail refuses [another engine](Error::OtherEngine) than the one that it began with.
#[must_use = "dropping it leaves the tree as far as it has got"]
pub struct Construction {
    engine: EngineId,
    root: Arc<Living>,
    /// The root has this destructor, and drops it however it goes.
    destructor: (DestructorId, Weak<SharedBox>),
    staging: Option<Living>,
    open: Arc<()>,
}

impl Construction {
    /// Begins with `root`, which is unfinished.
    ///
    /// # Errors
    ///
    /// If `root` is not alive, or [has been the root](Error::AlreadyRegistered) of one that did not end.
    pub fn begin<C: 'static>(
        engine: &mut Engine<C>,
        world: &mut World,
        root: Entity,
    ) -> Result<Self, Error> {
        let node = engine.registry.alive(world, root)?.0;
        let destructor = engine.registry.constructions.destructor();
        engine.staging_callback()?;
        engine.names.add_alias(STAGING, &destructor.f);
        let id = engine.register_shared_destructor(world, root, &destructor)?;
        let root = Arc::new(Living::of(engine.hierarchy(world), node));
        let open = engine.registry.constructions.open();
        engine.registry.constructions.add_unfinished(*root, &root);
        Ok(Self {
            engine: engine.id,
            root,
            destructor: (id, Arc::downgrade(&destructor.f)),
            staging: None,
            open,
        })
    }

    /// Whether the root is dying or gone, as it is after a restore. O(1).
    ///
    /// # Errors
    ///
    /// If the root is [in another world](Error::OtherEngine): this is the wrong one, or [`World::take`] has moved it.
    pub fn is_cancelled<C: 'static>(
        &self,
        engine: &Engine<C>,
        world: &World,
    ) -> Result<bool, Error> {
        if self.destructor.1.strong_count() == 0 {
            return Ok(true);
        }
        self.check_engine(engine)?;
        let (forest, node) = (&engine.registry.forest, self.root.node);
        match self.root.is_alive(engine.hierarchy(world)) {
            true => Ok(false),
            false if forest.get(node).is_none() || forest.ticket(node) != self.root.ticket => {
                Ok(true)
            }
            false => Err(Error::OtherEngine(self.root.entity)),
        }
    }

    /// Says whether the loader is still going to change `entity` or give it a child. O(1).
    ///
    /// # Errors
    ///
    /// If `entity` is not alive.
    pub fn set_unfinished<C: 'static>(
        &self,
        engine: &mut Engine<C>,
        world: &World,
        entity: Entity,
        is_unfinished: bool,
    ) -> Result<(), Error> {
        self.check_engine(engine)?;
        let part =
            Living::of(engine.hierarchy(world), engine.registry.require_alive(world, entity)?);
        if is_unfinished {
            engine.registry.constructions.add_unfinished(part, &self.root);
        } else if self.is_unfinished(engine, world, entity) {
            engine.registry.constructions.remove_unfinished(part.node);
        }
        Ok(())
    }

    /// Whether `entity` is alive, and is the very one that was said to be unfinished. O(1).
    #[must_use]
    pub fn is_unfinished<C: 'static>(
        &self,
        engine: &Engine<C>,
        world: &World,
        entity: Entity,
    ) -> bool {
        let registry = &engine.registry;
        let node = registry.forest.find(entity);
        let root =
            node.and_then(|it| registry.constructions.root_of(registry.hierarchy(world), it));
        root.is_some_and(|it| Arc::ptr_eq(&it, &self.root))
    }

    /// Whether any construction has `entity` as unfinished. O(1).
    #[must_use]
    pub fn any_has<C: 'static>(engine: &Engine<C>, world: &World, entity: Entity) -> bool {
        let registry = &engine.registry;
        let root_of = |node| registry.constructions.root_of(registry.hierarchy(world), node);
        registry.constructions.are_open()
            && registry.forest.find(entity).and_then(root_of).is_some()
    }

    /// A parent for entities that need their handles before they can have their place. It is spawned when it is
    /// first asked for, as an empty root. Whatever ends the construction's root destroys it at the same priority,
    /// also after the construction has been dropped, and in a game that was saved then.
    ///
    /// # Errors
    ///
    /// If the construction is [cancelled](Self::is_cancelled).
    pub fn staging_parent<C: 'static>(
        &mut self,
        engine: &mut Engine<C>,
        world: &mut World,
    ) -> Result<Entity, Error> {
        if self.is_cancelled(engine, world)? {
            return Err(Error::Destroying(self.root.entity));
        }
        if let Some(staging) = self.staging.filter(|it| it.is_alive(engine.hierarchy(world))) {
            return Ok(staging.entity);
        }
        let (serial, callback) = (self.destructor.0.key.serial(), engine.staging_callback()?);
        let entity = engine.spawn(world, ());
        engine
            .registry
            .site(self.root.node)
            .into_iter()
            .for_each(|site| engine.record_site(entity, site));
        let (node, row) = engine.registry.alive(world, entity)?;
        let callbacks = row.into_mut::<Destructors>().expect("it has just been spawned");
        callbacks.push(Key::new(serial, Kind::Finalizer), Callback::Shared(callback));
        engine.registry.forest[node].flags.insert(Flags::FINALIZERS);

        let staging = *self.staging.insert(Living::of(engine.hierarchy(world), node));
        let root = engine.registry.forest.find_versioned(self.root.entity).expect("it is alive");
        engine.registry.constructions.tie(Tie { serial, root, staging });
        engine.registry.constructions.add_unfinished(staging, &self.root);
        Ok(entity)
    }

    /// Whether [`staging_parent`](Self::staging_parent) has last given `entity`.
    #[must_use]
    pub fn is_staging_parent(&self, entity: Entity) -> bool {
        self.staging.is_some_and(|it| it.entity == entity)
    }

    /// Destroys an entity that the loader has no place for after all. An empty one goes at once. Any other goes
    /// [in the background](Engine::destroy_in_background), so this runs no code of the game's.
    ///
    /// # Errors
    ///
    /// If `entity` is not alive.
    pub fn discard<C: 'static>(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        entity: Entity,
    ) -> Result<(), Error> {
        self.check_engine(engine)?;
        engine.place_spawned(world, None, entity, false)?;
        let is_empty =
            world.entity(entity).is_ok_and(|it| it.len() == Parts::with_static_ids(<[_]>::len));
        match is_empty && engine.disown(world, entity)? {
            true => _ = world.despawn(entity),
            false => engine.destroy_in_background(entity),
        }
        Ok(())
    }

    /// Says that the tree is whole, and [discards](Self::discard) the staging parent with all that is left on it.
    ///
    /// # Errors
    ///
    /// As [`is_cancelled`](Self::is_cancelled).
    pub fn end<C: 'static>(self, engine: &mut Engine<C>, world: &mut World) -> Result<(), Error> {
        if self.is_cancelled(engine, world)? {
            return Ok(());
        }
        let (id, destructor) = &self.destructor;
        engine.unregister_destructor(world, id.entity, *id)?;
        engine.names.remove_alias(destructor);
        if let Some(Living { entity, .. }) =
            self.staging.filter(|it| it.is_alive(engine.hierarchy(world)))
        {
            engine.registry.constructions.untie(world, self.root.node, id.key.serial());
            self.discard(engine, world, entity)?;
        }
        drop(self.open);
        engine.registry.constructions.forget_ended();
        Ok(())
    }

    fn check_engine<C>(&self, engine: &Engine<C>) -> Result<(), Error> {
        if engine.id == self.engine { Ok(()) } else { Err(Error::OtherEngine(self.root.entity)) }
    }
}

impl<C: 'static> Engine<C> {
    /// The callback that has the name [`STAGING`]. Most engines never need it.
    pub(super) fn staging_callback(&mut self) -> Result<SharedFn, Error> {
        if let Some(known) = self.names.find(STAGING) {
            return Ok(Arc::clone(known));
        }
        let new = self.registry.constructions.destructor::<C>().f;
        self.names.add(STAGING, &new).map(|()| new)
    }

    /// Those that constructions which did not end have left on `nodes`.
    pub(super) fn staging_callbacks(
        &self,
        world: &World,
        nodes: &[MovedNode],
    ) -> Vec<DestructorId> {
        let is_staging = |callback: &Callback| match callback {
            Callback::Shared(f) => self.names.resolve(f).is_some_and(|it| it.0 == STAGING),
            Callback::Once(_) => false,
        };
        let mut found = Vec::new();
        for moved in nodes.iter().take_while(|_| self.registry.constructions.has_been_used()) {
            let entity = self.registry.forest[moved.node].entity;
            read(world, entity, |all: &Destructors| {
                let keys = all.iter().filter(|it| is_staging(it.1)).map(|it| it.0);
                found.extend(keys.map(|key| DestructorId { entity, key }));
            });
        }
        found
    }

    /// A raw despawn and a transfer run no destructor, so each sweep looks for the roots of staging parents.
    #[inline]
    pub(super) fn destroy_orphaned_staging(&mut self, world: &World) {
        let Registry { forest, constructions, .. } = &mut self.registry;
        constructions
            .take_orphans(Hierarchy { world, forest }, |it| self.scheduler.commands().destroy(it));
    }

    /// Call once `snapshot` is installed, so that its positions are nodes.
    pub(super) fn restore_ties(&mut self, world: &World, snapshot: &Snapshot) {
        for (serial, root, staging) in snapshot.ties() {
            let forest = &self.registry.forest;
            let root = root
                .and_then(|it| forest.find_versioned(forest[it].entity))
                .unwrap_or(VersionedNode::OVER);
            if !forest[staging].is_marked() {
                let staging = Living::of(self.hierarchy(world), staging);
                self.registry.constructions.tie(Tie { serial, root, staging });
            }
        }
    }
}

impl fmt::Debug for Construction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Construction").field("root", &self.root.entity).finish_non_exhaustive()
    }
}
