//! The nine workloads under criterion: plain, with destructors, and in 1 ms slices.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use ebbtide_benches::frames::run_sliced;
use ebbtide_benches::subjects::{Ebbtide, Subject, Variant};
use ebbtide_benches::trial::{self, Trial};
use ebbtide_benches::workload::{MILLION, Workload};

fn main() {
    // Criterion sees only the teardown, and each sample also builds a world, so ask for little.
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(1))
        .measurement_time(Duration::from_millis(500))
        .configure_from_args();
    for workload in Workload::ALL {
        let mut group = criterion.benchmark_group(workload.name());
        let dying = workload.plan(MILLION).dying().len() * workload.frames();
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(dying as u64));
        let mut bench = |name: &str, run: &dyn Fn() -> Trial| {
            group.bench_function(name, |b| b.iter_custom(|n| (0..n).map(|_| run().teardown).sum()));
        };
        let whole = |variant| trial::run(&mut Ebbtide::new(variant), workload, MILLION);
        bench("plain", &|| whole(Variant::Plain));
        bench("destructors", &|| whole(Variant::Callback));
        if Workload::LEADING.contains(&workload) {
            bench("destructors in 1 ms slices", &|| {
                run_sliced(workload, Variant::Callback, MILLION).0
            });
        }
        group.finish();
    }
    criterion.final_summary();
}
