//! Entities in turn with their rows, so that a column is found and borrowed once for many.

use std::ops::Range;

use hecs::{ArchetypeColumn, Component, Entity, World};

use super::location::Location;

/// The rows hold until the world next moves one.
#[derive(Default)]
pub(crate) struct RowList {
    entities: Vec<Entity>,
    rows: Vec<u32>,
}

impl RowList {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.entities.len()
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, entity: Entity, location: Location<'_>) {
        self.entities.push(entity);
        self.rows.push(location.row as u32);
    }

    pub(crate) fn clear(&mut self) {
        self.entities.clear();
        self.rows.clear();
    }

    /// Those in `range`, which is not empty and lies in one archetype.
    #[inline]
    pub(crate) fn run<'a>(&'a self, world: &'a World, range: Range<usize>) -> RowRun<'a> {
        let (entities, rows) = (&self.entities[range.clone()], &self.rows[range]);
        let first = Location::on_record(world, entities[0]).expect("no row has moved");
        RowRun { entities, rows, any: first }
    }
}

/// Entities of one archetype.
#[derive(Clone, Copy)]
pub(crate) struct RowRun<'w> {
    entities: &'w [Entity],
    rows: &'w [u32],
    /// Some row of the archetype.
    any: Location<'w>,
}

impl<'w> RowRun<'w> {
    #[inline(always)]
    pub(crate) fn entities(&self) -> &'w [Entity] {
        self.entities
    }

    #[inline(always)]
    pub(crate) fn part(&self, range: Range<usize>) -> Self {
        Self { entities: &self.entities[range.clone()], rows: &self.rows[range], any: self.any }
    }

    /// How many rows from the one at `index` on follow each other.
    #[inline(always)]
    pub(crate) fn adjacent_from(&self, index: usize) -> usize {
        let rows = &self.rows[index..];
        rows.iter().zip(rows[0]..).take_while(|&(&row, expected)| row == expected).count()
    }

    #[inline(always)]
    pub(crate) fn location(&self, index: usize) -> Location<'w> {
        let row = self.rows[index];
        assert!(row < self.any.archetype.len());
        Location { row: row as usize, ..self.any }
    }

    #[inline(always)]
    pub(crate) fn rows_from(&self, index: usize, len: usize) -> Range<usize> {
        self.rows[index] as usize..self.rows[index] as usize + len
    }

    /// The whole column. Panics if the archetype has no `T`, or where `World::get` would.
    #[inline(always)]
    pub(crate) fn borrow<T: Component>(&self) -> ArchetypeColumn<'w, T> {
        self.any.archetype.get::<&T>().expect("the archetype has the type")
    }
}
