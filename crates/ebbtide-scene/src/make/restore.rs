//! Putting a captured world in the place of another.
//!
//! All that can fail is done beside the running game. Only a new world can have its archetypes in the same order.

use std::any::{Any, TypeId};
use std::mem;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::OnceLock;

use ebbtide::hecs::{ColumnBatchBuilder, ColumnBatchType, Entity, World};
use ebbtide::{Engine, Lifecycle, Pinned, RetiredWorld, Snapshot};

use super::restore_resources::{Plan, Resources};
use crate::contents::{Checkpoint, Run, whole_free_list};
use crate::error::Error;
use crate::hash::HashSet;
use crate::schema::{Cell, Role};

pub(crate) struct SavedWorld<C> {
    pub(crate) checkpoint: Checkpoint<C>,
    /// Most checkpoints of a game with rollback are never restored.
    plan: OnceLock<Plan>,
}

/// The first panic of user code that must not stop the rest.
#[derive(Default)]
struct FirstPanic(Option<Box<dyn Any + Send>>);

impl FirstPanic {
    fn contain<R>(&mut self, f: impl FnOnce() -> R) -> Option<R> {
        catch_unwind(AssertUnwindSafe(f)).map_err(|payload| self.0.get_or_insert(payload)).ok()
    }

    fn resume(self) {
        if let Some(payload) = self.0 {
            resume_unwind(payload);
        }
    }
}

impl<C: 'static> SavedWorld<C> {
    pub(super) fn new(checkpoint: Checkpoint<C>) -> Self {
        Self { checkpoint, plan: OnceLock::new() }
    }

    #[track_caller]
    pub(super) fn restore(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<(), Error> {
        self.check(engine, world)?;
        let Checkpoint { columns, snapshot, rolled_back, .. } = &self.checkpoint;
        let runs: Vec<_> = self.checkpoint.runs().collect();
        let mut resources =
            Resources::new(self.plan.get_or_init(|| Plan::new(&self.checkpoint)), columns);
        let (waiting, mut panic) =
            (Vec::from_iter(rolled_back.iter().map(|it| it.pending())), FirstPanic::default());

        let prepared = panic.contain(|| {
            let batches: Vec<_> = runs.iter().map(|run| self.batch_of_clones(run)).collect();
            resources.keep_or_make(world, context).map(|()| batches)
        });
        let outcome = match prepared {
            Some(Ok(batches)) => {
                let harmless = self.harmless_types();
                let mut old = RetiredWorld::new(mem::take(world), |id| !harmless.contains(&id));
                resources.take_kept(&mut old, context, |f| _ = panic.contain(f));
                self.fill_world(world, &runs, batches, &mut resources);
                // Values that are dropped before the engine is restored cost the replay no steps.
                panic.contain(|| drop(old));
                columns.declare_types(engine);
                let restored = engine.restore(world, snapshot).map_err(Error::from);
                rolled_back.iter().for_each(|it| _ = panic.contain(|| it.discard_after(0)));
                restored
            }
            failed => {
                resources.discard(|f| _ = panic.contain(f));
                let each = rolled_back.iter().zip(waiting);
                each.for_each(|(it, count)| _ = panic.contain(|| it.discard_after(count)));
                failed.transpose().map(drop)
            }
        };
        panic.resume();
        outcome
    }

    /// All that would make the engine refuse. A snapshot from a file has been tried when that was read.
    fn check(&self, engine: &Engine<C>, world: &mut World) -> Result<(), Error> {
        let mut names = self.checkpoint.snapshot.callback_names();
        if let Some(name) = names.find(|it| engine.destructor_named(it).is_none()) {
            return Err(Error::UnknownDestructor(name.to_owned()));
        }
        let pinned = world.query_mut::<Entity>().with::<(&Pinned, &Lifecycle)>();
        pinned.into_iter().next().map_or(Ok(()), |entity| Err(Error::Pinned(entity)))
    }

    /// The types whose `Drop` is known not to panic.
    fn harmless_types(&self) -> HashSet<TypeId> {
        let listed = self.checkpoint.columns.iter().map(|it| it.listing().component());
        listed.filter(|it| !it.needs_drop).map(|it| it.id).chain(Role::engine_types()).collect()
    }

    /// It has room for the resources too.
    fn batch_of_clones(&self, run: &Run<'_>) -> ColumnBatchBuilder {
        let (columns, mut types) = (&self.checkpoint.columns, ColumnBatchType::new());
        run.first_cells
            .iter()
            .for_each(|it| _ = (columns.component(it.column).add_to_batch)(&mut types));
        let batch = match run.is_destroyable {
            true => Snapshot::batch_with_blanks(types, run.entities.len() as u32),
            false => types.into_batch(run.entities.len() as u32),
        };
        for cell in run.first_cells.iter().filter(|it| !columns.is_resource(it.column)) {
            columns[cell.column as usize].clone_to_batch(indices(run, cell), &batch);
        }
        batch
    }

    fn fill_world(
        &self,
        world: &mut World,
        runs: &[Run<'_>],
        batches: Vec<ColumnBatchBuilder>,
        resources: &mut Resources<'_, C>,
    ) {
        for (run, batch) in runs.iter().zip(batches) {
            for cell in
                run.first_cells.iter().filter(|it| self.checkpoint.columns.is_resource(it.column))
            {
                resources.fill(cell.column, indices(run, cell), &batch);
            }
            // A batch takes its handles from the free list. `spawn_column_batch_at` would search that for each.
            world.set_freelist(run.entities);
            world.spawn_column_batch(batch.build().expect("each column is full"));
        }
        world.set_freelist(&whole_free_list(&self.checkpoint.entities, &self.checkpoint.free));
    }
}

fn indices(run: &Run<'_>, first: &Cell) -> Range<usize> {
    first.index as usize..first.index as usize + run.entities.len()
}
