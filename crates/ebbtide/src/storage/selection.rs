//! Which rows of an archetype are to go.

use std::ops::Range;

use hecs::Entity;

use super::column::Columns;
use super::location::Occupant;
use super::rows::Rows;
use crate::collections::BitSet;

/// It is asked once about a row, before the row has moved.
pub(super) trait Selection {
    /// No more rows than this are selected.
    fn most(&self) -> usize;

    /// The entity in `row`, if that is selected.
    ///
    /// # Safety
    ///
    /// The row exists.
    unsafe fn select(&mut self, rows: &Rows<'_>, row: usize) -> Option<Occupant>;

    /// Takes rows off the start of `range`, up to the first that is selected, or else leaves it empty.
    ///
    /// # Safety
    ///
    /// They all exist.
    #[inline(always)]
    unsafe fn take_lowest(
        &mut self,
        rows: &Rows<'_>,
        range: &mut Range<usize>,
    ) -> Option<Occupant> {
        // SAFETY: the caller's.
        range.find_map(
            #[inline(always)]
            |row| unsafe { self.select(rows, row) },
        )
    }
}

#[derive(Default)]
pub(super) struct RowSet {
    bits: BitSet,
    len: usize,
    /// What `take_lowest` has left of a word, in the form of `BitSet::insert_word`.
    untaken: (u32, u64),
}

impl RowSet {
    #[inline(always)]
    pub(super) fn contains(&self, row: usize) -> bool {
        self.bits.contains(row as u32)
    }

    /// How many rows from `top` down it lacks, as far as the next multiple of 64.
    #[inline(always)]
    pub(super) fn gap_from(&self, top: usize) -> usize {
        let from_top = self.bits.word(top as u32 / 64) << (63 - top % 64);
        (from_top.leading_zeros() as usize).min(top % 64 + 1)
    }

    /// Adds `len` rows from `top` down, which are in that gap.
    #[inline(always)]
    pub(super) fn insert(&mut self, top: usize, len: usize) {
        let from_top = !u64::MAX.unbounded_shr(len as u32);
        self.bits.insert_word(top as u32 / 64, from_top >> (63 - top % 64));
        self.len += len;
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.bits.clear();
        (self.len, self.untaken) = Default::default();
    }
}

impl Selection for RowSet {
    #[inline(always)]
    fn most(&self) -> usize {
        self.len
    }

    #[inline(always)]
    unsafe fn select(&mut self, rows: &Rows<'_>, row: usize) -> Option<Occupant> {
        // SAFETY: the caller's.
        self.contains(row).then(|| (row as u32, unsafe { rows.entity_in(row) }))
    }

    #[inline(always)]
    unsafe fn take_lowest(
        &mut self,
        rows: &Rows<'_>,
        range: &mut Range<usize>,
    ) -> Option<Occupant> {
        if self.untaken.1 == 0 {
            self.untaken = self.bits.word_from(range.start).unwrap_or_default();
        }
        let (word, bits) = self.untaken;
        self.untaken.1 &= bits.wrapping_sub(1);
        range.start =
            if bits == 0 { range.end } else { (word * 64 + bits.trailing_zeros()) as usize };
        // SAFETY: the caller's.
        range.next().map(|row| (row as u32, unsafe { rows.entity_in(row) }))
    }
}

/// The rows that pass both tests. Their world is borrowed exclusively, and none is half dropped.
pub(super) struct Matching<C, F, G> {
    pub(super) columns: C,
    pub(super) is_candidate: F,
    pub(super) accept: G,
}

impl<C: Columns, F, G> Selection for Matching<C, F, G>
where
    F: Fn(&C::Item<'_>) -> bool,
    G: FnMut(Entity, C::Item<'_>) -> bool,
{
    #[inline(always)]
    fn most(&self) -> usize {
        usize::MAX
    }

    #[inline(always)]
    unsafe fn select(&mut self, rows: &Rows<'_>, row: usize) -> Option<Occupant> {
        // SAFETY: the row exists in the archetype of the columns, and nothing else is using it.
        let item = unsafe { self.columns.get(row) };
        // SAFETY: the caller's.
        let entity = (self.is_candidate)(&item).then(|| unsafe { rows.entity_in(row) })?;
        (rows.is_on_record(entity, row) && (self.accept)(entity, item))
            .then_some((row as u32, entity))
    }
}
