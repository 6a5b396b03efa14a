//! Stage 3: one function for each component type.

use std::any::TypeId;
use std::mem;

use hecs::{Archetype, Component, Entity, Query};
use smallvec::SmallVec;

use super::parallel_hook::ParallelHook;
use super::serial_hook::SerialHook;
use super::slice::Slice;
use crate::callbacks::{ParallelTeardown, Teardown};
use crate::collections::HashMap;
use crate::lifetime::Registry;
use crate::storage::{ArchetypeMap, Column, RowCursor, RowList};
use crate::tree::{Flags, Lifecycle};

const CHUNK: usize = 256;
/// Enough calls to make handing them to other threads cheap by comparison.
const PARALLEL_CALLS: usize = 16_384;
/// The most parallel calls between two readings of the clock.
const TIMED_PARALLEL_CALLS: usize = 1024;

/// A hook, by its place in the list of its kind.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum HookId {
    Each(usize),
    Batch(usize),
    Parallel(usize),
}

/// The hooks of one archetype, each kind in the order added.
#[derive(Default)]
struct Wanted {
    each: SmallVec<[usize; 2]>,
    batch: SmallVec<[usize; 2]>,
    parallel: SmallVec<[usize; 2]>,
    /// How many of the first two kinds, and of all three.
    serial_count: usize,
    count: usize,
}

type Test = fn(&Archetype) -> bool;

/// Which hooks want which entities.
#[derive(Default)]
struct Interests {
    by_type: HashMap<TypeId, Vec<HookId>>,
    by_query: Vec<(Test, HookId)>,
}

impl Interests {
    #[cold]
    fn in_archetype(&self, archetype: &Archetype) -> Wanted {
        let by_type = archetype.component_types().filter_map(|id| self.by_type.get(&id)).flatten();
        let by_query = self.by_query.iter().filter(|(test, _)| test(archetype)).map(|it| &it.1);
        let mut ids: SmallVec<[HookId; 4]> = by_type.chain(by_query).copied().collect();
        ids.sort_unstable();
        let mut wanted = Wanted { count: ids.len(), ..Wanted::default() };
        for id in ids {
            match id {
                HookId::Each(number) => wanted.each.push(number),
                HookId::Batch(number) => wanted.batch.push(number),
                HookId::Parallel(number) => wanted.parallel.push(number),
            }
        }
        Wanted { serial_count: wanted.count - wanted.parallel.len(), ..wanted }
    }
}

#[derive(Default)]
pub(crate) struct Hooks {
    serial: Vec<SerialHook>,
    parallel: Vec<ParallelHook>,
    interests: Interests,
    matches: ArchetypeMap<Wanted>,
    /// Whether any archetype of the world has a hook.
    any_match: bool,
    /// The entities that serial hooks are about to get.
    rows: RowList,
    /// Where each run of one archetype starts in `rows`, and the archetype's number.
    runs: Vec<(usize, usize)>,
    /// How many calls the parallel hooks have gathered. None is left at a pause.
    parallel_calls: usize,
}

impl Hooks {
    pub(crate) fn is_empty(&self) -> bool {
        self.serial.is_empty() && self.parallel.is_empty()
    }

    pub(crate) fn add<T: Component, C: 'static>(
        &mut self,
        f: impl FnMut(&T, &mut Teardown<'_, C>) + Send + Sync + 'static,
    ) {
        self.want::<T>(HookId::Each(self.serial.len()));
        self.serial.push(SerialHook::for_each(f));
    }

    pub(crate) fn add_batch<T: Component, C: 'static>(
        &mut self,
        f: impl FnMut(&[Entity], &[T], &mut C) + Send + Sync + 'static,
    ) {
        self.want::<T>(HookId::Batch(self.serial.len()));
        self.serial.push(SerialHook::for_batches(f));
    }

    pub(crate) fn add_parallel<T: Component, C: 'static>(
        &mut self,
        f: impl Fn(&T, &mut ParallelTeardown<'_, C>) + Send + Sync + 'static,
    ) {
        self.want::<T>(HookId::Parallel(self.parallel.len()));
        self.parallel.push(ParallelHook::new::<&T, C>(f));
    }

    pub(crate) fn add_parallel_query<Q: Query + 'static, C: 'static>(
        &mut self,
        f: impl Fn(Q::Item<'_>, &mut ParallelTeardown<'_, C>) + Send + Sync + 'static,
    ) {
        self.matches.clear();
        let id = HookId::Parallel(self.parallel.len());
        self.interests.by_query.push((Archetype::satisfies::<Q>, id));
        self.parallel.push(ParallelHook::new::<Q, C>(f));
    }

    fn want<T: Component>(&mut self, id: HookId) {
        self.matches.clear();
        self.interests.by_type.entry(TypeId::of::<T>()).or_default().push(id);
    }

    /// Runs hooks, in the order of the ids from `next` on. Returns `true` when none is left.
    pub(crate) fn advance(&mut self, next: &mut usize, slice: &mut Slice<'_>) -> bool {
        debug_assert!(self.runs.is_empty() && self.parallel_calls == 0, "all lanes share them");
        if self.matches.sync(slice.world) {
            let is_wanted = |archetype| self.interests.in_archetype(archetype).count > 0;
            self.any_match = slice.world.archetypes().any(is_wanted);
        }
        let mut parallel_stride = slice.sweep.meter.stride().map_or(PARALLEL_CALLS, |_| 1);
        let is_done =
            |next, slice: &Slice<'_>| slice.batches[slice.batch].ids.word_from(next).is_none();
        while !is_done(*next, slice) && !slice.sweep.meter.is_spent() {
            match self.gather(next, slice, parallel_stride) {
                (steps, 0) => slice.sweep.meter.spend(steps),
                (steps, calls) => {
                    self.run_serial(slice);
                    slice.sweep.meter.spend_on_user(steps, calls);
                }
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

    /// Lists as many entities as the budget allows. Returns how many it has looked at, and how many serial calls
    /// are due, with each entity of a batch counted as one.
    #[inline(never)]
    fn gather(
        &mut self,
        next: &mut usize,
        slice: &mut Slice<'_>,
        parallel_stride: usize,
    ) -> (usize, usize) {
        let Slice { world, registry: Registry { forest, .. }, batches, batch, sweep, .. } = slice;
        let limit = sweep.meter.allowance().min(CHUNK);
        let stride = sweep.meter.stride().unwrap_or(usize::MAX);
        let mut rows = RowCursor::<Column<Lifecycle>>::new(world);
        let (mut steps, mut calls, mut last_archetype) = (0, 0, usize::MAX);
        while let Some((word, mut bits)) = batches[*batch].ids.word_from(*next) {
            if !self.any_match && steps + bits.count_ones() as usize <= limit {
                // The same steps as the loop below, so that no budget can tell.
                (steps, *next) = (steps + bits.count_ones() as usize, (word as usize + 1) * 64);
                continue;
            }
            while bits != 0 {
                if steps == limit || self.parallel_calls >= parallel_stride {
                    return (steps, calls);
                }
                let (bit, id) = (bits.trailing_zeros(), word * 64 + bits.trailing_zeros());
                let index = forest.nodes_of_ids(word)[bit as usize];
                // It may have come from a batch that was past this stage.
                if let Some(node) = forest.get(index).filter(|it| !it.flags.has(Flags::HOOKED))
                    && let entity = node.entity
                    && let Some((ticket, _, location)) = rows.take(entity, |life| Some(life.0))
                    && ticket == forest.ticket(index)
                    && let archetype = self.matches.number_of(location.archetype)
                    && let wanted = (self.matches.entry(archetype))
                        .get_or_insert_with(|| self.interests.in_archetype(location.archetype))
                    && wanted.count > 0
                    && location.holds(entity)
                {
                    if calls > 0 && calls + wanted.count > stride {
                        return (steps, calls);
                    }
                    forest[index].flags.insert(Flags::HOOKED);
                    if wanted.serial_count > 0 {
                        if mem::replace(&mut last_archetype, archetype) != archetype {
                            self.runs.push((self.rows.len(), archetype));
                        }
                        self.rows.push(entity, location);
                        calls += wanted.serial_count;
                    }
                    if wanted.serial_count < wanted.count {
                        wanted
                            .parallel
                            .iter()
                            .for_each(|&it| self.parallel[it].entities.push(entity));
                        self.parallel_calls += wanted.parallel.len();
                    }
                }
                (steps, *next, bits) = (steps + 1, id as usize + 1, bits & (bits - 1));
            }
        }
        (steps, calls)
    }

    fn run_serial(&mut self, slice: &mut Slice<'_>) {
        let Self { serial, matches, rows, runs, .. } = self;
        slice.run_hooks(|call, panics| {
            let ends = runs.iter().skip(1).map(|it| it.0).chain([rows.len()]);
            for (&(start, archetype), end) in runs.iter().zip(ends) {
                let wanted = matches.entry(archetype).as_ref().expect("it was gathered");
                let run = rows.run(call.world, start..end);
                match wanted.each[..] {
                    [] => {}
                    [only] => serial[only].run(run, call, panics),
                    // Entity by entity, or the order of the calls would depend on where a budget cuts the runs.
                    ref all => (0..end - start).for_each(|index| {
                        let one = run.part(index..index + 1);
                        all.iter().for_each(|&it| serial[it].run(one, call, panics));
                    }),
                }
                wanted.batch.iter().for_each(|&it| serial[it].run(run, call, panics));
            }
        });
        rows.clear();
        runs.clear();
    }

    /// Returns how many calls it made.
    fn run_parallel(&mut self, slice: &mut Slice<'_>) -> usize {
        let hooks = &mut self.parallel;
        slice.run_hooks(|call, panics| hooks.iter_mut().for_each(|hook| hook.run(call, panics)));
        mem::take(&mut self.parallel_calls)
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.matches.clear();
        self.parallel.iter_mut().for_each(ParallelHook::shrink_to_fit);
    }
}
