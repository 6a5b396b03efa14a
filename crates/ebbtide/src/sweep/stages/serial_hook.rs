//! Hooks that run on the sweeping thread. Each is called once for a run of entities, and has the loop inside.

use hecs::{Component, Entity};

use crate::callbacks::{Call, Teardown};
use crate::stage::{Panics, Stage};
use crate::storage::RowRun;
use crate::unwind::catch;

/// Goes through a run from the first on, and keeps the [`Progress`] up to date in case it panics.
type Serve = dyn FnMut(RowRun<'_>, &mut Progress, &mut Call<'_>) + Send + Sync;

/// Indices into a run.
struct Progress {
    /// The first entity of the call that is being made.
    calling: usize,
    /// The first that is in no call yet.
    next: usize,
}

impl Progress {
    /// Moves on to a call for `len` entities.
    #[inline(always)]
    fn begin(&mut self, len: usize) {
        *self = Self { calling: self.next, next: self.next + len };
    }
}

pub(super) struct SerialHook(Box<Serve>);

impl SerialHook {
    pub(super) fn for_each<T: Component, C: 'static>(
        mut f: impl FnMut(&T, &mut Teardown<'_, C>) + Send + Sync + 'static,
    ) -> Self {
        Self(Box::new(move |run, progress, call| {
            progress.begin(1);
            let (column, mut teardown) = (run.borrow::<T>(), Teardown::from_call(call));
            for index in progress.calling..run.entities().len() {
                *progress = Progress { calling: index, next: index + 1 };
                teardown.turn_to(run.entities()[index], run.location(index));
                f(&column[run.rows_from(index, 1).start], &mut teardown);
            }
        }))
    }

    pub(super) fn for_batches<T: Component, C: 'static>(
        mut f: impl FnMut(&[Entity], &[T], &mut C) + Send + Sync + 'static,
    ) -> Self {
        Self(Box::new(move |run, progress, call| {
            progress.begin(run.adjacent_from(progress.next));
            let (column, mut teardown) = (run.borrow::<T>(), Teardown::from_call(call));
            loop {
                let Progress { calling, next } = *progress;
                let components = &column[run.rows_from(calling, next - calling)];
                f(&run.entities()[calling..next], components, teardown.context());
                if next == run.entities().len() {
                    break;
                }
                progress.begin(run.adjacent_from(next));
            }
        }))
    }

    /// A panic ends only the call that it comes from.
    #[inline]
    pub(super) fn run(&mut self, run: RowRun<'_>, call: &mut Call<'_>, panics: &mut Panics) {
        let mut progress = Progress { calling: 0, next: 0 };
        while progress.next < run.entities().len() {
            if let Err(message) = catch(|| (self.0)(run, &mut progress, call)) {
                panics.record(Some(run.entities()[progress.calling]), Stage::Hooks, message);
            }
        }
    }
}
