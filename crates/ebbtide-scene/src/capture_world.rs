//! Capturing a whole world, a column at a time.

use std::sync::Arc;

use ebbtide::hecs::{Archetype, Entity, World};
use ebbtide::{Destructors, Engine, Lifecycle, Obstacle, Snapshot};

use crate::checkpoint::{Checkpoint, Layout};
use crate::error::Error;
use crate::hash::HashSet;
use crate::markers::Streaming;
use crate::scene::{Captured, Scene};
use crate::schema::{Role, Schema};

impl<C: 'static> Schema<C> {
    /// Captures every entity of `world`, plain and dying ones included, and the state of `engine`: a save or a
    /// checkpoint. Linear in the size of the world.
    ///
    /// An entity that is only [reserved](World::reserve_entity) is not in the world until that is flushed.
    ///
    /// # Errors
    ///
    /// If an entity has a component that is [not listed](Error::Unlisted), is another engine's, or has something
    /// that a [snapshot](Engine::snapshot) refuses and that is not [left out](Self::leave_out).
    pub fn capture(
        &self,
        engine: &Engine<C>,
        world: &World,
        context: &C,
    ) -> Result<Scene<C>, Error> {
        let mut columns = self.new_columns()?;
        let handles: Vec<_> = world.query::<Entity>().iter().collect();
        let entity = |handle| world.entity(handle).map_err(|_| ebbtide::Error::Misplaced(handle));
        let mut left_out = Vec::new();
        for (archetype, rows) in archetypes(world, &handles) {
            if self.leaves_out(archetype.component_types()) {
                left_out.extend(rows);
            } else {
                let distinct =
                    rows.iter().take(if archetype.has::<Streaming>() { usize::MAX } else { 1 });
                distinct.into_iter().try_for_each(|&it| self.check_ties(entity(it)?))?;
            }
        }
        let snapshot = engine.snapshot_without(world, self.options, &left_out)?;
        let absent = absent_entities(engine, world, &snapshot, left_out)?;

        let (mut runs, mut is_kept) = (Vec::new(), Vec::new());
        for (archetype, rows) in archetypes(world, &handles) {
            is_kept.clear();
            is_kept.extend(
                rows.iter().take_while(|_| !absent.is_empty()).map(|it| !absent.contains(it)),
            );
            let Some(&first) = rows.iter().find(|it| !absent.contains(it)) else {
                runs.extend(self.layout_of_empty(archetype).map(|layout| (layout, 0)));
                continue;
            };
            let mut layout =
                Layout { columns: Vec::new(), is_destroyable: archetype.has::<Lifecycle>() };
            self.columns_of(entity(first)?, &mut layout.columns)?;
            self.check_stray_callbacks(archetype, rows, &absent)?;
            layout
                .columns
                .iter()
                .for_each(|&it| columns[it as usize].capture_rows(archetype, &is_kept, context));
            runs.push((layout, archetype.len() - is_kept.iter().filter(|&&it| !it).count() as u32));
        }

        // As if they had been despawned long ago, so that no reference to one comes to name another.
        let (mut entities, mut free) = (handles, Vec::new());
        if !absent.is_empty() {
            free.extend(entities.extract_if(.., |it| absent.contains(it)).map(next_generation));
        }
        free.extend(world.freelist());
        Ok(Scene(Captured::World(Arc::new(Checkpoint { entities, runs, columns, free, snapshot }))))
    }

    /// `None` if no captured entity could ever be in it.
    fn layout_of_empty(&self, archetype: &Archetype) -> Option<Layout> {
        let mut columns = Vec::new();
        for id in archetype.component_types() {
            match self.role(id)? {
                Role::Listed(column) => columns.push(column),
                Role::Engine => {}
                Role::Skipped | Role::LeftOut => return None,
            }
        }
        columns.sort_unstable();
        Some(Layout { columns, is_destroyable: archetype.has::<Lifecycle>() })
    }

    /// An entity that has lost its `Lifecycle` keeps its callbacks for an `adopt`, and no snapshot has those.
    fn check_stray_callbacks(
        &self,
        archetype: &Archetype,
        rows: &[Entity],
        absent: &HashSet<Entity>,
    ) -> Result<(), Error> {
        let obstacle = Obstacle::Closure;
        let are_stray =
            !archetype.has::<Lifecycle>() && self.options.leave_out(obstacle) != self.options;
        let Some(all) = archetype.get::<&Destructors>().filter(|_| are_stray) else {
            return Ok(());
        };
        match rows.iter().zip(&*all).find(|(entity, it)| !it.is_empty() && !absent.contains(entity))
        {
            Some((&entity, _)) => {
                Err(ebbtide::Error::CannotSave { obstacle, entity: Some(entity) }.into())
            }
            None => Ok(()),
        }
    }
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
