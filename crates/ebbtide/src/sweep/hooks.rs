//! Stage 3: one function for each component type.

use hecs::{Component, Entity, World};

use super::destructors::TIMED_CHUNK;
use super::slice::Slice;
use crate::callbacks::{Commands, ParallelTeardown, Teardown};
use crate::components::{Call, Flags, Lifecycle};
use crate::mark::Batch;
use crate::report::{Panics, Stage};
use crate::storage::{Lookup, Reader};

/// Long enough to make handing work to other threads cheap by comparison.
const CHUNK: usize = 16_384;
/// The most entities between two readings of the clock, once there is a parallel hook to feed.
const TIMED_PARALLEL_CHUNK: usize = 1024;

type Hook = Box<dyn FnMut(&[Entity], &mut Call<'_>, &mut Panics) + Send + Sync>;

#[derive(Default)]
pub(crate) struct Hooks {
    hooks: Vec<Hook>,
    has_parallel: bool,
    rows: Lookup<&'static mut Lifecycle>,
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
            lookup.read(call.world, entities.len(), |reader| {
                for &entity in entities {
                    call.entity = entity;
                    panics.contain(Some(entity), Stage::Hooks, || {
                        reader.with(entity, |found| f(found, &mut Teardown::from_call(call)));
                    });
                }
            });
        }));
    }

    pub(crate) fn add_parallel<T: Component, C: 'static>(
        &mut self,
        f: impl Fn(&T, &mut ParallelTeardown<'_, C>) + Send + Sync + 'static,
    ) {
        self.has_parallel = true;
        let mut lookup = Lookup::<&T>::default();
        self.hooks.push(Box::new(move |entities, call, panics| {
            let world = call.world;
            let mut teardown = Teardown::<C>::from_call(call);
            lookup.read(world, entities.len(), |reader| {
                Share { world, reader, f: &f }.spread(entities, teardown.commands(), panics);
            });
        }));
    }

    /// Runs the hooks from slot `done` on. Returns `true` when none is left.
    pub(super) fn advance(&mut self, batch: &Batch, done: &mut u32, slice: &mut Slice<'_>) -> bool {
        let timed = if self.has_parallel { TIMED_PARALLEL_CHUNK } else { TIMED_CHUNK };
        while *done < batch.len() && !slice.tally.meter.is_spent() {
            let allowance = slice.tally.meter.user_allowance(timed, CHUNK);
            let count = (batch.len() - *done).min(allowance as u32);
            let mut rows = self.rows.open(slice.world, count as usize);
            self.chunk.clear();
            for slot in *done..*done + count {
                let entity = batch.entries[slot].entity;
                let Some(life) = rows.get(entity) else { continue };
                // `destroy_now` may take over an entity that has been here before.
                if life.slot == slot && !life.flags.has(Flags::HOOKED) {
                    life.flags.insert(Flags::HOOKED);
                    self.chunk.push(entity);
                }
            }
            *done += count;

            let (mut call, panics) = slice.call();
            for hook in &mut self.hooks {
                hook(&self.chunk, &mut call, panics);
            }
            slice.tally.meter.spend_on_user(count as usize);
        }
        *done == batch.len()
    }
}

/// What the threads that run a parallel hook have in common.
struct Share<'a, T: Component, F> {
    world: &'a World,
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
            let (queued, caught) = entities
                .par_chunks(TASK)
                .fold(Default::default, |(mut commands, mut panics), task| {
                    self.run(task, &mut commands, &mut panics);
                    (commands, panics)
                })
                .reduce(Default::default, |(commands, mut panics), (later, more)| {
                    Panics::append(&mut panics, more);
                    (Commands::merge(commands, later), panics)
                });
            commands.append(queued);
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
            let mut teardown = ParallelTeardown { entity, world: self.world, commands };
            panics.contain(Some(entity), Stage::Hooks, || {
                self.reader.with(entity, |found| (self.f)(found, &mut teardown));
            });
        }
    }
}
