//! Stage 3: one function for each component type.

use std::any::TypeId;

use hecs::{Archetype, Component, Entity, Query};
use smallvec::SmallVec;

use super::parallel_hook::ParallelHook;
use super::slice::Slice;
use crate::callbacks::{Call, ParallelTeardown, Teardown};
use crate::collections::HashMap;
use crate::lifetime::Registry;
use crate::stage::Stage;
use crate::storage::{ArchetypeMap, Location, Row, read_own};
use crate::tree::{Flags, is_row_of};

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
    matches: ArchetypeMap<Numbers>,
    /// Whether any archetype of the world has a hook.
    any_match: bool,
    serial_calls: Vec<(Entity, u32)>,
    /// How many calls the parallel hooks have gathered. None is left at a pause.
    parallel_calls: usize,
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
            read_own(call.location, |found| f(found, &mut Teardown::from_call(call)));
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
        self.matches.clear();
        self.hooks.push(hook);
        self.hooks.len() as u32 - 1
    }

    /// Runs hooks, in the order of the ids from `next` on. Returns `true` when none is left.
    pub(crate) fn advance(&mut self, next: &mut usize, slice: &mut Slice<'_>) -> bool {
        debug_assert!(
            self.serial_calls.is_empty() && self.parallel_calls == 0,
            "all lanes share them"
        );
        if self.matches.sync(slice.world) {
            let is_wanted = |archetype| !self.interests.in_archetype(archetype).is_empty();
            self.any_match = slice.world.archetypes().any(is_wanted);
        }
        let mut parallel_stride = slice.sweep.meter.stride().map_or(PARALLEL_CALLS, |_| 1);
        let is_done =
            |next, slice: &Slice<'_>| slice.batches[slice.batch].ids.word_from(next).is_none();
        while !is_done(*next, slice) && !slice.sweep.meter.is_spent() {
            let steps = self.gather(next, slice, parallel_stride);
            match self.run_serial(slice) {
                0 => slice.sweep.meter.spend(steps),
                calls => slice.sweep.meter.spend_on_user(steps, calls),
            }
            if self.parallel_calls >= parallel_stride {
                let calls = self.run_parallel(slice);
                let paced = slice.sweep.meter.pace(calls);
                parallel_stride = paced.map_or(PARALLEL_CALLS, |n| n.min(TIMED_PARALLEL_CALLS));
            }
        }
        if self.parallel_calls > 0 {
            self.run_parallel(slice);
            slice.sweep.meter.read_clock();
        }
        is_done(*next, slice)
    }

    /// Notes the calls for as many entities as the budget allows, and returns how many entities.
    fn gather(&mut self, next: &mut usize, slice: &mut Slice<'_>, parallel_stride: usize) -> usize {
        let Slice { world, registry: Registry { forest, .. }, batches, batch, sweep, .. } = slice;
        let (limit, stride) = (sweep.meter.allowance().min(CHUNK), sweep.meter.stride());
        let mut steps = 0;
        while let Some((word, mut bits)) = batches[*batch].ids.word_from(*next) {
            if !self.any_match && steps + bits.count_ones() as usize <= limit {
                // The same steps as the loop below, so that no budget can tell.
                (steps, *next) = (steps + bits.count_ones() as usize, (word as usize + 1) * 64);
                continue;
            }
            while bits != 0 {
                if steps == limit || self.parallel_calls >= parallel_stride {
                    return steps;
                }
                let (bit, id) = (bits.trailing_zeros(), word * 64 + bits.trailing_zeros());
                let index = forest.nodes_of_ids(word)[bit as usize];
                if let Some(node) = forest.get(index)
                    && let Some(mut row) = Row::of(world, node.entity)
                    && let numbers = (self.matches.entry(self.matches.number_of(row.archetype())))
                        .get_or_insert_with(|| self.interests.in_archetype(row.archetype()))
                    && !numbers.is_empty()
                    // It may have come from a batch that was past this stage.
                    && !node.flags.has(Flags::HOOKED)
                    && is_row_of(&mut row, forest, index)
                {
                    let (entity, due) = (node.entity, self.serial_calls.len());
                    if due > 0 && stride.is_some_and(|stride| due + numbers.len() > stride) {
                        return steps;
                    }
                    forest[index].flags.insert(Flags::HOOKED);
                    for &number in &*numbers {
                        match &mut self.hooks[number as usize] {
                            Hook::Serial(_) => self.serial_calls.push((entity, number)),
                            Hook::Parallel(hook) => {
                                hook.entities.push(entity);
                                self.parallel_calls += 1;
                            }
                        }
                    }
                }
                (steps, *next, bits) = (steps + 1, id as usize + 1, bits & (bits - 1));
            }
        }
        steps
    }

    /// Returns how many calls it made.
    fn run_serial(&mut self, slice: &mut Slice<'_>) -> usize {
        let calls = self.serial_calls.len();
        slice.run_hooks(|call, panics| {
            for (entity, number) in self.serial_calls.drain(..) {
                if let Hook::Serial(f) = &mut self.hooks[number as usize] {
                    (call.entity, call.location) = (entity, Location::of(call.world, entity));
                    panics.contain(Some(entity), Stage::Hooks, || f(call));
                }
            }
        });
        calls
    }

    /// Returns how many calls it made.
    fn run_parallel(&mut self, slice: &mut Slice<'_>) -> usize {
        slice.run_hooks(|call, panics| {
            for hook in &mut self.hooks {
                if let Hook::Parallel(hook) = hook {
                    hook.run(call, panics);
                }
            }
        });
        std::mem::take(&mut self.parallel_calls)
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.matches.clear();
        for hook in &mut self.hooks {
            if let Hook::Parallel(hook) = hook {
                hook.shrink_to_fit();
            }
        }
    }
}
