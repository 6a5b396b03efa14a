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
use super::column::{Columns, prefetch};
use super::drop_plan::{DropKind, DropKinds, DropPlan};
use super::location::{Location, archetype_at};
use super::locator::Locator;
use super::row_removal::{Scratch, Selection, remove_rows};
use super::rows::{Rows, any_placed_in};
use super::untyped::{find_columns, types_of};
use crate::collections::BitSet;
use crate::unwind::catch;

/// Entities that come one after another, in rows that go down one by one.
#[derive(Clone, Copy)]
struct Run {
    /// The number of their archetype, or `NOWHERE` for an entity that has no row.
    number: u32,
    first_row: u32,
    len: u32,
    /// Whether the filter has passed them. If not, there is just one.
    is_accepted: bool,
}

const NOWHERE: u32 = u32::MAX;

impl Run {
    #[inline(always)]
    fn follows(&self, last: &Self) -> bool {
        self.number == last.number && self.first_row + last.len == last.first_row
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

/// The state of one archetype.
struct Table<C> {
    plan: DropPlan,
    /// Whether `plan` and `columns` point at the archetype as it is now.
    is_open: bool,
    columns: Option<C>,
    /// The rows whose ordered components have been dropped.
    dropped: BitSet,
    dropped_count: usize,
}

impl<C: Columns> Table<C> {
    /// Counts as dropped the first of `entities` that are ordinary, and lie from `first_row` down in one word
    /// of rows. Returns how many.
    #[inline(never)]
    fn accept_run(
        &mut self,
        rows: Rows<'_>,
        first_row: usize,
        entities: &[Entity],
        is_ordinary: impl Fn(Entity, C::Item<'_>) -> bool,
    ) -> u32 {
        let Some(columns) = &self.columns else { return 0 };
        let (word, end) = (first_row as u32 / 64, first_row as u32 % 64 + 1);
        let whole = (self.dropped.word(word) << (64 - end)).leading_zeros().min(end) as usize;
        let entities = &entities[..whole.min(entities.len())];
        let (ids, mut row) =
            (&rows.ids()[first_row + 1 - entities.len()..=first_row], first_row + 1);
        for (&entity, &id) in entities.iter().zip(ids.iter().rev()) {
            if id != entity.id()
                || !rows.is_on_record(entity, row - 1)
                // SAFETY: the row exists and is whole, and the world is borrowed exclusively.
                || !is_ordinary(entity, unsafe { columns.get(row - 1) })
            {
                break;
            }
            row -= 1;
        }
        let len = first_row + 1 - row;
        self.dropped.insert_word(word, !u64::MAX.unbounded_shr(len as u32) >> (64 - end));
        len as u32
    }

    #[inline(always)]
    fn prefetch(&self, archetype: &Archetype, row: usize) {
        prefetch(&archetype.ids()[row]);
        self.plan.ordered.iter().for_each(|column| prefetch(column.at(row)));
        if let Some(columns) = self.columns.as_ref().filter(|_| !self.dropped.contains(row as u32))
        {
            // SAFETY: the row exists and is whole, and the world is borrowed exclusively.
            unsafe { columns.prefetch(row) };
        }
    }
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
}

impl<'a, C: Columns> BulkDespawn<'a, C> {
    #[inline]
    pub(crate) fn new(world: &'a mut World, despawner: &'a mut Despawner<C>) -> Self {
        world.flush();
        despawner.tables.sync(world);
        Self { world, despawner, len: 0 }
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
        let mut unlisted = entities;
        while !unlisted.is_empty()
            && let Some((number, entity)) = self.list_runs(&mut unlisted, is_ordinary)
        {
            self.open(number, entity);
        }
        let Despawner { tables, runs, .. } = &mut *self.despawner;
        for &Run { number, first_row, len, is_accepted } in &*runs {
            let run = entities.split_off(..len as usize).expect("each entity is in one run");
            if number == NOWHERE {
                accept(run[0], None);
                continue;
            }
            let Table { plan, columns, dropped, dropped_count, .. } =
                &mut **tables.entry(number as usize).as_mut().expect("it is open");
            if !is_accepted {
                let id = archetype_at(self.world, number as usize).ids()[first_row as usize];
                let is_whole = id == run[0].id() && !dropped.contains(first_row);
                let columns = columns.as_ref().filter(|_| is_whole);
                // SAFETY: the row exists and is whole, and the world is borrowed exclusively.
                let item = columns.map(|columns| unsafe { columns.get(first_row as usize) });
                if !(accept(run[0], item) && columns.is_some()) {
                    continue;
                }
                dropped.insert(first_row);
            }
            self.len += run.len();
            *dropped_count += run.len();
            if plan.ordered.is_empty() {
                continue;
            }
            for (row, &entity) in (0..first_row as usize + 1).rev().zip(run) {
                for column in &plan.ordered {
                    // SAFETY: the row was whole, and nothing reads it before it is removed.
                    let outcome = catch(|| unsafe { column.info.drop(column.at(row)) });
                    outcome.unwrap_or_else(|message| on_panic(entity, message));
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
        while let Some(&entity) = entities.first() {
            let mut run = Run { number: NOWHERE, first_row: 0, len: 1, is_accepted: false };
            if let Some(Location { archetype, row, .. }) = locator.get(entity) {
                let number = tables.number_of(archetype);
                if let Some(table) = tables.entry(number).as_mut().filter(|table| table.is_open) {
                    (run.number, run.first_row) = (number as u32, row as u32);
                    if runs.last().is_some_and(|last| run.follows(last))
                        && let len @ 1.. =
                            table.accept_run(locator.rows(number), row, entities, is_ordinary)
                    {
                        (run.len, run.is_accepted) = (len, true);
                    } else {
                        table.prefetch(archetype, row);
                    }
                } else if archetype.ids()[row] == entity.id() {
                    runs.push(Run { number: number as u32, first_row: row as u32, ..run });
                    *entities = &entities[1..];
                    return Some((number, entity));
                }
            }
            runs.push(run);
            *entities = &entities[run.len as usize..];
        }
        None
    }

    /// Has the effect of adding each entity that `accept` takes, with no list of them, and returns how
    /// many that was. It looks only at archetypes that have a row for which `is_candidate` holds.
    ///
    /// Returns `None`, and does nothing, if one of those has a component whose turn could show.
    pub(crate) fn scan(
        mut self,
        is_candidate: impl Fn(&C::Item<'_>) -> bool + Copy,
        accept: impl FnMut(Entity, C::Item<'_>) -> bool,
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
        let (mut count, mut accept) = (0, Some(accept));
        self.close_each(|world, number, Table { plan, columns, .. }, scratch| {
            let Some(columns) = columns.take() else { return };
            let mut selection = Matching { columns, is_candidate, accept: accept.take().unwrap() };
            // SAFETY: the table is open and has nothing ordered, and `Matching` checks each location.
            count +=
                unsafe { remove_rows(world, number, plan, (&mut selection, usize::MAX), scratch) };
            accept = Some(selection.accept);
        });
        Some(count)
    }

    /// `entity` has a row in the archetype, which is not open.
    #[inline(never)]
    fn open(&mut self, number: usize, entity: Entity) -> &mut Table<C> {
        let Self { world, despawner: Despawner { kinds, tables, open, .. }, .. } = self;
        let table = tables.entry(number).get_or_insert_with(|| {
            let plan = kinds.plan(&types_of(world, entity));
            Box::new(Table {
                plan,
                is_open: false,
                columns: None,
                dropped: BitSet::default(),
                dropped_count: 0,
            })
        });
        find_columns(world, entity, &mut table.plan.ordered);
        find_columns(world, entity, &mut table.plan.silent);
        let archetype = archetype_at(world, number);
        open.push((archetype.ids()[0], number));
        (table.is_open, table.columns) = (true, C::of(archetype));
        table
    }

    /// In the order of their first rows' ids, which a restored game has too.
    #[inline(always)]
    fn close_each(&mut self, mut f: impl FnMut(&mut World, usize, &mut Table<C>, &mut Scratch)) {
        let Despawner { tables, open, scratch, .. } = &mut *self.despawner;
        open.sort_unstable_by(|a, b| b.cmp(a));
        while let Some((_, number)) = open.pop() {
            let table = tables.entry(number).as_mut().expect("it is open");
            table.is_open = false;
            f(self.world, number, table, scratch);
        }
    }
}

impl<C: Columns> Drop for BulkDespawn<'_, C> {
    fn drop(&mut self) {
        self.close_each(|world, number, Table { plan, dropped, dropped_count, .. }, scratch| {
            // SAFETY: the table is open, and `add` found each of these rows by its entity's location.
            unsafe {
                remove_rows(world, number, plan, (dropped, mem::take(dropped_count)), scratch)
            };
            dropped.clear();
        });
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

impl Selection for BitSet {
    #[inline(always)]
    fn skip_to(&self, from: usize) -> usize {
        if self.contains(from as u32) {
            return from;
        }
        self.word_from(from)
            .map_or(usize::MAX, |(word, bits)| (word * 64 + bits.trailing_zeros()) as usize)
    }

    #[inline(always)]
    unsafe fn select(&mut self, rows: &Rows<'_>, row: usize) -> Option<Entity> {
        // SAFETY: the caller's.
        self.contains(row as u32).then(|| unsafe { rows.entity_in(row) })
    }
}

/// The rows that pass both tests.
struct Matching<C, F, G> {
    columns: C,
    is_candidate: F,
    accept: G,
}

impl<C: Columns, F, G> Selection for Matching<C, F, G>
where
    F: Fn(&C::Item<'_>) -> bool,
    G: FnMut(Entity, C::Item<'_>) -> bool,
{
    #[inline(always)]
    fn skip_to(&self, from: usize) -> usize {
        from
    }

    #[inline(always)]
    unsafe fn select(&mut self, rows: &Rows<'_>, row: usize) -> Option<Entity> {
        unsafe { self.columns.prefetch(row.saturating_sub(256)) };
        // SAFETY: the row exists in the archetype of the columns, whose world is borrowed exclusively.
        let item = Some(unsafe { self.columns.get(row) }).filter(|it| (self.is_candidate)(it))?;
        // SAFETY: the caller's.
        let entity = unsafe { rows.entity_in(row) };
        (rows.is_on_record(entity, row) && (self.accept)(entity, item)).then_some(entity)
    }
}
