//! A captured world, and putting it in the place of another.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use ebbtide::hecs::{ColumnBatchType, Entity, World};
use ebbtide::{Engine, Lifecycle, Pinned, Snapshot};

use crate::column::{Columns, declare_types};
use crate::error::Error;

/// Which components an entity has.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Layout {
    pub(crate) columns: Vec<u32>,
    pub(crate) is_destroyable: bool,
}

pub(crate) struct Checkpoint<C> {
    /// In the order of a query, which each column's values are in too.
    pub(crate) entities: Vec<Entity>,
    /// How many of them in turn have each layout. An empty run keeps its archetype's place.
    pub(crate) runs: Vec<(Layout, u32)>,
    pub(crate) columns: Columns<C>,
    pub(crate) free: Vec<Entity>,
    pub(crate) snapshot: Snapshot,
}

#[cfg(feature = "serde")]
impl<C> Checkpoint<C> {
    pub(crate) fn rows(&self) -> impl Iterator<Item = (Entity, &Layout)> {
        let layouts =
            self.runs.iter().flat_map(|(layout, len)| std::iter::repeat_n(layout, *len as usize));
        self.entities.iter().copied().zip(layouts)
    }
}

impl<C: 'static> Checkpoint<C> {
    #[track_caller]
    pub(crate) fn restore(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<(), Error> {
        if let Some(name) =
            self.snapshot.callback_names().find(|it| engine.destructor_named(it).is_none())
        {
            return Err(Error::UnknownDestructor(name.to_owned()));
        }
        if let Some(entity) =
            world.query_mut::<Entity>().with::<(&Pinned, &Lifecycle)>().into_iter().next()
        {
            return Err(Error::Pinned(entity));
        }
        // Only a new world can have its archetypes in the same order.
        let old = mem::replace(world, self.build_world(context));
        // Values that are dropped before the engine is restored cost the replay no steps.
        let dropped = catch_unwind(AssertUnwindSafe(|| drop(old)));
        declare_types(&self.columns, engine);
        let restored = engine.restore(world, &self.snapshot);
        dropped.unwrap_or_else(|payload| resume_unwind(payload));
        Ok(restored?)
    }

    fn build_world(&self, context: &mut C) -> World {
        let (mut world, mut rest) = (World::new(), &self.entities[..]);
        let mut next_values = vec![0; self.columns.len()];
        for &(ref layout, len) in &self.runs {
            let entities = rest.split_off(..len as usize).expect("the runs cover the entities");
            let mut types = ColumnBatchType::new();
            layout
                .columns
                .iter()
                .for_each(|&it| self.columns[it as usize].listing().add_type(&mut types));
            let batch = match layout.is_destroyable {
                true => Snapshot::batch_with_blanks(types, len),
                false => types.into_batch(len),
            };
            for column in layout.columns.iter().map(|&it| it as usize) {
                self.columns[column].make_rows(next_values[column], entities, context, &batch);
                next_values[column] += entities.len();
            }
            // A batch takes its handles from the free list. `spawn_column_batch_at` would search that for each.
            world.set_freelist(entities);
            world.spawn_column_batch(batch.build().expect("each column is full"));
        }
        world.set_freelist(&self.free);
        world
    }
}
