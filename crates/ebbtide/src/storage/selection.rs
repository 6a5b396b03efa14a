//! Which rows of an archetype are to go.

use hecs::Entity;

use super::column::Columns;
use super::rows::Rows;
use crate::collections::BitSet;
use crate::threshold::threshold;

/// How far below the row that is being tested the next are loaded.
const LEAD: usize = threshold(256, 2);

pub(super) trait Selection {
    /// No more rows than this are selected.
    fn most(&self) -> usize;

    /// A row from `from` on, before which none is selected.
    fn skip_to(&self, from: usize) -> usize;

    /// The entity in `row`, if that is selected. It is asked once for a row, before the row has moved.
    ///
    /// # Safety
    ///
    /// The row exists, and so do all below it.
    unsafe fn select(&mut self, rows: &Rows<'_>, row: usize) -> Option<Entity>;
}

#[derive(Default)]
pub(super) struct RowSet {
    bits: BitSet,
    len: usize,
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
        self.len = 0;
    }
}

impl Selection for RowSet {
    #[inline(always)]
    fn most(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn skip_to(&self, from: usize) -> usize {
        if self.contains(from) {
            return from;
        }
        let next = self.bits.word_from(from);
        next.map_or(usize::MAX, |(word, bits)| (word * 64 + bits.trailing_zeros()) as usize)
    }

    #[inline(always)]
    unsafe fn select(&mut self, rows: &Rows<'_>, row: usize) -> Option<Entity> {
        // SAFETY: the caller's.
        self.contains(row).then(|| unsafe { rows.entity_in(row) })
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
    fn skip_to(&self, from: usize) -> usize {
        from
    }

    #[inline(always)]
    unsafe fn select(&mut self, rows: &Rows<'_>, row: usize) -> Option<Entity> {
        // SAFETY: both rows exist in the archetype of the columns, and nothing else is using them.
        let item = unsafe {
            self.columns.prefetch(row.saturating_sub(LEAD));
            self.columns.get(row)
        };
        // SAFETY: the caller's.
        let entity = (self.is_candidate)(&item).then(|| unsafe { rows.entity_in(row) })?;
        (rows.is_on_record(entity, row) && (self.accept)(entity, item)).then_some(entity)
    }
}
