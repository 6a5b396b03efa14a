//! Despawning many entities: their components in the order given, their rows in the cheapest.
//!
//! Nothing may unwind through `World::despawn`. hecs 0.11.2 would leak the entity's other
//! components, and would leave the entity that it moves into the hole pointing at its old row. So
//! a component that may run user code is dropped where it lies, and its row is later forgotten.
//!
//! The order of rows decides later ids. It depends only on the order given and on where each entity
//! is in its archetype, never on what is known about a type or on the numbering of archetypes.

use std::ptr::NonNull;
use std::{mem, process, slice};

use hecs::{Component, DynamicBundle, Entity, Fetch, Query, TypeInfo, World};

use super::archetypes::ByArchetype;
use super::drop_glue::{Glue, KnownGlue};
use super::place::{Place, column};
use super::untyped::{Column, find_columns, forget_entities, types_of};
use crate::collections::BitSet;
use crate::components::{Destructors, Lifecycle};
use crate::report::{Panics, Stage};
use crate::unwind::catch;

/// What demolitions keep from one to the next.
pub(crate) struct Despawner {
    glue: KnownGlue,
    plans: ByArchetype<Box<Plan>>,
    /// The archetypes with condemned rows, in the order met, and an entity of each.
    visited: Vec<(usize, Entity)>,
    condemned: Vec<(u32, Entity)>,
    /// Whether a panicking `Drop` ends the process.
    pub(crate) aborts: bool,
}

/// How the rows of one archetype go.
struct Plan {
    types: Vec<TypeInfo>,
    /// What to drop by hand. Empty if `World::despawn` is safe.
    columns: Vec<Column>,
    rows: BitSet,
    /// `Some` while the archetype is in `visited`.
    parts: Option<Parts>,
}

#[derive(Clone, Copy)]
struct Parts {
    lives: NonNull<Lifecycle>,
    callbacks: Option<NonNull<Destructors>>,
}

// SAFETY: the pointers exist only during a demolition, which borrows their world exclusively.
unsafe impl Send for Parts {}
// SAFETY: as above.
unsafe impl Sync for Parts {}

impl Despawner {
    pub(crate) fn new<Local: 'static>() -> Self {
        let (plans, visited, condemned) = Default::default();
        Self { glue: KnownGlue::new::<Local>(), plans, visited, condemned, aborts: false }
    }

    pub(crate) fn declare_plain<T: Component>(&mut self) {
        const { assert!(!mem::needs_drop::<T>(), "this type runs code when it is dropped") };
        if self.glue.learn_plain(TypeInfo::of::<T>()) {
            self.plans.forget();
        }
    }

    #[inline]
    pub(crate) fn study(&mut self, bundle: &impl DynamicBundle) {
        if self.glue.study(bundle) {
            self.plans.forget();
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.plans.forget();
        self.condemned = Vec::new();
    }

    fn plan(&self, types: Vec<TypeInfo>) -> Box<Plan> {
        let is_safe = types.iter().all(|&info| self.glue.of(info) != Glue::Unknown);
        let by_hand = types.iter().filter(|&&info| !is_safe && self.glue.of(info) != Glue::Nothing);
        let columns = by_hand.map(|&info| Column { info, base: NonNull::dangling() }).collect();
        Box::new(Plan { types, columns, rows: BitSet::default(), parts: None })
    }
}

/// Holds the world while some of its rows are half dropped. They go when this is finished or dropped.
pub(crate) struct Demolition<'a> {
    world: &'a mut World,
    despawner: &'a mut Despawner,
}

impl<'a> Demolition<'a> {
    pub(crate) fn new(world: &'a mut World, despawner: &'a mut Despawner) -> Self {
        // Later, this would move the rows of the archetype that has no component.
        world.flush();
        despawner.plans.attend(world);
        Self { world, despawner }
    }

    /// Starts loading what `condemn` reads first.
    #[inline(always)]
    pub(crate) fn warm(&self, entity: Entity) {
        if let Some(place) = Place::of(self.world, entity) {
            place.warm::<Lifecycle>();
            place.warm::<Destructors>();
        }
    }

    /// Drops the components of `entity`, if its `Lifecycle` shows `ticket`. Returns how many
    /// callbacks it still had, or `None` if there is no such entity.
    #[inline(always)]
    pub(crate) fn condemn(
        &mut self,
        entity: Entity,
        ticket: u32,
        panics: &mut Panics,
    ) -> Option<usize> {
        let place = Place::of(self.world, entity)?;
        let (number, row) = (self.despawner.plans.number_of(place.archetype), place.row);
        let aborts = self.despawner.aborts;
        let (parts, plan) = match self.despawner.plans.entry(number) {
            Some(plan) if plan.parts.is_some() => (plan.parts?, &mut **plan),
            _ => self.visit(number, entity)?,
        };
        // SAFETY: the row is in the column, and a `Lifecycle` is never dropped by hand.
        let life = unsafe { parts.lives.add(row as usize).as_ref() };
        if !life.shows(ticket) || !plan.rows.insert(row) {
            return None;
        }
        let mut skipped = 0;
        if let Some(callbacks) = parts.callbacks {
            // SAFETY: the row is in the column, and the world is borrowed exclusively.
            let callbacks = unsafe { callbacks.add(row as usize).as_mut() };
            if !callbacks.is_empty() {
                skipped = discard(callbacks, entity, panics);
            }
        }
        for Column { info, base } in &plan.columns {
            // SAFETY: the row was not in `rows`, so the component is whole. Now it is, so nothing
            // drops or reads the component again.
            let dropped = catch(|| unsafe {
                info.drop(base.add(info.layout().size() * row as usize).as_ptr());
            });
            match dropped {
                Ok(()) => {}
                Err(_) if aborts => process::abort(),
                Err(message) => panics.record(Some(entity), Stage::Reclaim, message),
            }
        }
        Some(skipped)
    }

    /// Gets ready for the archetype of `entity`, if destroyables can be in it.
    #[inline(never)]
    fn visit(&mut self, number: usize, entity: Entity) -> Option<(Parts, &mut Plan)> {
        let Self { world, despawner } = self;
        let Place { archetype, row, .. } = Place::of(world, entity)?;
        let callbacks = column::<Destructors>(archetype).map(|(_, base)| base);
        let parts = Parts { lives: column::<Lifecycle>(archetype)?.1, callbacks };
        if despawner.plans.entry(number).is_none() {
            *despawner.plans.entry(number) = Some(despawner.plan(types_of(world, entity)));
        }
        let plan = despawner.plans.entry(number).as_mut()?;
        if !plan.columns.is_empty() {
            // SAFETY: the plan was made for this archetype of this world.
            unsafe { find_columns(world, (entity, row), &mut plan.columns) };
        }
        plan.parts = Some(parts);
        despawner.visited.push((number, entity));
        Some((parts, plan))
    }

    /// Removes the condemned rows. Returns how many living entities had to move to fill them.
    pub(crate) fn finish(&mut self) -> usize {
        let Despawner { plans, visited, condemned, .. } = &mut *self.despawner;
        let mut moved = 0;
        for (number, sample) in visited.drain(..) {
            let plan = plans.entry(number).as_mut().expect("a visited archetype has a plan");
            let lives = plan.parts.take().expect("and its parts").lives;
            let Place { archetype, meta, .. } =
                Place::of(self.world, sample).expect("no row of this archetype has gone yet");
            let handles = <Entity as Query>::Fetch::execute(archetype, ());
            condemned.clear();
            plan.rows.drain(|row| {
                // SAFETY: the row is in the archetype.
                condemned.push((row, unsafe { Entity::get(meta, &handles, row as usize) }));
            });
            // SAFETY: the column is as long as the archetype, and nothing is writing to it.
            let lives = unsafe { slice::from_raw_parts(lives.as_ptr(), archetype.len() as usize) };
            let vacated = &lives[lives.len() - condemned.len()..];
            moved += vacated.iter().filter(|life| life.is_alive()).count();

            let order = cheapest_order(condemned, archetype.len());
            if plan.columns.is_empty() {
                order.for_each(|entity| _ = self.world.despawn(entity));
            } else {
                // SAFETY: the plan was made for the archetype of these entities.
                unsafe { forget_entities(self.world, &plan.types, order) };
            }
        }
        moved
    }
}

impl Drop for Demolition<'_> {
    fn drop(&mut self) {
        self.finish();
    }
}

/// hecs fills a hole with the last row. If that is condemned it goes next, which copies nothing.
/// Otherwise the lowest hole does, so that the row moves once. `rows` is ascending.
#[inline(always)]
fn cheapest_order(mut rows: &[(u32, Entity)], mut len: u32) -> impl Iterator<Item = Entity> {
    std::iter::from_fn(move || {
        let is_last = rows.last()?.0 + 1 == len;
        len -= 1;
        if is_last { rows.split_off_last() } else { rows.split_off_first() }.map(|row| row.1)
    })
}

#[cold]
fn discard(callbacks: &mut Destructors, entity: Entity, panics: &mut Panics) -> usize {
    let unrun = callbacks.drain();
    unrun.map(|callback| panics.contain(Some(entity), Stage::Reclaim, || drop(callback))).count()
}
