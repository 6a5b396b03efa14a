//! Stage 3: one function for each component type.

use hecs::{Component, Entity};

use super::budget::CALLBACKS_PER_READING;
use super::slice::{Slice, call_for_all};
use crate::callbacks::{Commands, ParallelTeardown, Teardown, call_reading};
use crate::components::{Call, Lifecycle};
use crate::forest::Flags;
use crate::hierarchy::Hierarchy;
use crate::mark::Batch;
use crate::report::{Panics, Stage};
use crate::storage::{Lookup, Reader};

/// Long enough to make handing work to other threads cheap by comparison.
const CHUNK: usize = 16_384;
/// The most entities between two readings of the clock, once there is a parallel hook to feed.
const TIMED_PARALLEL_CHUNK: usize = 1024;

type Hook = Box<dyn for<'w> FnMut(&'w [Entity], &mut Call<'w>, &mut Panics) + Send + Sync>;

#[derive(Default)]
pub(crate) struct Hooks {
    hooks: Vec<Hook>,
    has_parallel: bool,
    rows: Lookup<&'static Lifecycle>,
    chunk: Vec<Entity>,
}

impl Hooks {
    pub(super) fn is_empty(&self) -> bool {
        self.hooks.is_empty()
    }

    pub(crate) fn add<T: Component, C: 'static>(
        &mut self,
        mut f: impl FnMut(&T, &mut Teardown<'_, C>) + Send + Sync + 'static,
    ) {
        let mut lookup = Lookup::<&T>::default();
        self.hooks.push(Box::new(move |entities, call, panics| {
            let stage = (panics, Stage::Hooks);
            call_for_all(entities, call, stage, |call| call_reading(&mut lookup, call, &mut f));
        }));
    }

    pub(crate) fn add_parallel<T: Component, C: 'static>(
        &mut self,
        f: impl Fn(&T, &mut ParallelTeardown<'_, C>) + Send + Sync + 'static,
    ) {
        self.has_parallel = true;
        let mut lookup = Lookup::<&T>::default();
        self.hooks.push(Box::new(move |entities, call, panics| {
            let mut teardown = Teardown::<C>::from_call(call);
            let hierarchy = teardown.hierarchy();
            // The view cannot be had if user code has leaked a mutable borrow of a `T`.
            let mut caught = Panics::default();
            panics.contain(entities.first().copied(), Stage::Hooks, || {
                lookup.read(hierarchy.world, entities.len(), |reader| {
                    Share { hierarchy, reader, f: &f }.spread(
                        entities,
                        teardown.commands(),
                        &mut caught,
                    );
                });
            });
            panics.append(caught);
        }));
    }

    /// Runs hooks, in the order of the nodes from `next` on, which is close to that of the storage.
    /// Returns `true` when none is left.
    pub(super) fn advance(&mut self, batch: &Batch, next: &mut u32, slice: &mut Slice<'_>) -> bool {
        let timed = if self.has_parallel { TIMED_PARALLEL_CHUNK } else { CALLBACKS_PER_READING };
        while slice.census.forest.next_marked(batch.id, *next).is_some() {
            if slice.tally.meter.is_spent() {
                return false;
            }
            let allowance = slice.tally.meter.user_allowance(timed, CHUNK);
            let forest = &mut slice.census.forest;
            let mut rows = self.rows.open(slice.world, allowance.min(batch.len));
            let mut steps = 0;
            self.chunk.clear();
            while let Some(index) =
                forest.next_marked(batch.id, *next).filter(|_| steps < allowance)
            {
                (steps, *next) = (steps + 1, index + 1);
                let (ticket, node) = (forest.ticket(index), &mut forest[index]);
                // `destroy_now` may have freed the node, or may take over one that has been here.
                if node.batch == Some(batch.id)
                    && !node.flags.has(Flags::HOOKED)
                    && rows.get(node.entity).is_some_and(|life| life.is_doomed(ticket))
                {
                    node.flags.insert(Flags::HOOKED);
                    self.chunk.push(node.entity);
                }
            }

            let (mut call, panics) = slice.call();
            for hook in &mut self.hooks {
                hook(&self.chunk, &mut call, panics);
            }
            slice.tally.meter.spend_on_user(steps);
        }
        true
    }
}

/// What the threads that run a parallel hook have in common.
struct Share<'a, T: Component, F> {
    hierarchy: Hierarchy<'a>,
    reader: &'a Reader<'a, T>,
    f: &'a F,
}

impl<T: Component, F: Sync> Share<'_, T, F> {
    fn spread<C>(&self, entities: &[Entity], commands: &mut Commands<C>, panics: &mut Panics)
    where
        F: Fn(&T, &mut ParallelTeardown<'_, C>),
    {
        #[cfg(feature = "parallel")]
        if self.is_worth_threads(entities) {
            use rayon::prelude::*;
            const TASK: usize = 64;
            // `fold` and `reduce` keep the input's order, however the tasks are scheduled.
            let (mut queued, caught) = entities
                .par_chunks(TASK)
                .fold(Default::default, |(mut commands, mut panics), task| {
                    self.run(task, &mut commands, &mut panics);
                    (commands, panics)
                })
                .reduce(Default::default, |(commands, mut panics), (later, more)| {
                    Panics::append(&mut panics, more);
                    (Commands::merge(commands, later), panics)
                });
            commands.take_from(&mut queued);
            panics.append(caught);
            return;
        }
        self.run(entities, commands, panics);
    }

    #[cfg(feature = "parallel")]
    fn is_worth_threads(&self, entities: &[Entity]) -> bool {
        const FEWEST_CALLS: usize = 256;
        let has_component = |&&entity: &&Entity| {
            let mut found = false;
            self.reader.with(entity, |_| found = true);
            found
        };
        entities.len() >= FEWEST_CALLS
            && entities.iter().filter(has_component).nth(FEWEST_CALLS - 1).is_some()
    }

    fn run<C>(&self, entities: &[Entity], commands: &mut Commands<C>, panics: &mut Panics)
    where
        F: Fn(&T, &mut ParallelTeardown<'_, C>),
    {
        for &entity in entities {
            let mut teardown = ParallelTeardown { entity, hierarchy: self.hierarchy, commands };
            panics.contain(Some(entity), Stage::Hooks, || {
                self.reader.with(entity, |found| (self.f)(found, &mut teardown));
            });
        }
    }
}
