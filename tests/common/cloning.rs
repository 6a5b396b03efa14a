//! Copies a world by columns, row for row and with its free list.

use ebbtide::hecs::{Archetype, ColumnBatchBuilder, ColumnBatchType, Component, Entity, World};
use ebbtide::{Lifecycle, Snapshot};

/// The components to copy, as `(A, (B, ()))`.
pub trait Columns {
    fn declare(archetype: &Archetype, types: &mut ColumnBatchType);
    fn copy(archetype: &Archetype, batch: &ColumnBatchBuilder);
}

impl Columns for () {
    fn declare(_: &Archetype, _: &mut ColumnBatchType) {}
    fn copy(_: &Archetype, _: &ColumnBatchBuilder) {}
}

impl<T: Component + Clone, Rest: Columns> Columns for (T, Rest) {
    fn declare(archetype: &Archetype, types: &mut ColumnBatchType) {
        if archetype.has::<T>() {
            types.add::<T>();
        }
        Rest::declare(archetype, types);
    }

    fn copy(archetype: &Archetype, batch: &ColumnBatchBuilder) {
        if let Some((column, mut writer)) = archetype.get::<&T>().zip(batch.writer::<T>()) {
            column.iter().for_each(|value| assert!(writer.push(value.clone()).is_ok()));
        }
        Rest::copy(archetype, batch);
    }
}

/// Without `blanks`, the copy has none of the engine's components.
pub fn clone_world<L: Columns>(world: &World, blanks: bool) -> World {
    let (mut copy, mut handles) = (World::new(), world.iter().map(|it| it.entity()));
    for archetype in world.archetypes() {
        let mut types = ColumnBatchType::new();
        L::declare(archetype, &mut types);
        let batch = match blanks && archetype.has::<Lifecycle>() {
            true => Snapshot::batch_with_blanks(types, archetype.len()),
            false => types.into_batch(archetype.len()),
        };
        L::copy(archetype, &batch);
        copy.set_freelist(
            &handles.by_ref().take(archetype.len() as usize).collect::<Vec<Entity>>(),
        );
        copy.spawn_column_batch(batch.build().unwrap());
    }
    copy.set_freelist(&world.freelist().collect::<Vec<_>>());
    copy
}
