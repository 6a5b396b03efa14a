//! Despawning a large part of the world at once, an archetype at a time and with no lookups.
//!
//! As in a demolition, components that may run user code are dropped first, in the order given, and
//! the order of rows depends on nothing but where the entities are.

use std::ops::Range;

use hecs::{Archetype, Entity, World};

use super::demolition::{discard, queue_drops, run_drops};
use super::despawner::{Despawner, Plan};
use super::eviction::Tenant;
use super::locator::Parts;
use super::place::{Neighbours, Place, column, prefetch_at};
use super::untyped::find_columns;
use crate::collections::BitSet;
use crate::components::{Destructors, Lifecycle};
use crate::forest::Salt;
use crate::report::Panics;
use crate::threshold::threshold;

/// How many rows are picked before they are removed, and how many entities are dropped together.
const BLOCK: usize = threshold(128, 2);

/// The entities that are to go: those with one of these ids that this engine has marked.
#[derive(Clone, Copy)]
pub(crate) struct Sentence<'a> {
    pub(crate) ids: &'a BitSet,
    pub(crate) salt: Salt,
}

impl Sentence<'_> {
    #[inline(always)]
    fn covers(self, entity: Entity, life: &Lifecycle) -> bool {
        life.0 == self.salt.marked(entity) && self.ids.contains(entity.id())
    }
}

/// How many rows a scan would have to read.
pub(crate) fn rows_to_scan(world: &World) -> usize {
    let with_lives = world.archetypes().filter(|it| !it.is_empty() && it.has::<Lifecycle>());
    with_lives.map(|archetype| archetype.len() as usize).sum()
}

/// Despawns what `sentence` covers, and returns how many that was. `children_first` lists it all, and
/// is called only if the order can matter. `skipped` is told of callbacks that never ran.
pub(crate) fn despawn_all<I: Iterator<Item = Entity>>(
    (world, despawner): (&mut World, &mut Despawner),
    sentence: Sentence<'_>,
    children_first: impl FnOnce() -> I,
    panics: &mut Panics,
    mut skipped: impl FnMut(Entity, usize),
) -> usize {
    // Rows that are half dropped must not be left in the world.
    let guard = AbortOnUnwind;
    despawner.plans.attend(world);
    despawner.drops.clear();
    let archetypes = world.archetypes().len();
    for number in 0..archetypes {
        if world.archetypes().nth(number).is_some_and(has_dying)
            && let Some(rows) = Neighbours::in_archetype(world, number)
        {
            despawner.visit(world, number, rows.entity_in(0));
        }
    }
    let first_id = |&number: &usize| world.archetypes().nth(number).map(|it| it.ids()[0]);
    despawner.visited.sort_unstable_by_key(first_id);
    let Despawner { plans, visited, .. } = despawner;
    if visited.iter().any(|&it| plans.entry(it).as_ref().is_some_and(|it| !it.by_hand.is_empty())) {
        drop_in_order((world, despawner), sentence, children_first(), panics);
    }

    let mut count = 0;
    for number in despawner.visited.drain(..) {
        let plan = despawner.plans.entry(number).as_mut().expect("a visited archetype has a plan");
        let parts = plan.parts.take().expect("and its parts");
        let mut unrun =
            |entity, callbacks: &mut _| skipped(entity, discard(callbacks, entity, panics));
        count +=
            remove_rows((world, number), (plan, &mut despawner.lines), parts, sentence, &mut unrun);
        plan.condemned.clear();
    }
    std::mem::forget(guard);
    count
}

fn has_dying(archetype: &Archetype) -> bool {
    let lives = (!archetype.is_empty()).then(|| column::<Lifecycle>(archetype)).flatten();
    lives.is_some_and(|(_, lives)| {
        // SAFETY: the column is as long as the archetype, and its world is borrowed exclusively.
        let lives = unsafe { std::slice::from_raw_parts(lives.as_ptr(), archetype.len() as usize) };
        lives.chunks(64).any(|some| some.iter().fold(false, |any, life| any | life.is_destroying()))
    })
}

/// Drops what has to be dropped by hand, and notes the rows as condemned.
#[inline(never)]
fn drop_in_order(
    (world, despawner): (&World, &mut Despawner),
    sentence: Sentence<'_>,
    entities: impl Iterator<Item = Entity>,
    panics: &mut Panics,
) {
    let Despawner { plans, drops, aborts, .. } = despawner;
    entities.for_each(|entity| {
        if let Some(Place { archetype, row, .. }) = Place::of(world, entity)
            && let Some(plan) = plans.entry(plans.number_of(archetype))
            && let Some(parts) = plan.parts.filter(|_| !plan.by_hand.is_empty() && row < archetype.len())
            // SAFETY: the row is in the column, and a `Lifecycle` is never dropped by hand.
            && sentence.covers(entity, unsafe { parts.lives.add(row as usize).as_ref() })
            && plan.condemned.insert(row)
        {
            queue_drops(plan, row as usize, entity, drops);
            if drops.len() >= BLOCK {
                run_drops(drops, *aborts, panics);
            }
        }
    });
    run_drops(drops, *aborts, panics);
}

/// Returns how many it removed.
fn remove_rows(
    (world, number): (&mut World, usize),
    (plan, lines): (&mut Plan, &mut Vec<usize>),
    parts: Parts,
    sentence: Sentence<'_>,
    unrun: &mut dyn FnMut(Entity, &mut Destructors),
) -> usize {
    let (mut block, mut count) = ([(0, Entity::DANGLING); BLOCK], 0);
    let mut unseen = 0..world.archetypes().nth(number).map_or(0, |it| it.len() as usize);
    if let Some(first) = Neighbours::in_archetype(world, number).map(|rows| rows.entity_in(0)) {
        // SAFETY: the plan was made for this archetype.
        unsafe { find_columns(world, (first, 0), &mut plan.sized) };
    }
    while !unseen.is_empty() {
        let before = unseen.clone();
        let rows = Neighbours::in_archetype(world, number).expect("it has rows left");
        let picked = match plan.by_hand.is_empty() {
            true => pick(&mut unseen, &mut block, parts, unrun, |row| {
                // SAFETY: the row is in the column.
                let life = unsafe { parts.lives.add(row).as_ref() };
                life.is_destroying()
                    .then(|| rows.entity_in(row))
                    .filter(|&it| sentence.covers(it, life))
            }),
            false => pick(&mut unseen, &mut block, parts, unrun, |row| {
                plan.condemned.contains(row as u32).then(|| rows.entity_in(row))
            }),
        };
        lines.clear();
        if unseen.start > before.start {
            // The next block is likely to take as much from each end.
            let [low, high] = [unseen.start - before.start, before.end - unseen.end]
                .map(|len| len.min(unseen.len()).min(2 * BLOCK));
            for next in [unseen.start..unseen.start + low, unseen.end - high..unseen.end] {
                lines.extend(next.clone().map(|row| rows.address_of_place(row)));
                plan.sized.iter().for_each(|column| lines.extend(column.lines(next.clone())));
            }
        }
        // Loading a few lines for each removal keeps the memory busy while hecs computes.
        let mut shares = lines.chunks(lines.len().div_ceil(picked.max(1)).max(1));
        let tenants = block[..picked].iter().copied().inspect(|_| {
            shares.next().into_iter().flatten().for_each(|&line| prefetch_at(line));
        });
        // SAFETY: they were found in this archetype.
        unsafe {
            match lines.is_empty() {
                true => plan.remove(world, block[..picked].iter().copied()),
                false => plan.remove(world, tenants),
            }
        };
        count += picked;
    }
    count
}

/// Fills `block` with the next entities to remove, in the order that `holes` explains. `unseen` ends
/// at the last row, and none of its rows has moved. Returns how many it picked.
#[inline(never)]
fn pick(
    unseen: &mut Range<usize>,
    block: &mut [Tenant; BLOCK],
    parts: Parts,
    unrun: &mut dyn FnMut(Entity, &mut Destructors),
    doomed_in: impl Fn(usize) -> Option<Entity>,
) -> usize {
    let (mut rows, mut picked) = (unseen.clone(), 0);
    let found = |row| doomed_in(row).map(|entity| (row, entity));
    while picked < BLOCK
        && let Some((row, entity)) =
            rows.next_back().and_then(|last| found(last).or_else(|| rows.find_map(found)))
    {
        // SAFETY: the row is in the column, and the world is borrowed exclusively.
        let callbacks = parts.callbacks.map(|column| unsafe { column.add(row).as_mut() });
        if let Some(callbacks) = callbacks.filter(|callbacks| !callbacks.is_empty()) {
            unrun(entity, callbacks);
        }
        block[picked] = (row as u32, entity);
        picked += 1;
    }
    *unseen = rows;
    picked
}

struct AbortOnUnwind;

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        std::process::abort();
    }
}
