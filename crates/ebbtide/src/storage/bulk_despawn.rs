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
use super::row_removal::{Rows, Scratch, Selection, remove_rows};
use super::untyped::{find_columns, types_of};
use crate::collections::BitSet;
use crate::unwind::catch;

/// The archetype and the row of an entity that has none.
const NOWHERE: (u32, u32) = (u32::MAX, u32::MAX);

/// What is kept from one [`BulkDespawn`] to the next. The columns `C` tell which entities are to go.
pub(crate) struct Despawner<C> {
    kinds: DropKinds,
    tables: ArchetypeMap<Box<Table<C>>>,
    /// The id in the first row and the number of each archetype that is open.
    open: Vec<(u32, usize)>,
    /// For each entity that is being added, the number of its archetype and its row.
    rows: Vec<(u32, u32)>,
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
}

impl<C> Default for Despawner<C> {
    fn default() -> Self {
        let (kinds, tables, open, rows, scratch) = Default::default();
        Self { kinds, tables, open, rows, scratch }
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
    /// entity's columns `C`, or `None` if it has none or has been added before.
    #[inline(never)]
    pub(crate) fn add(
        &mut self,
        entities: &[Entity],
        mut accept: impl FnMut(Entity, Option<C::Item<'_>>) -> bool,
        mut on_panic: impl FnMut(Entity, String),
    ) {
        self.despawner.rows.clear();
        while let Some((number, entity)) = self.find_rows(entities) {
            self.open(number, entity);
        }
        let Despawner { tables, rows, .. } = &mut *self.despawner;
        let mut entities = entities.iter().copied();
        for run in rows.chunk_by(|a, b| a.0 == b.0) {
            if run[0] == NOWHERE {
                entities.by_ref().take(run.len()).for_each(|entity| _ = accept(entity, None));
                continue;
            }
            let number = run[0].0 as usize;
            let Table { plan, columns, dropped, .. } =
                &mut **tables.entry(number).as_mut().expect("it is open");
            let ids = archetype_at(self.world, number).ids();
            for (&(_, row), entity) in run.iter().zip(&mut entities) {
                let is_whole = ids[row as usize] == entity.id() && !dropped.contains(row);
                let columns = columns.as_ref().filter(|_| is_whole);
                // SAFETY: the row exists and is whole, and the world is borrowed exclusively.
                let item = columns.map(|columns| unsafe { columns.get(row as usize) });
                if accept(entity, item) && columns.is_some() {
                    dropped.insert(row);
                    self.len += 1;
                    for column in &plan.ordered {
                        // SAFETY: the row was whole, and nothing reads it before it is removed.
                        let outcome =
                            catch(|| unsafe { column.info.drop(column.at(row as usize)) });
                        outcome.unwrap_or_else(|message| on_panic(entity, message));
                    }
                }
            }
        }
    }

    /// Goes on listing the rows of `entities`, and starts loading them. Stops at one whose archetype is
    /// not open.
    #[inline(always)]
    fn find_rows(&mut self, entities: &[Entity]) -> Option<(usize, Entity)> {
        let (mut locator, Despawner { tables, rows, .. }) =
            (Locator::new(self.world), &mut *self.despawner);
        for &entity in &entities[rows.len()..] {
            let Some((archetype, row)) = locator.get(entity) else {
                rows.push(NOWHERE);
                continue;
            };
            let number = tables.number_of(archetype);
            if rows.last() == Some(&(number as u32, row as u32 + 1)) {
                // The processor follows rows that go down one by one.
                rows.push((number as u32, row as u32));
                continue;
            }
            let Some(table) = tables.entry(number).as_ref().filter(|table| table.is_open) else {
                match Location::of(self.world, entity) {
                    Some(_) => return Some((number, entity)),
                    None => rows.push(NOWHERE),
                }
                continue;
            };
            prefetch(&archetype.ids()[row]);
            table.plan.ordered.iter().for_each(|column| prefetch(column.at(row)));
            if let Some(columns) =
                table.columns.as_ref().filter(|_| !table.dropped.contains(row as u32))
            {
                // SAFETY: the row exists and is whole, and the world is borrowed exclusively.
                unsafe { columns.prefetch(row) };
            }
            rows.push((number as u32, row as u32));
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
        mut accept: impl FnMut(Entity, C::Item<'_>) -> bool,
    ) -> Option<usize> {
        assert_eq!(self.len, 0);
        let archetypes = self.world.archetypes().len();
        for number in 0..archetypes {
            if has_row::<C>(archetype_at(self.world, number), is_candidate)
                && let Some((_, entity)) = Rows::of(self.world, number)
                && !self.open(number, entity).plan.ordered.is_empty()
            {
                return None;
            }
        }
        let mut count = 0;
        self.close_each(|world, number, Table { plan, columns, .. }, scratch| {
            let Some(columns) = columns.take() else { return };
            let selection = &mut Matching { columns, is_candidate, accept: &mut accept };
            // SAFETY: the table is open and has nothing ordered, and `Matching` checks each location.
            count += unsafe { remove_rows(world, number, plan, selection, scratch) };
        });
        Some(count)
    }

    /// `entity` has a row in the archetype, which is not open.
    #[inline(never)]
    fn open(&mut self, number: usize, entity: Entity) -> &mut Table<C> {
        let Self { world, despawner: Despawner { kinds, tables, open, .. }, .. } = self;
        let table = tables.entry(number).get_or_insert_with(|| {
            let plan = kinds.plan(&types_of(world, entity));
            Box::new(Table { plan, is_open: false, columns: None, dropped: BitSet::default() })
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
        self.close_each(|world, number, Table { plan, dropped, .. }, scratch| {
            // SAFETY: the table is open, and `add` found each of these rows by its entity's location.
            unsafe { remove_rows(world, number, plan, dropped, scratch) };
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
struct Matching<'a, C, F, G> {
    columns: C,
    is_candidate: F,
    accept: &'a mut G,
}

impl<C: Columns, F, G> Selection for Matching<'_, C, F, G>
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
        // SAFETY: the row exists in the archetype of the columns, whose world is borrowed exclusively.
        let item = Some(unsafe { self.columns.get(row) }).filter(|it| (self.is_candidate)(it))?;
        // SAFETY: the caller's.
        let entity = unsafe { rows.entity_in(row) };
        (rows.is_on_record(entity, row) && (*self.accept)(entity, item)).then_some(entity)
    }
}
