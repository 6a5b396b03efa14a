//! Capturing a whole world, a column at a time.

use std::any::TypeId;

use ebbtide::hecs::{Archetype, Entity, World};
use ebbtide::{Destructors, Engine, Lifecycle, Snapshot, is_misplaced, reserved_entities};

use super::checks::Unlisted;
use crate::contents::{Checkpoint, Layout};
use crate::error::Error;
use crate::hash::HashSet;
use crate::make::Scene;
use crate::schema::{Role, Schema};

impl<C: 'static> Schema<C> {
    /// Captures every entity of `world`, plain and dying ones included, and the state of `engine`: a save or a
    /// checkpoint. Linear in the most entities that the world has had: see [`capture_compact`](Self::capture_compact).
    ///
    /// An entity that is only [reserved](World::reserve_entity) is captured as the empty one that it will be. hecs
    /// does not tell in which order it would flush several, so for an exact replay, flush first.
    ///
    /// # Errors
    ///
    /// If an entity has a component that is [not listed](Error::Unlisted), is another engine's, or has something
    /// that a [snapshot](Engine::snapshot) refuses and that is not [left out](Self::leave_out). Also during a
    /// [stream](Error::Streaming), and for the sake of [`rolled_back`](Self::rolled_back) and
    /// [`require_exact_replay`](Self::require_exact_replay).
    pub fn capture(
        &self,
        engine: &Engine<C>,
        world: &World,
        context: &C,
    ) -> Result<Scene<C>, Error> {
        self.checkpoint(engine, world, context).map(Scene::of_world)
    }

    pub(super) fn checkpoint(
        &self,
        engine: &Engine<C>,
        world: &World,
        context: &C,
    ) -> Result<Checkpoint<C>, Error> {
        let mut columns = self.new_columns()?;
        if let Some(releaser) = self.rolled_back.iter().find(|it| it.pending() > 0) {
            return Err(Error::PendingRelease(releaser.type_name()));
        }
        let handles: Vec<_> = world.query::<Entity>().iter().collect();
        let entity = |handle| {
            let found = (!is_misplaced(world, handle)).then(|| world.entity(handle).ok());
            found.flatten().ok_or(ebbtide::Error::Misplaced(handle))
        };
        let mut left_out = Vec::new();
        for (archetype, rows) in archetypes(world, &handles) {
            if self.leaves_out(archetype.component_types()) {
                left_out.extend(rows);
            } else if let Some(&first) = rows.first() {
                self.check_pinned(entity(first)?)?;
            }
        }
        let options =
            if self.requires_exact_replay { Default::default() } else { self.snapshot_options() };
        let snapshot = engine.snapshot_without(world, options, &left_out)?;
        let absent = absent_entities(engine, world, &snapshot, left_out)?;
        self.check_archetypes(world, &handles, &absent)?;

        let (mut entities, mut runs) = (Vec::with_capacity(handles.len()), Vec::new());
        for (archetype, rows) in archetypes(world, &handles) {
            let start = entities.len();
            match absent.is_empty() {
                true => entities.extend_from_slice(rows),
                false => entities.extend(rows.iter().filter(|it| !absent.contains(it))),
            }
            let is_whole = entities.len() - start == rows.len();
            // hecs has the archetype with no components first, and has that always.
            if runs.is_empty() {
                entities.extend(reserved_entities(world));
            }
            let kept = &entities[start..];
            if kept.is_empty() && self.lacked_type(archetype).is_some() {
                continue;
            }
            let mut layout =
                Layout { columns: Vec::new(), is_destroyable: archetype.has::<Lifecycle>() };
            self.columns_of(archetype.component_types(), &mut layout.columns);
            for &column in &layout.columns {
                let is_cloned = !columns.is_resource(column);
                let values = &mut columns[column as usize];
                match is_whole && is_cloned {
                    true => values.capture_all(archetype),
                    false => kept
                        .iter()
                        .try_for_each(|&it| entity(it).map(|it| values.capture(it, context)))?,
                }
            }
            runs.push((layout, kept.len() as u32));
        }

        // As if they had been despawned long ago, so that no reference to one comes to name another.
        let gone =
            handles.iter().take_while(|_| !absent.is_empty()).filter(|it| absent.contains(it));
        let mut free: Vec<_> = gone.copied().map(next_generation).collect();
        free.extend(world.freelist());
        Ok(Checkpoint {
            entities,
            runs,
            columns,
            free,
            snapshot,
            rolled_back: self.rolled_back.clone(),
            #[cfg(feature = "serde")]
            requires_exact_replay: self.requires_exact_replay,
        })
    }

    fn check_archetypes(
        &self,
        world: &World,
        handles: &[Entity],
        absent: &HashSet<Entity>,
    ) -> Result<(), Error> {
        let mut unlisted = Unlisted::default();
        for (archetype, rows) in archetypes(world, handles) {
            if let Some(&first) = rows.iter().find(|it| !absent.contains(it)) {
                self.note_unlisted(first, || archetype.component_types(), &mut unlisted);
            }
            if let Some(all) =
                archetype.get::<&Destructors>().filter(|_| !archetype.has::<Lifecycle>())
            {
                let mut kept = rows.iter().zip(&*all).filter(|it| !absent.contains(it.0));
                kept.try_for_each(|(&entity, callbacks)| {
                    self.check_stray_callbacks(entity, callbacks)
                })?;
            }
        }
        unlisted.into_result()?;
        for (archetype, rows) in
            archetypes(world, handles).take_while(|_| self.requires_exact_replay)
        {
            if let Some(id) = self.lacked_type(archetype).or_else(|| lacked_part(archetype)) {
                let beside = self.names_of_listed(archetype.component_types());
                return Err(Error::Inexact { entity: rows.first().copied(), id, beside });
            }
        }
        Ok(())
    }

    /// A type of `archetype` that no restored entity has.
    fn lacked_type(&self, archetype: &Archetype) -> Option<TypeId> {
        archetype
            .component_types()
            .find(|&id| !matches!(self.role(id), Some(Role::Listed(_) | Role::Engine)))
    }
}

/// One of the engine's components that `archetype` is without, though it has another. A restore gives all or none.
fn lacked_part(archetype: &Archetype) -> Option<TypeId> {
    let has = |&id: &TypeId| archetype.has_dynamic(id);
    let parts = Role::engine_types();
    parts.into_iter().find(|it| !has(it)).filter(|_| parts.iter().any(has))
}

/// Each with its entities. `handles` are in the order of a query.
fn archetypes<'a>(
    world: &'a World,
    mut handles: &'a [Entity],
) -> impl Iterator<Item = (&'a Archetype, &'a [Entity])> {
    world.archetypes().map(move |it| {
        (it, handles.split_off(..it.len() as usize).expect("a query meets each row"))
    })
}

/// Those that are `left_out`, and all below them.
fn absent_entities<C: 'static>(
    engine: &Engine<C>,
    world: &World,
    snapshot: &Snapshot,
    left_out: Vec<Entity>,
) -> Result<HashSet<Entity>, Error> {
    let mut absent: HashSet<_> = left_out.into_iter().collect();
    let mut destroyables = world.query::<Entity>().with::<&Lifecycle>();
    let destroyables = destroyables.iter();
    if destroyables.len() != snapshot.entities().count() {
        let saved: HashSet<_> = snapshot.entities().collect();
        for entity in destroyables.filter(|it| !saved.contains(it)) {
            if absent.insert(entity) {
                // It refuses another engine's.
                engine.is_destroying(world, entity)?;
            }
        }
    }
    Ok(absent)
}

fn next_generation(entity: Entity) -> Entity {
    let bits = entity.to_bits().get();
    Entity::from_bits(bits.checked_add(1 << 32).unwrap_or(1 << 32 | u64::from(entity.id())))
        .expect("its generation is not zero")
}
