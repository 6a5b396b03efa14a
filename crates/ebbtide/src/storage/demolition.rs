//! Despawning many entities: their components in the order given, their rows in the cheapest.
//!
//! Nothing may unwind through `World::despawn`. hecs 0.11.2 would leak the entity's other
//! components, and would leave the entity that it moves into the hole pointing at its old row. So
//! each component is dropped where it lies, and its row is then evicted.
//!
//! The order of rows decides later ids. It depends only on the order given and on where each entity
//! is in its archetype, never on what is known about a type or on the numbering of archetypes.

use std::{process, slice};

use hecs::{Entity, World};

use super::despawner::{Despawner, Plan};
use super::holes::remove_condemned;
use super::locator::Parts;
use super::place::{Neighbours, Place, prefetch};
use super::untyped::Column;
use crate::components::Destructors;
use crate::forest::Ticket;
use crate::report::{Panics, Stage};
use crate::unwind::catch;

/// An entity to despawn, if its `Lifecycle` shows the ticket.
#[derive(Clone, Copy)]
pub(crate) struct Doomed {
    pub(crate) entity: Entity,
    pub(crate) ticket: Ticket,
    pub(crate) node: u32,
}

/// Holds the world while some of its rows are half dropped. They go when this does.
pub(crate) struct Demolition<'a> {
    world: &'a mut World,
    despawner: &'a mut Despawner,
    rows_left: usize,
}

impl<'a> Demolition<'a> {
    #[inline]
    pub(crate) fn new(world: &'a mut World, despawner: &'a mut Despawner) -> Self {
        despawner.plans.attend(world);
        despawner.drops.clear();
        Self { world, despawner, rows_left: 0 }
    }

    /// How many rows it has yet to remove.
    pub(crate) fn rows_left(&self) -> usize {
        self.rows_left
    }

    /// How many archetypes it has met.
    pub(crate) fn archetypes(&self) -> usize {
        self.despawner.visited.len()
    }

    /// Drops the components of each of `doomed` in turn. Tells `odd` of one that is not there, and of
    /// one that still had callbacks, with their number.
    #[inline(never)]
    pub(crate) fn condemn(
        &mut self,
        mut doomed: &[Doomed],
        panics: &mut Panics,
        mut odd: impl FnMut(Entity, Option<usize>),
    ) {
        while let [Doomed { entity, ticket, .. }, rest @ ..] = doomed {
            let Self { world, despawner, .. } = self;
            let mut place = Place::of(world, *entity);
            let number = place.map(|place| despawner.plans.number_of(place.archetype));
            if let Some(number) = number.filter(|&number| !despawner.is_visiting(number)) {
                despawner.visit(world, number, *entity);
                place = Place::of(world, *entity);
            }
            let plan = number.and_then(|number| despawner.plans.entry(number).as_deref_mut());
            let parts = plan.as_ref().and_then(|plan| plan.parts);
            let place = place.filter(|place| place.row < place.archetype.len());
            let (Some(place), Some(plan), Some(parts)) = (place, plan, parts) else {
                odd(*entity, None);
                doomed = rest;
                continue;
            };

            let (row, rows) = (place.row as usize, place.archetype.len());
            let is_last = place.row + 1 == rows;
            let at_end =
                if is_last && plan.count == 0 { count_at_end(place, parts, doomed) } else { 0 };
            if at_end > 0 {
                // Last rows leave no hole, so there is nothing to gain by keeping them for later.
                let (last, earlier) = doomed.split_at(at_end);
                if !plan.by_hand.is_empty() {
                    for (row, doomed) in (0..=row).rev().zip(last) {
                        queue_drops(plan, row, doomed.entity, &mut despawner.drops);
                    }
                    run_drops(&mut despawner.drops, despawner.aborts, panics);
                }
                // SAFETY: `count_at_end` found them in this archetype.
                unsafe { plan.remove(world, (0..rows).rev().zip(last.iter().map(|it| it.entity))) };
                doomed = earlier;
                continue;
            }

            doomed = rest;
            // SAFETY: the row is in the column, and a `Lifecycle` is never dropped by hand.
            let life = unsafe { parts.lives.add(row).as_ref() };
            if !(life.0 == *ticket && plan.condemned.insert(place.row)) {
                odd(*entity, None);
                continue;
            }
            (plan.count, plan.sample) = (plan.count + 1, *entity);
            self.rows_left += 1;
            prefetch(place.archetype.ids().as_ptr().wrapping_add(row));
            // SAFETY: the row is in the column, and the world is borrowed exclusively.
            let callbacks = parts.callbacks.map(|column| unsafe { column.add(row).as_mut() });
            if let Some(callbacks) = callbacks.filter(|callbacks| !callbacks.is_empty()) {
                run_drops(&mut despawner.drops, despawner.aborts, panics);
                odd(*entity, Some(discard(callbacks, *entity, panics)));
            }
            queue_drops(plan, row, *entity, &mut despawner.drops);
        }
        run_drops(&mut self.despawner.drops, self.despawner.aborts, panics);
    }

    /// How many living entities would have to move if the rows condemned so far were the last of
    /// the dying. It counts no more than are condemned, in each archetype.
    pub(crate) fn survivors_in_the_way(&mut self) -> usize {
        let Despawner { plans, visited, .. } = &mut *self.despawner;
        let in_archetype = |&number: &usize| {
            let plan = plans.entry(number).as_ref().filter(|plan| plan.count > 0)?;
            let len = Place::of(self.world, plan.sample)?.archetype.len() as usize;
            // SAFETY: the column is as long as the archetype, and nothing is writing to it.
            let lives = unsafe { slice::from_raw_parts(plan.parts?.lives.as_ptr(), len) };
            let (mut living, mut end, mut more) = (0, len, plan.count);
            // Each one that is found puts another row among those that go.
            while more > 0 && living < plan.count {
                let start = end.saturating_sub(more);
                more = lives[start..end].iter().filter(|life| life.is_alive()).count();
                (living, end) = (living + more, start);
            }
            Some(living.min(plan.count))
        };
        visited.iter().filter_map(in_archetype).sum()
    }
}

impl Drop for Demolition<'_> {
    fn drop(&mut self) {
        let Despawner { plans, visited, rows, .. } = &mut *self.despawner;
        for number in visited.drain(..) {
            let plan = plans.entry(number).as_mut().expect("a visited archetype has a plan");
            plan.parts = None;
            if plan.count > 0 {
                // SAFETY: its rows were condemned in this world, and none has moved since.
                unsafe { remove_condemned(self.world, plan, rows) };
            }
        }
    }
}

/// How many of the first of `doomed` are in the last rows of the archetype of `place`, last first,
/// with the right ticket and no callbacks.
#[inline(never)]
fn count_at_end(place: Place<'_>, parts: Parts, doomed: &[Doomed]) -> usize {
    let (neighbours, len) = (Neighbours::of(place, Entity::DANGLING), place.archetype.ids().len());
    let is_in = |&(row, doomed): &(usize, &Doomed)| {
        // SAFETY: the row is in the columns, and neither component is ever dropped by hand.
        let (life, callbacks) = unsafe {
            (parts.lives.add(row).as_ref(), parts.callbacks.map(|it| it.add(row).as_ref()))
        };
        neighbours.entity_in(row) == doomed.entity
            && life.0 == doomed.ticket
            && callbacks.is_none_or(Destructors::is_empty)
    };
    (0..len).rev().zip(doomed).take_while(is_in).count()
}

/// Call once for a row, which has to go afterwards. Queued, the components can load meanwhile.
#[inline(always)]
pub(super) fn queue_drops(
    plan: &Plan,
    row: usize,
    entity: Entity,
    drops: &mut Vec<(Column, Entity)>,
) {
    for &Column { info, base } in &plan.by_hand {
        // SAFETY: the row is in the column.
        let base = unsafe { base.add(info.layout().size() * row) };
        prefetch(base.as_ptr());
        drops.push((Column { info, base }, entity));
    }
}

#[inline]
pub(super) fn run_drops(drops: &mut Vec<(Column, Entity)>, aborts: bool, panics: &mut Panics) {
    for (Column { info, base }, entity) in drops.drain(..) {
        // SAFETY: it was queued once, and nothing drops or reads it again.
        match catch(|| unsafe { info.drop(base.as_ptr()) }) {
            Ok(()) => {}
            Err(_) if aborts => process::abort(),
            Err(message) => panics.record(Some(entity), Stage::Reclaim, message),
        }
    }
}

#[cold]
pub(super) fn discard(callbacks: &mut Destructors, entity: Entity, panics: &mut Panics) -> usize {
    let unrun = callbacks.drain();
    unrun.map(|callback| panics.contain(Some(entity), Stage::Reclaim, || drop(callback))).count()
}
