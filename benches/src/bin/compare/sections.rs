//! The tables and targets of the smaller sections.

use ebbtide_benches::checkpoints::Past;
use ebbtide_benches::hooks::IdleHooks;
use ebbtide_benches::saving::Operation;
use ebbtide_benches::subjects::Variant;
use ebbtide_benches::workload::Workload;

use crate::job::{ARCHETYPES, Engine, FIRST_SLICE, Job, PASTS, TEARDOWN, WHOLE, sliced_variant};
use crate::report::{Report, greatest, least};
use crate::samples::{Samples, percentile};

pub(crate) fn frames(samples: &Samples, report: &mut Report) {
    let (mut rows, mut shares, mut overheads) = (Vec::new(), Vec::new(), Vec::new());
    for &workload in Workload::LEADING {
        let runs = samples.runs(Job::Sliced(workload));
        let slices = || runs.iter().flat_map(|run| &run[FIRST_SLICE..]).copied();
        let share =
            100.0 * slices().filter(|&slice| slice < 1.25).count() as f64 / slices().count() as f64;
        let whole = Job::Teardown(workload, sliced_variant(workload), Engine::Ebbtide);
        let overhead = samples.quotient([Job::Sliced(workload), whole], WHOLE);
        rows.push(vec![
            workload.name(),
            (slices().count() / runs.len()).to_string(),
            format!("{share:.1}%"),
            format!("{:.2}", percentile(slices(), 99)),
            format!("{:.2}", percentile(slices(), 100)),
            overhead.to_string(),
        ]);
        shares.push(share);
        overheads.push(overhead.median());
    }
    report.table(
        "In slices of 1 ms",
        "Marking included, and with destructors except in the game. The slices of all runs are taken together.",
        &[
            "Workload",
            "Slices",
            "Under 1.25 ms",
            "99th percentile, ms",
            "Longest, ms",
            "Total against one sweep",
        ],
        &rows,
    );
    let (share, overhead) = (least(&shares), greatest(&overheads));
    report.target("Slices under 1.25 ms", "99%", format!("least {share:.1}%"), share >= 99.0);
    report.target(
        "Sliced total against one sweep",
        "within 1.4x",
        format!("most {overhead:.2}x"),
        overhead <= 1.4,
    );
}

pub(crate) fn scale(samples: &Samples, report: &mut Report) {
    let times = Workload::ALL.map(|workload| {
        let usual = Job::Teardown(workload, Variant::Plain, Engine::Ebbtide);
        (workload, [Job::Large(workload), usual])
    });
    let rows = times.map(|(workload, jobs)| {
        let [large, usual] = jobs.map(|it| samples.own(it, TEARDOWN));
        vec![
            workload.name(),
            format!("{usual:.0}"),
            format!("{large:.0}"),
            samples.quotient(jobs, TEARDOWN).to_string(),
        ]
    });
    let header = ["Workload", "Usual size", "Ten times", "Ratio"];
    report.table("Ten times the size", "Plain, in nanoseconds an entity.", &header, &rows);
    let worst = greatest(&times.map(|(_, jobs)| samples.quotient(jobs, TEARDOWN).median()));
    report.target(
        "Ten times the size",
        "within 2x an entity",
        format!("most {worst:.2}x"),
        worst <= 2.0,
    );
}

pub(crate) fn hooks(samples: &Samples, report: &mut Report) {
    let [serial, parallel] =
        [false, true].map(|parallel| samples.own(Job::HeavyHooks { parallel }, TEARDOWN));
    let result = format!("{:.2}x ({serial:.0} ns to {parallel:.0})", serial / parallel);
    report.target(
        "Parallel hooks, whole teardown",
        "1.6x on two cores",
        result,
        serial / parallel >= 1.6,
    );
    let strays = samples.own(Job::SmallSweeps, 0);
    report.target("Pool use in small sweeps", "none", format!("{strays} calls"), strays == 0.0);
    for (hooks, which) in
        [(IdleHooks::Unused, "no entity"), (IdleHooks::OnSurvivor, "only a survivor")]
    {
        let [few, many] = ARCHETYPES.map(|archetypes| {
            let time = |hooks| samples.own(Job::IdleHooks { hooks, archetypes }, 0);
            time(hooks) / time(IdleHooks::None)
        });
        let result = format!("{few:.2}x; {many:.2}x in 1,000 archetypes");
        report.target(
            &format!("100 hooks that match {which}, sliced"),
            "1.2x",
            result,
            few.max(many) <= 1.2,
        );
    }
}

pub(crate) fn memory(samples: &Samples, report: &mut Report) {
    let bytes = |workload, column| samples.own(Job::Footprint(workload), column);
    let row = |&w: &Workload| {
        vec![w.name(), format!("{:.1}", bytes(w, 0)), format!("{:.1}", bytes(w, 1))]
    };
    report.table(
        "Memory",
        "Bytes allocated for each entity beyond plain hecs, with one destructor and spare capacity included.",
        &["Workload", "At rest", "More during a sweep"],
        &Workload::MAIN.iter().map(row).collect::<Vec<_>>(),
    );
    let most = |workloads: &[Workload], column| {
        greatest(&workloads.iter().map(|&w| bytes(w, column)).collect::<Vec<_>>())
    };
    // The scene is just past a doubling.
    let full = most(&Workload::MAIN[1..], 0);
    report.target(
        "Memory at rest, storage nearly full",
        "80 bytes",
        format!("{full:.1}"),
        full <= 80.0,
    );
    let extra = most(Workload::MAIN, 1);
    report.target("Memory during a sweep", "32 bytes more", format!("{extra:.1}"), extra <= 32.0);
    for (column, measure) in
        ["Allocations, spawning with a destructor", "Allocations, steady sweeps"].iter().enumerate()
    {
        let count = samples.own(Job::Allocations, column);
        report.target(measure, "none", count, count == 0.0);
    }
    let both = samples.own(Job::Allocations, 2);
    report.target("Allocations, a destructor with a finalizer", "one", both, both <= 1.0);
    let growth = samples.own(Job::Contexts, 0);
    report.target("A million contexts", "memory flat", format!("{growth:+} bytes"), growth <= 0.0);
}

pub(crate) fn saving(samples: &Samples, report: &mut Report) {
    use Operation::*;
    let time = |operation| samples.own(Job::Saving(operation), 0);
    let ratios = |operation| {
        [CloneByColumns, CloneByEntities]
            .map(|it| samples.quotient([operation, it].map(Job::Saving), 0))
    };
    let rows = [
        ("Cloning the world by columns", CloneByColumns),
        ("Cloning it by entities", CloneByEntities),
        ("Cloning it by columns, with blanks", CloneWithBlanks),
        ("Capturing a scene", CaptureScene),
        ("Restoring a scene", RestoreScene),
        ("Snapshot", Snapshot),
        ("Restore, onto blanks", Restore),
        ("Restore, onto bare entities", RestoreBare),
        ("Transfer", Transfer),
    ];
    let rows = rows.map(|(name, operation)| {
        let ratios = ratios(operation).map(|ratio| ratio.to_string());
        [name.to_owned(), format!("{:.1}", time(operation))].into_iter().chain(ratios).collect()
    });
    report.table(
        "Saving",
        "A *scene* of 10,000, in nanoseconds an entity and as multiples of the two clones.",
        &["Operation", "Time", "By columns", "By entities"],
        &rows,
    );
    for (measure, operation) in
        [("Capturing a scene", CaptureScene), ("Restoring a scene", RestoreScene)]
    {
        let [_, ratio] = ratios(operation);
        report.at_most(&format!("{measure}, against a clone by entities"), 2.0, &ratio);
    }
    copies(samples, report);
    rollback(samples, report);
    checkpoints(samples, report);
}

fn rollback(samples: &Samples, report: &mut Report) {
    let times = |column| [true, false].map(|keeps| samples.own(Job::Rollback { keeps }, column));
    let ratio =
        |column| samples.quotient([false, true].map(|keeps| Job::Rollback { keeps }), column);
    let rows =
        [("Restore and sweep", 0), ("The next step of the physics", 1)].map(|(name, column)| {
            let [kept, made] = times(column);
            vec![name.into(), format!("{kept:.0}"), format!("{made:.0}"), ratio(column).to_string()]
        });
    let header = ["Operation", "Kept", "Made again", "Ratio"];
    report.table("Rollback", "1,000 rapier bodies, in microseconds.", &header, &rows);
    report.at_least("Rollback, kept against made again", 3.0, &ratio(0));
}

fn checkpoints(samples: &Samples, report: &mut Report) {
    let rows = PASTS.map(|past| {
        let name = match past {
            Past::Fresh => "Has never had more",
            Past::Unloaded => "Has unloaded a million",
            Past::Compacted => "The same, after `capture_compact`",
        };
        let ratio = samples.quotient([past, Past::Fresh].map(Job::Checkpoint), 0);
        vec![
            name.into(),
            format!("{:.0}", samples.own(Job::Checkpoint(past), 0)),
            ratio.to_string(),
        ]
    });
    let note = "Capturing and restoring 1,000 entities, in microseconds.";
    report.table("Checkpoints after an unload", note, &["The world", "Time", "Ratio"], &rows);
}

fn copies(samples: &Samples, report: &mut Report) {
    let bevy = Job::Prefab { ours: false };
    let prefab = |job| {
        let ([theirs, ours], ratio) =
            ([bevy, job].map(|it| samples.own(it, 0)), samples.quotient([bevy, job], 0));
        format!("{ours:.0} ns an entity, against {theirs:.0} for bevy_ecs: {ratio}")
    };
    let runs = samples.runs(Job::Streaming);
    let slices = || runs.iter().flat_map(|run| &run[1..]).copied();
    let share =
        100.0 * slices().filter(|&slice| slice < 1.25).count() as f64 / slices().count() as f64;
    let overhead = samples.ratio(|pass| {
        percentile(
            pass.runs(Job::Streaming).iter().map(|run| run[1..].iter().sum::<f64>() / run[0]),
            50,
        )
    });
    let count = slices().count() / runs.len();
    let streamed =
        format!("{count} slices, {share:.1}% under 1.25 ms, {overhead} the time of one spawn");
    report.table(
        "Prefabs and streaming",
        "Copies of the skeleton, with an `Arc` on every second entity.",
        &["Operation", "Result"],
        &[
            vec!["Spawning 20,000 one by one".into(), prefab(Job::Prefab { ours: true })],
            vec!["The same with `spawn_many`".into(), prefab(Job::ManyPrefabs)],
            vec!["Streaming a million entities in, at 1 ms".into(), streamed],
        ],
    );
    report.at_least(
        "`spawn_many`, against bevy_ecs",
        4.0,
        &samples.quotient([bevy, Job::ManyPrefabs], 0),
    );
    report.target("Streaming, slices under 1.25 ms", "99%", format!("{share:.1}%"), share >= 99.0);
    report.at_most("Streaming, against one spawn", 1.4, &overhead);
}

pub(crate) fn container(samples: &Samples, report: &mut Report) {
    let mut rows = Vec::new();
    let mut compare = |measure: &str, (peer, factor): (&str, f64), job: &dyn Fn(bool) -> Job| {
        let [ours, theirs] = [true, false].map(|ours| samples.own(job(ours), 0));
        let (target, result) =
            (format!("within {factor}x of {peer}"), format!("{:.2}x", ours / theirs));
        report.target(measure, &target, result, ours <= factor * theirs);
        rows.push(vec![measure.into(), format!("{ours:.0}"), format!("{theirs:.0} in {peer}")]);
    };
    let no_slower = ("dependency-injector", 1.0);
    compare("Cached lookup, one type", no_slower, &|ours| Job::Lookup { ours, many: false });
    compare("Cached lookup, 16 in turn", no_slower, &|ours| Job::Lookup { ours, many: true });
    compare("Enter, resolve five, exit", ("froodi", 4.0), &|ours| Job::Cycle { ours });
    report.table("The container", "In nanoseconds.", &["Operation", "Ebbtide", "Peer"], &rows);
}
