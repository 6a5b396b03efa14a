//! One archetype during a bulk despawn: which of its rows are to go, and dropping their components.

use hecs::{Archetype, Entity};

use super::column::{Columns, prefetch};
use super::drop_plan::DropPlan;
use super::rows::Rows;
use super::selection::RowSet;
use crate::fast_path::reached;
use crate::unwind::catch;

/// Its unsafe methods need it to be open, their arguments to be of its archetype, and the world to be
/// borrowed exclusively.
pub(super) struct Table<C> {
    pub(super) plan: DropPlan,
    /// Whether `plan` and `columns` point at the archetype as it is now.
    pub(super) is_open: bool,
    pub(super) columns: Option<C>,
    /// The rows that are to go. They may be half dropped, and are not read again.
    pub(super) accepted: RowSet,
}

impl<C: Columns> Table<C> {
    pub(super) fn new(plan: DropPlan) -> Self {
        Self { plan, is_open: false, columns: None, accepted: RowSet::default() }
    }

    /// Accepts `row` if it has `entity` and `accept` agrees. That is asked in any case.
    ///
    /// # Safety
    ///
    /// See [`Table`]. hecs has `row` on record for `entity`.
    #[inline(always)]
    pub(super) unsafe fn accept_one(
        &mut self,
        archetype: &Archetype,
        (row, entity): (usize, Entity),
        accept: impl FnOnce(Entity, Option<C::Item<'_>>) -> bool,
    ) -> bool {
        let is_whole = archetype.ids()[row] == entity.id() && !self.accepted.contains(row);
        let columns = self.columns.as_ref().filter(|_| is_whole);
        // SAFETY: the caller's, and the row exists and is whole.
        let item = columns.map(|columns| unsafe { columns.get(row) });
        let is_accepted = accept(entity, item) && columns.is_some();
        self.accepted.insert(row, usize::from(is_accepted));
        is_accepted
    }

    /// Accepts `entities` for as long as they are ordinary and lie from the row `top` down, and at most 64.
    /// Returns how many.
    ///
    /// # Safety
    ///
    /// See [`Table`].
    #[inline(never)]
    pub(super) unsafe fn accept_run(
        &mut self,
        rows: Rows<'_>,
        (top, entities): (usize, &[Entity]),
        is_ordinary: impl Fn(Entity, C::Item<'_>) -> bool,
    ) -> usize {
        let Some(columns) = &self.columns else { return 0 };
        let most = self.accepted.gap_from(top).min(entities.len());
        let (ids, mut end) = (&rows.ids()[top + 1 - most..=top], top + 1);
        for (&entity, &id) in entities.iter().zip(ids.iter().rev()) {
            if id != entity.id()
                || !rows.is_on_record(entity, end - 1)
                // SAFETY: the caller's, and the row exists and is whole.
                || !is_ordinary(entity, unsafe { columns.get(end - 1) })
            {
                break;
            }
            end -= 1;
        }
        if end < top {
            reached("accepting a run of rows");
        }
        self.accepted.insert(top, top + 1 - end);
        top + 1 - end
    }

    /// Drops the ordered components of `entities`, which lie from the row `top` down.
    ///
    /// # Safety
    ///
    /// See [`Table`]. Call once for each accepted row, and for no other.
    #[inline(always)]
    pub(super) unsafe fn drop_ordered(
        &self,
        (top, entities): (usize, &[Entity]),
        mut on_panic: impl FnMut(Entity, String),
    ) {
        if self.plan.ordered.is_empty() {
            return;
        }
        for (row, &entity) in (0..top + 1).rev().zip(entities) {
            for column in &self.plan.ordered {
                // SAFETY: the caller's, and nothing reads the row before it is removed.
                let outcome = catch(|| unsafe { column.info.drop(column.at(row)) });
                outcome.unwrap_or_else(|message| on_panic(entity, message));
            }
        }
    }

    /// Starts loading what accepting and dropping `row` will read.
    ///
    /// # Safety
    ///
    /// See [`Table`].
    #[inline(always)]
    pub(super) unsafe fn prefetch(&self, archetype: &Archetype, row: usize) {
        reached("loading a row before its drop");
        prefetch(&archetype.ids()[row]);
        self.plan.ordered.iter().for_each(|column| prefetch(column.at(row)));
        if let Some(columns) = self.columns.as_ref().filter(|_| !self.accepted.contains(row)) {
            // SAFETY: the caller's, and the row exists and is whole.
            unsafe { columns.prefetch(row) };
        }
    }
}
