//! A captured world, as plain data.

use std::borrow::Cow;
use std::sync::Arc;

use ebbtide::Snapshot;
use ebbtide::hecs::Entity;

use crate::schema::{Cell, Columns, RolledBack};

/// Which components an entity has.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Layout {
    /// In order.
    pub(crate) columns: Vec<u32>,
    pub(crate) is_destroyable: bool,
}

pub(crate) struct Checkpoint<C> {
    /// In the order of a query, which each column's values are in too.
    pub(crate) entities: Vec<Entity>,
    /// How many of them in turn have each layout. An empty run keeps its archetype's place.
    pub(crate) runs: Vec<(Layout, u32)>,
    pub(crate) columns: Columns<C>,
    pub(crate) free: Vec<Entity>,
    pub(crate) snapshot: Snapshot,
    pub(crate) rolled_back: Vec<Arc<dyn RolledBack>>,
    /// Whether a file has to keep each archetype.
    #[cfg(feature = "serde")]
    pub(crate) requires_exact_replay: bool,
}

/// Entities in turn that have one layout.
pub(crate) struct Run<'a> {
    pub(crate) entities: &'a [Entity],
    /// Those of the first entity. Each next one has the next index in each column.
    pub(crate) first_cells: Vec<Cell>,
    pub(crate) is_destroyable: bool,
}

impl Run<'_> {
    pub(crate) fn cells(&self, row: usize) -> impl Iterator<Item = Cell> {
        self.first_cells.iter().map(move |&it| Cell { index: it.index + row as u32, ..it })
    }
}

impl<C> Checkpoint<C> {
    pub(crate) fn runs(&self) -> impl Iterator<Item = Run<'_>> {
        let (mut rest, mut next_indices) = (&self.entities[..], vec![0; self.columns.len()]);
        self.runs.iter().map(move |&(Layout { ref columns, is_destroyable }, len)| {
            let cell = |&column: &u32| {
                next_indices[column as usize] += len;
                Cell { column, index: next_indices[column as usize] - len }
            };
            let entities = rest.split_off(..len as usize).expect("the runs cover the entities");
            Run { entities, first_cells: columns.iter().map(cell).collect(), is_destroyable }
        })
    }
}

/// No game has got an id this far, so no handle that is left over names the entity that gets it next.
const UNUSED_GENERATION: u64 = 1 << 31;

/// `free`, with each id below the highest that neither list has. hecs requires that each is in use or free.
pub(crate) fn whole_free_list<'a>(entities: &[Entity], free: &'a [Entity]) -> Cow<'a, [Entity]> {
    let ids = || entities.iter().chain(free).map(|it| it.id() as usize);
    let end = ids().max().map_or(0, |highest| highest + 1);
    if end == entities.len() + free.len() {
        return Cow::Borrowed(free);
    }
    let mut is_missing = vec![true; end];
    ids().for_each(|id| is_missing[id] = false);
    let missing = (0..).zip(is_missing).filter(|it| it.1);
    let missing = missing.filter_map(|(id, _)| Entity::from_bits(UNUSED_GENERATION << 32 | id));
    // At the front, where they are taken last.
    missing.chain(free.iter().copied()).collect()
}
