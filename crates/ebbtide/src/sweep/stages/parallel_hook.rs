//! Hooks that may run on several threads.

use hecs::{Entity, Query};

use crate::callbacks::{Call, ParallelTeardown, Teardown};
use crate::collections::BitSet;
use crate::stage::{Panics, Stage};
use crate::storage::{ParallelQuery, QueryChunk, is_exclusive};

type Run = dyn Fn(&[Entity], &mut BitSet, &mut Call<'_>, &mut Panics) + Send + Sync;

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
            let teardown = &mut teardown.for_threads();
            let world = teardown.world();
            #[cfg(feature = "parallel")]
            if entities.len() >= FEWEST_CALLS_FOR_THREADS && has_threads() {
                let query = ParallelQuery::<Q>::new(world, entities, scratch);
                return spread(query, &f, teardown, panics);
            }
            // A query that writes borrows alike on one thread and on several. One that reads borrows
            // as little as a serial hook.
            for group in entities.chunks(if is_exclusive::<Q>() { usize::MAX } else { 1 }) {
                for chunk in ParallelQuery::<Q>::new(world, group, scratch).chunks(usize::MAX) {
                    serve(chunk, &f, teardown, panics);
                }
            }
        });
        Self { entities: Vec::new(), scratch: BitSet::default(), run }
    }

    pub(super) fn run(&mut self, call: &mut Call<'_>, panics: &mut Panics) {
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
    teardown: &mut ParallelTeardown<'_, C>,
    panics: &mut Panics,
) {
    chunk.for_each(|entity, item| match item {
        Ok(item) => panics.contain(Some(entity), Stage::Hooks, || {
            teardown.entity = entity;
            f(item, teardown);
        }),
        Err(conflict) => panics.record(Some(entity), Stage::Hooks, conflict.to_owned()),
    });
}

#[cfg(feature = "parallel")]
const FEWEST_CALLS_FOR_THREADS: usize = 256;

/// Whether rayon has a pool for this thread. It tries to start its global one once, and if that fails, it panics
/// on each use.
#[cfg(feature = "parallel")]
fn has_threads() -> bool {
    use std::error::Error;
    static HAS_GLOBAL_POOL: std::sync::OnceLock<bool> = std::sync::OnceLock::new();
    let start = || {
        // This fails without a panic, which might abort. But on a target that has no threads at all, it would keep
        // rayon from making do without them.
        let is_refused = cfg!(all(any(unix, windows), not(target_family = "wasm")))
            && rayon::ThreadPoolBuilder::new()
                .build_global()
                .is_err_and(|it| it.source().is_some());
        // Only a panic tells whether an earlier attempt has failed.
        !is_refused && crate::unwind::catch(rayon::current_num_threads).is_ok()
    };
    rayon::current_thread_index().is_some() || *HAS_GLOBAL_POOL.get_or_init(start)
}

#[cfg(feature = "parallel")]
fn spread<Q: Query, C>(
    mut query: ParallelQuery<'_, Q>,
    f: &(impl Fn(Q::Item<'_>, &mut ParallelTeardown<'_, C>) + Sync),
    teardown: &mut ParallelTeardown<'_, C>,
    panics: &mut Panics,
) {
    use rayon::prelude::*;
    const TASK: usize = 64;
    let ParallelTeardown { entity, hierarchy, origins, .. } = *teardown;
    // `fold` and `reduce` keep the input's order, however the tasks are scheduled.
    let (mut queued, mut caught) = (query.chunks(TASK).collect::<Vec<_>>().into_par_iter())
        .fold(Default::default, |(mut commands, mut panics), chunk| {
            let teardown =
                &mut ParallelTeardown { entity, hierarchy, origins, commands: &mut commands };
            serve(chunk, f, teardown, &mut panics);
            (commands, panics)
        })
        .reduce(Default::default, |(commands, mut panics), (later, mut more)| {
            Panics::append(&mut panics, &mut more);
            (crate::callbacks::Commands::merge(commands, later), panics)
        });
    teardown.commands.0.append(&mut queued.0);
    panics.append(&mut caught);
}
