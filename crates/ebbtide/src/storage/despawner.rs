//! What is known about despawning from each archetype.

use std::mem;
use std::ptr::NonNull;

use hecs::{Component, DynamicBundle, Entity, TypeInfo, World};

use super::archetypes::ByArchetype;
use super::drop_glue::{Glue, KnownGlue};
use super::eviction::{Tenant, evict};
use super::locator::Parts;
use super::place::Place;
use super::untyped::{Column, find_columns, types_of};
use crate::collections::BitSet;

/// What demolitions keep from one to the next.
pub(crate) struct Despawner {
    glue: KnownGlue,
    pub(super) plans: ByArchetype<Box<Plan>>,
    /// The archetypes that the current demolition has met, in that order.
    pub(super) visited: Vec<usize>,
    pub(super) drops: Vec<(Column, Entity)>,
    pub(super) rows: Vec<Tenant>,
    /// Addresses to load ahead.
    pub(super) lines: Vec<usize>,
    /// Whether a panicking `Drop` ends the process.
    pub(crate) aborts: bool,
}

/// How the rows of one archetype go.
pub(super) struct Plan {
    /// What has to be dropped in the order given, before its row goes.
    pub(super) by_hand: Vec<Column>,
    /// What can be dropped at any time, and is as its row goes.
    silent: Vec<Column>,
    /// What hecs copies when it moves a row.
    pub(super) sized: Vec<Column>,
    /// `Some` while the archetype is in `visited`.
    pub(super) parts: Option<Parts>,
    /// The rows whose components are dropped, how many they are, and the entity of one.
    pub(super) condemned: BitSet,
    pub(super) count: usize,
    pub(super) sample: Entity,
}

impl Plan {
    /// # Safety
    ///
    /// As for `evict`, in this plan's archetype, which is being visited. What is in `by_hand` has
    /// been dropped.
    #[inline(always)]
    pub(super) unsafe fn remove(&self, world: &mut World, tenants: impl Iterator<Item = Tenant>) {
        let drop_silent = |&(row, _): &Tenant| {
            for Column { info, base } in &self.silent {
                // SAFETY: the row is in the column, and is about to go.
                unsafe { info.drop(base.as_ptr().add(info.layout().size() * row as usize)) };
            }
        };
        // SAFETY: the caller's.
        unsafe { evict(world, tenants.inspect(drop_silent)) };
    }
}

impl Despawner {
    pub(crate) fn new() -> Self {
        let (plans, visited, drops, rows, lines) = Default::default();
        Self { glue: KnownGlue::new(), plans, visited, drops, rows, lines, aborts: false }
    }

    pub(crate) fn declare_plain<T: Component>(&mut self) {
        const { assert!(!mem::needs_drop::<T>(), "this type runs code when it is dropped") };
        if self.glue.learn_plain(TypeInfo::of::<T>()) {
            self.plans.forget();
        }
    }

    pub(crate) fn declare_managed<T: 'static>(&mut self) {
        self.glue.learn_managed::<T>();
        self.plans.forget();
    }

    #[inline]
    pub(crate) fn study(&mut self, bundle: &impl DynamicBundle) {
        if self.glue.study(bundle) {
            self.plans.forget();
        }
    }

    pub(crate) fn learn_from(&mut self, other: &Self) {
        if self.glue.learn_from(&other.glue) {
            self.plans.forget();
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.plans.forget();
        (self.drops, self.rows) = Default::default();
    }

    #[inline(always)]
    pub(super) fn is_visiting(&mut self, number: usize) -> bool {
        self.plans.entry(number).as_ref().is_some_and(|plan| plan.parts.is_some())
    }

    /// Gets ready for the archetype of `entity`, which has that `number`, if destroyables can be in it.
    #[inline(never)]
    pub(super) fn visit(&mut self, world: &mut World, number: usize, entity: Entity) -> Option<()> {
        let place = Place::of(world, entity)?;
        let (parts, row) = (Parts::of(place, true)?, place.row);
        if self.plans.entry(number).is_none() {
            *self.plans.entry(number) = Some(self.plan(&types_of(world, entity), entity));
        }
        let plan = self.plans.entry(number).as_mut()?;
        for columns in [&mut plan.by_hand, &mut plan.silent].into_iter().filter(|it| !it.is_empty())
        {
            // SAFETY: the plan was made for this archetype of this world.
            unsafe { find_columns(world, (entity, row), columns) };
        }
        plan.parts = Some(parts);
        self.visited.push(number);
        Some(())
    }

    fn plan(&self, types: &[TypeInfo], sample: Entity) -> Box<Plan> {
        let column = |info| Column { info, base: NonNull::dangling() };
        let (by_hand, silent, sized, parts, condemned, count) = Default::default();
        let mut plan = Plan { by_hand, silent, sized, parts, condemned, count, sample };
        for &info in types {
            match self.glue.of(info) {
                Glue::Nothing => {}
                Glue::Silent => plan.silent.push(column(info)),
                Glue::Early(part) => {
                    plan.by_hand.push(column(TypeInfo::from_parts(info.id(), info.layout(), part)));
                }
                Glue::Unknown => plan.by_hand.push(column(info)),
            }
            plan.sized.extend((info.layout().size() > 0).then(|| column(info)));
        }
        Box::new(plan)
    }
}
