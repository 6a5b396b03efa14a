//! Counts bytes and allocations for `compare`. It is a program of its own, so that the counting
//! allocator slows no timed run.

use allocation_counter::measure;
use ebbtide_benches::container::App;
use ebbtide_benches::subjects::{Ebbtide, Floor, Subject, Variant};
use ebbtide_benches::trial::{build, run_with};
use ebbtide_benches::workload::{MILLION, Workload};

/// The bytes for each entity at rest, and the most bytes for each dying one that a teardown adds.
fn footprint<S: Subject>(workload: Workload) -> [f64; 2] {
    let plan = workload.plan(MILLION);
    let mut subject = S::new(Variant::Callback);
    let at_rest = measure(|| drop(build(&mut subject, &plan))).bytes_current;
    let mut peak = 0;
    let trial = run_with(&mut S::new(Variant::Callback), workload, MILLION, |subject, targets| {
        peak = measure(|| subject.destroy(targets)).bytes_max;
    });
    [at_rest as f64 / plan.parents.len() as f64, peak as f64 / trial.destroyed as f64]
}

/// The allocations of spawning with destructors, and of sweeping, in frames of churn once warm.
/// Then those of giving a finalizer to an entity that has a destructor.
fn allocations() -> [f64; 3] {
    let plan = Workload::Churn.plan(MILLION);
    let mut subject = Ebbtide::new(Variant::Callback);
    subject.engine.add_hook(|_: &ebbtide_benches::subjects::Velocity, _| ());
    let (mut roots, mut counts) = (Vec::with_capacity(plan.targets.len()), [0.0; 2]);
    for frame in 0..100 {
        let spawning = measure(|| {
            for parent in &plan.parents {
                let entity = subject.spawn(parent.and(roots.last().copied()));
                roots.extend(parent.is_none().then_some(entity));
            }
        });
        let sweeping = measure(|| subject.destroy(&roots));
        roots.clear();
        if frame >= 2 {
            counts =
                [counts[0] + spawning.count_total as f64, counts[1] + sweeping.count_total as f64];
        }
    }
    let (entity, Ebbtide { engine, world, .. }) = (subject.spawn(None), &mut subject);
    let second = measure(|| _ = engine.register_finalizer(world, entity, |_| ()).unwrap());
    [counts[0], counts[1], second.count_total as f64]
}

/// The bytes gained over a million contexts, after the first thousand.
fn context_growth() -> [f64; 1] {
    let mut app = App::default();
    (0..1000).for_each(|_| app.cycle());
    [measure(|| (0..MILLION).for_each(|_| app.cycle())).bytes_current as f64]
}

fn main() {
    let job = std::env::args().nth(1).unwrap_or_default();
    let numbers = match &*job {
        "allocations" => allocations().to_vec(),
        "contexts" => context_growth().to_vec(),
        name => {
            let workload = name.parse().expect("`compare` names a job");
            let (ours, hecs) = (footprint::<Ebbtide>(workload), footprint::<Floor>(workload));
            vec![ours[0] - hecs[0], (ours[1] - hecs[1]).max(0.0)]
        }
    };
    numbers.iter().for_each(|number| println!("{number}"));
}
