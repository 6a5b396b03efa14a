//! Despawning many entities: their components in the order given, their rows in the cheapest.
//!
//! Nothing may unwind through `World::despawn`. hecs 0.11.2 would leak the entity's other
//! components, and would leave the entity that it moves into the hole pointing at its old row. So a
//! component that may run user code is dropped where it lies, and its row is removed afterwards.
//!
//! The order of rows decides later ids. It depends only on which entities go and on where they are in
//! their archetypes, never on what is known about a type or on the numbering of archetypes.

use std::mem;

use hecs::{Archetype, Component, DynamicBundle, Entity, World};

use super::archetype_map::ArchetypeMap;
use super::column::Columns;
use super::drop_plan::{DropKind, DropKinds};
use super::location::{Location, archetype_at};
use super::locator::Locator;
use super::row_removal::{Scratch, remove_rows};
use super::rows::{Rows, any_placed_in};
use super::selection::Matching;
use super::table::Table;
use super::untyped::{find_columns, types_of};

/// Entities that come one after another, in rows that go down one by one.
#[derive(Clone, Copy)]
struct Run {
    /// The number of their archetype, or `NOWHERE` for an entity that has no row.
    number: u32,
    top: u32,
    len: u32,
    /// If not, it is one entity that has yet to be checked.
    is_accepted: bool,
}

const NOWHERE: u32 = u32::MAX;

impl Run {
    const NOWHERE: Self = Self { number: NOWHERE, top: 0, len: 1, is_accepted: false };

    #[inline(always)]
    fn follows(&self, last: &Self) -> bool {
        self.number == last.number && self.top + last.len == last.top
    }
}

/// What is kept from one [`BulkDespawn`] to the next. The columns `C` tell which entities are to go.
pub(crate) struct Despawner<C> {
    kinds: DropKinds,
    tables: ArchetypeMap<Box<Table<C>>>,
    /// The id in the first row and the number of each archetype that is open.
    open: Vec<(u32, usize)>,
    /// Where the entities are that are being added.
    runs: Vec<Run>,
    scratch: Scratch,
}

impl<C> Default for Despawner<C> {
    fn default() -> Self {
        let (kinds, tables, open, runs, scratch) = Default::default();
        Self { kinds, tables, open, runs, scratch }
    }
}

impl<C> Despawner<C> {
    pub(crate) fn declare<T: Component>(&mut self, kind: DropKind) {
        if self.kinds.declare::<T>(kind) {
            self.tables.clear();
        }
    }

    /// Call before `bundle` is spawned. Panics if it holds a type twice.
    #[inline]
    pub(crate) fn learn(&mut self, bundle: &impl DynamicBundle) {
        if self.kinds.learn(bundle) {
            self.tables.clear();
        }
    }

    pub(crate) fn learn_from(&mut self, other: &Self) {
        if self.kinds.merge(&other.kinds) {
            self.tables.clear();
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        *self = Self { kinds: mem::take(&mut self.kinds), ..Self::default() };
    }
}

/// Holds the world while some of its rows are half dropped. They go when this does, so it must not
/// be leaked.
pub(crate) struct BulkDespawn<'a, C: Columns> {
    world: &'a mut World,
    despawner: &'a mut Despawner<C>,
    len: usize,
    /// The run that was listed last.
    last: Run,
}

impl<'a, C: Columns> BulkDespawn<'a, C> {
    #[inline]
    pub(crate) fn new(world: &'a mut World, despawner: &'a mut Despawner<C>) -> Self {
        world.flush();
        despawner.tables.sync(world);
        Self { world, despawner, len: 0, last: Run::NOWHERE }
    }

    /// How many rows it has yet to remove.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Drops the components of each of `entities` in turn, if `accept` takes it. That is given the
    /// entity's columns `C`, or `None` if it has none or has been added before. It need not be asked
    /// about one that `is_ordinary`.
    #[inline(never)]
    pub(crate) fn add(
        &mut self,
        mut entities: &[Entity],
        is_ordinary: impl Fn(Entity, C::Item<'_>) -> bool + Copy,
        mut accept: impl FnMut(Entity, Option<C::Item<'_>>) -> bool,
        mut on_panic: impl FnMut(Entity, String),
    ) {
        self.despawner.runs.clear();
        // Or a sweep whose rows fall differently from the last one's would allocate.
        self.despawner.runs.reserve(entities.len());
        let mut unlisted = entities;
        while !unlisted.is_empty()
            && let Some((number, entity)) = self.list_runs(&mut unlisted, is_ordinary)
        {
            self.open(number, entity);
        }
        let Despawner { tables, runs, .. } = &mut *self.despawner;
        for &Run { number, top, len, is_accepted } in &*runs {
            let run = entities.split_off(..len as usize).expect("each entity is in one run");
            if number == NOWHERE {
                accept(run[0], None);
                continue;
            }
            let table = tables.entry(number as usize).as_mut().expect("it is open");
            let (archetype, top) = (archetype_at(self.world, number as usize), top as usize);
            // SAFETY: `list_runs` found them there, the table is open, and no row is accepted twice.
            unsafe {
                if is_accepted || table.accept_one(archetype, (top, run[0]), &mut accept) {
                    self.len += run.len();
                    table.drop_ordered((top, run), &mut on_panic);
                }
            }
        }
    }

    /// Moves `entities` into runs, and starts loading them. Stops after one whose archetype is not open,
    /// and returns it with the number of that.
    #[inline(always)]
    fn list_runs(
        &mut self,
        entities: &mut &[Entity],
        is_ordinary: impl Fn(Entity, C::Item<'_>) -> bool + Copy,
    ) -> Option<(usize, Entity)> {
        let (mut locator, Despawner { tables, runs, .. }) =
            (Locator::new(self.world), &mut *self.despawner);
        let mut unopened = None;
        while let Some(&entity) = entities.first().filter(|_| unopened.is_none()) {
            let mut run = Run::NOWHERE;
            if let Some(Location { archetype, row, meta }) = locator.get(entity) {
                let number = tables.number_of(archetype);
                let found = Run { number: number as u32, top: row as u32, ..run };
                if let Some(table) = tables.entry(number).as_mut().filter(|table| table.is_open) {
                    run = found;
                    // SAFETY: the table is open and is that of the archetype, and `meta` is the world's.
                    unsafe {
                        // Two neighbours are a sign of more.
                        if run.follows(&self.last) {
                            let rows = Rows::new(self.world, number, meta);
                            let len = table.accept_run(rows, (row, entities), is_ordinary);
                            (run.len, run.is_accepted) = (len.max(1) as u32, len > 0);
                        } else {
                            table.prefetch(archetype, row);
                        }
                    }
                } else if archetype.ids()[row] == entity.id() {
                    (run, unopened) = (found, Some((number, entity)));
                }
            }
            runs.push(run);
            self.last = run;
            *entities = &entities[run.len as usize..];
        }
        unopened
    }

    /// Has the effect of adding each entity that `accept` takes, with no list of them, and returns how
    /// many that was. It looks only at archetypes that have a row for which `is_candidate` holds.
    ///
    /// Returns `None`, and does nothing, if one of those has a component whose turn could show.
    pub(crate) fn scan(
        mut self,
        is_candidate: impl Fn(&C::Item<'_>) -> bool + Copy,
        mut accept: impl FnMut(Entity, C::Item<'_>) -> bool,
    ) -> Option<usize> {
        assert_eq!(self.len, 0);
        let archetypes = self.world.archetypes().len();
        for number in 0..archetypes {
            if has_row::<C>(archetype_at(self.world, number), is_candidate)
                && let Some(entity) = any_placed_in(self.world, number)
                && !self.open(number, entity).plan.ordered.is_empty()
            {
                return None;
            }
        }
        let mut count = 0;
        self.order_open_tables();
        while let Some((world, number, table, scratch)) = self.close_next() {
            let Some(columns) = table.columns.take() else { continue };
            // It owns `accept` meanwhile, so that what that has captured can stay in registers.
            let mut selection = Matching { columns, is_candidate, accept };
            // SAFETY: the table was open and has nothing ordered, and `Matching` checks each location.
            count +=
                unsafe { remove_rows(world, number, &mut table.plan, &mut selection, scratch) };
            accept = selection.accept;
        }
        Some(count)
    }

    /// `entity` has a row in the archetype, which is not open.
    #[inline(never)]
    fn open(&mut self, number: usize, entity: Entity) -> &mut Table<C> {
        let Self { world, despawner: Despawner { kinds, tables, open, .. }, .. } = self;
        let table = (tables.entry(number))
            .get_or_insert_with(|| Box::new(Table::new(kinds.plan(&types_of(world, entity)))));
        find_columns(world, entity, &mut table.plan.ordered);
        find_columns(world, entity, &mut table.plan.silent);
        let archetype = archetype_at(world, number);
        open.push((archetype.ids()[0], number));
        (table.is_open, table.columns) = (true, C::of(archetype));
        table
    }

    /// By their first rows' ids, which a restored game has too.
    #[inline(always)]
    fn order_open_tables(&mut self) {
        self.despawner.open.sort_unstable_by(|a, b| b.cmp(a));
    }

    #[inline(always)]
    fn close_next(&mut self) -> Option<(&mut World, usize, &mut Table<C>, &mut Scratch)> {
        let Despawner { tables, open, scratch, .. } = &mut *self.despawner;
        let (_, number) = open.pop()?;
        let table = tables.entry(number).as_mut().expect("it is open");
        table.is_open = false;
        Some((self.world, number, table, scratch))
    }
}

impl<C: Columns> Drop for BulkDespawn<'_, C> {
    fn drop(&mut self) {
        self.order_open_tables();
        while let Some((world, number, Table { plan, accepted, .. }, scratch)) = self.close_next() {
            // SAFETY: the table was open, and `add` found each of these rows by its entity's location.
            unsafe { remove_rows(world, number, plan, accepted, scratch) };
            accepted.clear();
        }
    }
}

/// Call only while the archetype's world is borrowed exclusively, and has no half-dropped row.
fn has_row<C: Columns>(archetype: &Archetype, test: impl Fn(&C::Item<'_>) -> bool) -> bool {
    let Some(columns) = (!archetype.is_empty()).then(|| C::of(archetype)).flatten() else {
        return false;
    };
    // SAFETY: the rows exist, and nothing else is using them.
    (0..archetype.len() as usize).any(|row| test(&unsafe { columns.get(row) }))
}
