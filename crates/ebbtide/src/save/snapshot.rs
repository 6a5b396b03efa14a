//! The engine's state as plain data. docs/snapshot-format.md says what each field means.
//!
//! It keeps some things that only cost steps, such as ghosts and stale entries. Without them a
//! restored game would end its slices elsewhere, and so hand out other ids.

use std::fmt;

use hecs::{ColumnBatchBuilder, ColumnBatchType, Entity};

use super::contents::{Contents, Request, SavedEntity, Traits};
use crate::callbacks::Destructors;
use crate::collections::HashMap;
use crate::lifetime::{STAGING, fill_with_blanks};
use crate::tree::{Children, Lifecycle, Parent};

/// The engine's side of a saved game, from [`Engine::snapshot`](crate::Engine::snapshot): who is a
/// destroyable, the hierarchy, the links, the pauses, the timers, what is waiting for the next sweep, and the
/// [named](crate::Engine::name_destructor) callbacks. It holds none of your components.
///
/// With the feature `serde` it is `Serialize` and `Deserialize`. The format has a version, and every
/// later release reads it.
#[derive(Clone, PartialEq, Eq)]
pub struct Snapshot {
    pub(crate) contents: Contents,
    /// The checksum that it was loaded with, if that is not the one of its contents.
    pub(crate) wrong_checksum: Option<u32>,
}

impl Snapshot {
    /// The entities that a world needs for this to be restored, each after its parent. One that was damaged
    /// in its file gives none, and [`Engine::restore`](crate::Engine::restore) says why.
    pub fn entities(&self) -> impl Iterator<Item = Entity> + '_ {
        let all = self.contents.entities.0.iter().take_while(|_| self.wrong_checksum.is_none());
        all.filter(|it| !it.traits.has(Traits::GONE)).map(|record| record.entity)
    }

    /// Like [`entities`](Self::entities), each with its parent.
    pub fn parents(&self) -> impl Iterator<Item = (Entity, Option<Entity>)> + '_ {
        let records = &self.contents.entities.0;
        let is_there = |record: &&SavedEntity| !record.traits.has(Traits::GONE);
        let all = records.iter().enumerate().take_while(|_| self.wrong_checksum.is_none());
        all.filter(move |it| is_there(&it.1)).map(move |(position, record)| {
            let above = position.checked_sub(record.up as usize).filter(|&it| it < position);
            (record.entity, above.map(|it| &records[it]).filter(is_there).map(|it| it.entity))
        })
    }

    /// The [names](crate::Engine::name_destructor) that an engine needs for this to be restored.
    pub fn callback_names(&self) -> impl Iterator<Item = &str> {
        self.contents.names.0.iter().map(String::as_str).filter(|&it| it != STAGING)
    }

    pub(crate) fn has_name(&self, name: &str) -> bool {
        self.contents.names.0.iter().any(|it| it == name)
    }

    /// For each staging parent: its serial number, and the positions of its root and of itself.
    pub(crate) fn ties(&self) -> Vec<(u64, Option<u32>, u32)> {
        let Contents { names, callbacks, .. } = &self.contents;
        let Some(name) = names.0.iter().position(|it| it == STAGING) else { return Vec::new() };
        let ends = || callbacks.0.iter().filter(|it| it.name as usize == name);
        let roots: HashMap<_, _> =
            ends().filter(|it| !it.is_finalizer).map(|it| (it.serial, it.on)).collect();
        ends()
            .filter(|it| it.is_finalizer)
            .map(|it| (it.serial, roots.get(&it.serial).copied(), it.on))
            .collect()
    }

    /// The same under other handles. `new_handle` is called for each of [`entities`](Self::entities) in turn.
    ///
    /// hecs makes room for every id below the highest, so spawning a subtree of a large world under its old
    /// handles costs as much as that world. Spawn it under new ones.
    ///
    /// ```
    /// use ebbtide::{Engine, SnapshotOptions, hecs::World};
    ///
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let ships = engine.spawn_batch(&mut world, [(); 1000]);
    /// let saved = engine.snapshot_with(&world, SnapshotOptions::new().subtree(ships[999]))?;
    ///
    /// let mut stage = World::new();
    /// let snapshot = saved.with_handles(|_old| stage.spawn(()));
    /// Engine::new().restore(&mut stage, &snapshot)?;
    /// assert_eq!(stage.freelist().len(), 0);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    #[must_use]
    pub fn with_handles(&self, mut new_handle: impl FnMut(Entity) -> Entity) -> Self {
        let new: HashMap<_, _> = self.entities().map(|old| (old, new_handle(old))).collect();
        let rename =
            |entity: &mut Entity| *entity = new.get(entity).copied().unwrap_or(Entity::DANGLING);
        let mut copy = self.clone();
        for SavedEntity { entity, traits, .. } in &mut copy.contents.entities.0 {
            *traits = traits.with(Traits::REPLACED, traits.has(Traits::GONE));
            if !traits.has(Traits::GONE) {
                rename(entity);
            }
        }
        for request in &mut copy.contents.requests.0 {
            match request {
                Request::Destroy(entity)
                | Request::DestroyInBackground(entity)
                | Request::UnloadUnknown(entity)
                | Request::UnloadGone(entity) => rename(entity),
                Request::Lane(lane) => {
                    lane.commands
                        .0
                        .iter_mut()
                        .chain(&mut lane.follow_ups.0)
                        .for_each(|it| rename(&mut it.0));
                }
                _ => {}
            }
        }
        copy
    }

    /// Like [`ColumnBatchType::into_batch`], with the engine's four components added and filled with
    /// blanks. Clone the archetypes of destroyables with this, and
    /// [`Engine::restore`](crate::Engine::restore) has no entity to move.
    ///
    /// Until they are restored, the entities belong to no engine.
    #[must_use]
    pub fn batch_with_blanks(mut types: ColumnBatchType, len: u32) -> ColumnBatchBuilder {
        types.add::<Lifecycle>().add::<Parent>().add::<Children>().add::<Destructors>();
        let batch = types.into_batch(len);
        fill_with_blanks(&batch);
        batch
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot")
            .field("entities", &self.entities().count())
            .field("time", &self.contents.time)
            .finish_non_exhaustive()
    }
}
