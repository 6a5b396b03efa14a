//! Scenes, snapshots and transfers, beside two ways of cloning a hecs world.

use std::hint::black_box;
use std::time::Instant;

use ebbtide::hecs::{Archetype, ColumnBatchBuilder, ColumnBatchType, Component, Entity, World};
use ebbtide::{Engine, Snapshot};
use ebbtide_scene::Schema;

use crate::subjects::{Ebbtide, Position, Subject, Variant, Velocity};
use crate::trial::build;
use crate::workload::Workload;

const SIZE: usize = 10_000;
const REPEATS: usize = 301;

/// What can be timed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation {
    /// Clones the game's components a column at a time, which is hecs's quickest way.
    CloneByColumns,
    /// Clones them with a `spawn_at` for each entity.
    CloneByEntities,
    /// Clones by columns, with blanks for the engine's components.
    CloneWithBlanks,
    /// `Engine::snapshot`.
    Snapshot,
    /// `Engine::restore`, on a clone that has blanks.
    Restore,
    /// `Engine::restore`, on a clone that has only the game's components.
    RestoreBare,
    /// `Engine::transfer` of everything to a new world.
    Transfer,
    /// `Schema::capture`, which is the components and the snapshot together.
    CaptureScene,
    /// `Scene::restore`, over a world of the same size.
    RestoreScene,
}

impl Operation {
    /// All of them.
    pub const ALL: [Self; 9] = {
        use Operation::*;
        [
            CloneByColumns,
            CloneByEntities,
            CloneWithBlanks,
            Snapshot,
            Restore,
            RestoreBare,
            Transfer,
            CaptureScene,
            RestoreScene,
        ]
    };

    /// The median nanoseconds for each entity of a *scene* of about 10,000.
    ///
    /// # Panics
    ///
    /// If an entity is lost.
    #[must_use]
    pub fn time(self) -> f64 {
        let mut subject = Ebbtide::new(Variant::Plain);
        build(&mut subject, &Workload::Scene.plan(SIZE * 10 / 11));
        let Ebbtide { mut engine, world, .. } = subject;
        let snapshot = engine.snapshot(&world).unwrap();
        let mut schema = Schema::new();
        schema.add::<Position>();
        schema.add::<Velocity>();
        let scene = schema.capture(&engine, &world, &()).unwrap();
        // Once it has freed a large block, glibc stops handing pages back between the repeats.
        drop(black_box(vec![0_u8; 16 << 20]));
        let mut times = [(); REPEATS].map(|()| {
            let mut copy = clone_by_columns(&world, self != Self::RestoreBare);
            if matches!(self, Self::Snapshot | Self::Transfer | Self::CaptureScene) {
                engine.restore(&mut copy, &snapshot).unwrap();
            }
            let start = Instant::now();
            let (mut made, mut saved, mut captured) = (None, None, None);
            match self {
                Self::CloneByColumns => made = Some(clone_by_columns(&world, false)),
                Self::CloneByEntities => made = Some(clone_by_entities(&world)),
                Self::CloneWithBlanks => made = Some(clone_by_columns(&world, true)),
                Self::Snapshot => saved = Some(engine.snapshot(&copy).unwrap()),
                Self::Restore | Self::RestoreBare => engine.restore(&mut copy, &snapshot).unwrap(),
                Self::Transfer => made = Some(transfer_all(&mut engine, &mut copy, &snapshot)),
                Self::CaptureScene => captured = Some(schema.capture(&engine, &copy, &()).unwrap()),
                Self::RestoreScene => scene.restore(&mut engine, &mut copy, &mut ()).unwrap(),
            }
            let took = start.elapsed();
            assert_eq!(made.unwrap_or(copy).len(), world.len());
            assert!(saved.is_none_or(|saved| saved == snapshot));
            assert!(captured.is_none_or(|it| it.entity_count() == scene.entity_count()));
            took
        });
        times.sort_unstable();
        times[REPEATS / 2].as_secs_f64() * 1e9 / f64::from(world.len())
    }
}

fn transfer_all(engine: &mut Engine, world: &mut World, snapshot: &Snapshot) -> World {
    let (mut to, mut to_world) = (Engine::new(), World::new());
    let mut entities = snapshot.entities();
    while let Some(root) = entities.next() {
        let moved = engine.transfer(world, root, &mut to, &mut to_world).unwrap();
        entities.by_ref().take(moved.iter().len() - 1).for_each(drop);
    }
    to_world
}

fn clone_by_entities(world: &World) -> World {
    let mut copy = World::new();
    copy.reserve::<(Position, Velocity)>(world.len());
    for (entity, position, velocity) in &mut world.query::<(Entity, &Position, &Velocity)>() {
        copy.spawn_at(entity, (position.clone(), velocity.clone()));
    }
    copy
}

fn clone_by_columns(world: &World, with_blanks: bool) -> World {
    fn copy_column<T: Component + Clone>(archetype: &Archetype, batch: &ColumnBatchBuilder) {
        let mut writer = batch.writer::<T>().unwrap();
        archetype.get::<&T>().unwrap().iter().for_each(|value| _ = writer.push(value.clone()));
    }
    let (mut copy, mut handles) = (World::new(), world.query::<Entity>());
    let mut handles = handles.iter();
    for archetype in world.archetypes().filter(|it| !it.is_empty()) {
        let mut types = ColumnBatchType::new();
        types.add::<Position>().add::<Velocity>();
        let batch = match with_blanks {
            true => Snapshot::batch_with_blanks(types, archetype.len()),
            false => types.into_batch(archetype.len()),
        };
        copy_column::<Position>(archetype, &batch);
        copy_column::<Velocity>(archetype, &batch);
        copy.set_freelist(&handles.by_ref().take(archetype.len() as usize).collect::<Vec<_>>());
        copy.spawn_column_batch(batch.build().unwrap());
    }
    copy
}
