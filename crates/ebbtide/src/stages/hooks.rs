//! Stage 3: one function for each component type.

use std::any::TypeId;

use hecs::{Archetype, Component, Entity, Query};
use smallvec::SmallVec;

use super::parallel::ParallelHook;
use super::slice::{Slice, load_ahead};
use crate::callbacks::{ParallelTeardown, Teardown};
use crate::collections::HashMap;
use crate::components::{Call, Lifecycle};
use crate::forest::Flags;
use crate::hierarchy::row_of;
use crate::report::Stage;
use crate::roster::Cursor;
use crate::storage::{ByArchetype, Place, read};

const CHUNK: usize = 256;
/// Enough calls to make handing them to other threads cheap by comparison.
const PARALLEL_CALLS: usize = 16_384;
/// The most parallel calls between two readings of the clock.
const TIMED_PARALLEL_CALLS: usize = 1024;

enum Hook {
    Serial(Box<dyn FnMut(&mut Call<'_>) + Send + Sync>),
    Parallel(ParallelHook),
}

/// Hooks by number, in the order added.
type Numbers = SmallVec<[u32; 4]>;
type Test = fn(&Archetype) -> bool;

/// Which hooks want which entities.
#[derive(Default)]
struct Interests {
    by_type: HashMap<TypeId, Numbers>,
    by_query: Vec<(Test, u32)>,
}

impl Interests {
    fn in_archetype(&self, archetype: &Archetype) -> Numbers {
        let by_type = archetype.component_types().filter_map(|id| self.by_type.get(&id)).flatten();
        let by_query = self.by_query.iter().filter(|(test, _)| test(archetype)).map(|it| &it.1);
        let mut numbers: Numbers = by_type.chain(by_query).copied().collect();
        numbers.sort_unstable();
        numbers
    }
}

#[derive(Default)]
pub(crate) struct Hooks {
    hooks: Vec<Hook>,
    interests: Interests,
    matches: ByArchetype<Numbers>,
    /// Whether any archetype of the world has a hook.
    any_match: bool,
    serial_calls: Vec<(Entity, u32)>,
    /// How many calls the parallel hooks have gathered. None is left at a pause.
    parallel_calls: usize,
    holders: Vec<Entity>,
}

impl Hooks {
    pub(crate) fn is_empty(&self) -> bool {
        self.hooks.is_empty()
    }

    pub(crate) fn add<T: Component, C: 'static>(
        &mut self,
        mut f: impl FnMut(&T, &mut Teardown<'_, C>) + Send + Sync + 'static,
    ) {
        let number = self.push(Hook::Serial(Box::new(move |call| {
            read(call.world, call.entity, |found| f(found, &mut Teardown::from_call(call)));
        })));
        self.interests.by_type.entry(TypeId::of::<T>()).or_default().push(number);
    }

    pub(crate) fn add_parallel<T: Component, C: 'static>(
        &mut self,
        f: impl Fn(&T, &mut ParallelTeardown<'_, C>) + Send + Sync + 'static,
    ) {
        let number = self.push(Hook::Parallel(ParallelHook::new::<&T, C>(f)));
        self.interests.by_type.entry(TypeId::of::<T>()).or_default().push(number);
    }

    pub(crate) fn add_parallel_query<Q: Query + 'static, C: 'static>(
        &mut self,
        f: impl Fn(Q::Item<'_>, &mut ParallelTeardown<'_, C>) + Send + Sync + 'static,
    ) {
        let number = self.push(Hook::Parallel(ParallelHook::new::<Q, C>(f)));
        self.interests.by_query.push((Archetype::satisfies::<Q>, number));
    }

    fn push(&mut self, hook: Hook) -> u32 {
        self.matches.forget();
        self.hooks.push(hook);
        self.hooks.len() as u32 - 1
    }

    /// Runs hooks. Returns `true` when none is left.
    pub(crate) fn advance(&mut self, cursor: &mut Cursor, slice: &mut Slice<'_>) -> bool {
        if self.matches.attend(slice.world) {
            let is_wanted = |archetype| !self.interests.in_archetype(archetype).is_empty();
            self.any_match = slice.world.archetypes().any(is_wanted);
        }
        let mut parallel_stride = slice.tally.meter.stride().map_or(PARALLEL_CALLS, |_| 1);
        while !cursor.is_done() && !slice.tally.meter.is_spent() {
            let steps = self.gather(cursor, slice, parallel_stride);
            match self.run_serial(slice) {
                0 => slice.tally.meter.spend(steps),
                calls => slice.tally.meter.spend_on_user(steps, calls),
            }
            if self.parallel_calls >= parallel_stride {
                let calls = self.run_parallel(slice);
                let paced = slice.tally.meter.pace(calls);
                parallel_stride = paced.map_or(PARALLEL_CALLS, |n| n.min(TIMED_PARALLEL_CALLS));
            }
        }
        if self.parallel_calls > 0 {
            self.run_parallel(slice);
            slice.tally.meter.read_clock();
        }
        cursor.is_done()
    }

    /// Notes the calls for as many entities as the budget allows, and returns how many entities.
    fn gather(
        &mut self,
        cursor: &mut Cursor,
        slice: &mut Slice<'_>,
        parallel_stride: usize,
    ) -> usize {
        let Slice { world, census, roster, batch, tally, .. } = slice;
        let limit = tally.meter.allowance().min(CHUNK);
        if !self.any_match {
            // The same steps as the loop below, so that no budget can tell.
            return cursor.next_run(&roster[*batch], limit).map_or(0, |run| run.len());
        }
        let stride = tally.meter.stride().unwrap_or(usize::MAX);
        load_ahead((census, roster, *batch), cursor, limit.min(stride), |entity| {
            Place::of(world, entity).map(Place::warm::<Lifecycle>);
        });
        let (forest, mut steps) = (&mut census.forest, 0);
        while steps < limit
            && self.parallel_calls < parallel_stride
            && let Some(position) = cursor.peek(&roster[*batch])
        {
            if let Some(index) = roster.member(forest, position)
                && let Some(Place { archetype, .. }) = Place::of(world, forest[index].entity)
                && let numbers = (self.matches.entry(self.matches.number_of(archetype)))
                    .get_or_insert_with(|| self.interests.in_archetype(archetype))
                && !numbers.is_empty()
                // It may have come from a batch that was past this stage.
                && !forest[index].flags.has(Flags::HOOKED)
                && row_of(world, forest, index).is_some()
            {
                if !self.serial_calls.is_empty() && self.serial_calls.len() + numbers.len() > stride
                {
                    break;
                }
                forest[index].flags.insert(Flags::HOOKED);
                for &number in &*numbers {
                    match &mut self.hooks[number as usize] {
                        Hook::Serial(_) => self.serial_calls.push((forest[index].entity, number)),
                        Hook::Parallel(hook) => {
                            hook.entities.push(forest[index].entity);
                            self.parallel_calls += 1;
                        }
                    }
                }
            }
            cursor.pass();
            steps += 1;
        }
        steps
    }

    /// Returns how many calls it made.
    fn run_serial(&mut self, slice: &mut Slice<'_>) -> usize {
        let calls = self.serial_calls.len();
        slice.run_callbacks(Stage::Hooks, &mut self.holders, |call, panics| {
            for (entity, number) in self.serial_calls.drain(..) {
                if let Hook::Serial(f) = &mut self.hooks[number as usize] {
                    call.entity = entity;
                    panics.contain(Some(entity), Stage::Hooks, || f(call));
                }
            }
        });
        calls
    }

    /// Returns how many calls it made.
    fn run_parallel(&mut self, slice: &mut Slice<'_>) -> usize {
        slice.run_callbacks(Stage::Hooks, &mut self.holders, |call, panics| {
            for hook in &mut self.hooks {
                if let Hook::Parallel(hook) = hook {
                    hook.run(call, panics);
                }
            }
        });
        std::mem::take(&mut self.parallel_calls)
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.matches.forget();
        for hook in &mut self.hooks {
            if let Hook::Parallel(hook) = hook {
                hook.shrink_to_fit();
            }
        }
    }
}
