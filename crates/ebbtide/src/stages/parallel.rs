//! Hooks that may run on several threads.

use hecs::{Entity, Query};

use crate::callbacks::{Commands, ParallelTeardown, Teardown};
use crate::collections::BitSet;
use crate::components::Call;
use crate::hierarchy::Hierarchy;
use crate::report::{Panics, Stage};
use crate::storage::{ParallelQuery, QueryChunk, is_exclusive};

type Run = dyn Fn(&[Entity], &mut BitSet, &mut Call<'_, '_>, &mut Panics) + Send + Sync;

pub(super) struct ParallelHook {
    /// Those that it is to be called for.
    pub(super) entities: Vec<Entity>,
    scratch: BitSet,
    run: Box<Run>,
}

impl ParallelHook {
    pub(super) fn new<Q: Query + 'static, C: 'static>(
        f: impl Fn(Q::Item<'_>, &mut ParallelTeardown<'_, C>) + Send + Sync + 'static,
    ) -> Self {
        let run: Box<Run> = Box::new(move |entities, scratch, call, panics| {
            let mut teardown = Teardown::<C>::from_call(call);
            let (hierarchy, commands) = (teardown.hierarchy(), teardown.commands());
            #[cfg(feature = "parallel")]
            if entities.len() >= FEWEST_CALLS_FOR_THREADS {
                let query = ParallelQuery::<Q>::new(hierarchy.world, entities, scratch);
                return spread(query, &f, hierarchy, commands, panics);
            }
            // A query that writes borrows alike on one thread and on several. One that reads borrows
            // as little as a serial hook.
            for group in entities.chunks(if is_exclusive::<Q>() { usize::MAX } else { 1 }) {
                for chunk in
                    ParallelQuery::<Q>::new(hierarchy.world, group, scratch).chunks(usize::MAX)
                {
                    serve(chunk, &f, hierarchy, commands, panics);
                }
            }
        });
        Self { entities: Vec::new(), scratch: BitSet::default(), run }
    }

    pub(super) fn run(&mut self, call: &mut Call<'_, '_>, panics: &mut Panics) {
        if !self.entities.is_empty() {
            (self.run)(&self.entities, &mut self.scratch, call, panics);
            self.entities.clear();
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.entities.shrink_to_fit();
        self.scratch.shrink_to_fit();
    }
}

fn serve<Q: Query, C>(
    chunk: QueryChunk<'_, '_, Q>,
    f: &impl Fn(Q::Item<'_>, &mut ParallelTeardown<'_, C>),
    hierarchy: Hierarchy<'_>,
    commands: &mut Commands<C>,
    panics: &mut Panics,
) {
    chunk.for_each(|entity, item| match item {
        Ok(item) => panics.contain(Some(entity), Stage::Hooks, || {
            f(item, &mut ParallelTeardown { entity, hierarchy, commands });
        }),
        Err(conflict) => panics.record(Some(entity), Stage::Hooks, conflict.to_owned()),
    });
}

#[cfg(feature = "parallel")]
const FEWEST_CALLS_FOR_THREADS: usize = 256;

#[cfg(feature = "parallel")]
fn spread<Q: Query, C>(
    mut query: ParallelQuery<'_, Q>,
    f: &(impl Fn(Q::Item<'_>, &mut ParallelTeardown<'_, C>) + Sync),
    hierarchy: Hierarchy<'_>,
    commands: &mut Commands<C>,
    panics: &mut Panics,
) {
    use rayon::prelude::*;
    const TASK: usize = 64;
    // `fold` and `reduce` keep the input's order, however the tasks are scheduled.
    let (mut queued, caught) = (query.chunks(TASK).collect::<Vec<_>>().into_par_iter())
        .fold(Default::default, |(mut commands, mut panics), chunk| {
            serve(chunk, f, hierarchy, &mut commands, &mut panics);
            (commands, panics)
        })
        .reduce(Default::default, |(commands, mut panics), (later, more)| {
            Panics::append(&mut panics, more);
            (Commands::merge(commands, later), panics)
        });
    commands.0.append(&mut queued.0);
    panics.append(caught);
}
