//! An unload in slices.

use std::time::{Duration, Instant};

use ebbtide::Budget;

use crate::subjects::{Ebbtide, Subject, Variant};
use crate::trial::{self, Trial};
use crate::workload::Workload;

/// The budget of a slice.
pub const SLICE: Duration = Duration::from_millis(1);

/// Tears `workload` down through `destroy_deferred` and slices of [`SLICE`]. Returns the length of
/// each slice too.
#[must_use]
pub fn run_sliced(workload: Workload, variant: Variant, size: usize) -> (Trial, Vec<Duration>) {
    let mut slices = Vec::with_capacity(4096);
    let mut subject = Ebbtide::new(variant);
    let trial = trial::run_with(&mut subject, workload, size, |subject, targets| {
        targets.iter().for_each(|&target| subject.engine.destroy_deferred(target));
        finish_in_slices(subject, &mut slices);
    });
    (trial, slices)
}

/// Sweeps until nothing is left, and adds the length of each slice to `slices`.
pub(crate) fn finish_in_slices(
    Ebbtide { engine, world, .. }: &mut Ebbtide,
    slices: &mut Vec<Duration>,
) {
    loop {
        let start = Instant::now();
        let report = engine.sweep_within(world, &mut (), Budget::time(SLICE)).unwrap();
        slices.push(start.elapsed());
        if report.is_finished() {
            break;
        }
    }
}
