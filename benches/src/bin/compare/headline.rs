//! The README's table.

use ebbtide_benches::subjects::Variant;
use ebbtide_benches::workload::Workload;

use crate::job::{Engine, Job, TEARDOWN};
use crate::report;
use crate::samples::Samples;
use crate::teardown::Comparison;

const GAME: &[Workload] = &[Workload::Game];
const ROWS: [(&str, &[Workload], Variant); 8] = [
    (
        "**A game's level:** 520,000 entities with `String`s and `Arc`s in 60 archetypes",
        GAME,
        Variant::Plain,
    ),
    ("with an ordered destructor on each", GAME, Variant::Callback),
    (
        "**Five hierarchies** of a million plain entities, geometric mean",
        Workload::MAIN,
        Variant::Plain,
    ),
    ("with a hook", Workload::MAIN, Variant::Hook),
    ("with a batch hook", Workload::MAIN, Variant::BatchHook),
    ("with a `Managed` value on each", Workload::MAIN, Variant::Managed),
    ("with an ordered destructor on each", Workload::MAIN, Variant::Callback),
    ("with a component that has a `Drop`", Workload::MAIN, Variant::Heap),
];

/// Each with our build and the peer.
const COLUMNS: [(&str, Engine, Engine); 3] = [
    ("Than recursion by hand on hecs", Engine::Ebbtide, Engine::ByHand),
    ("Than bevy_ecs", Engine::Ebbtide, Engine::Bevy),
    ("The same, with `hecs-internals`", Engine::Internals, Engine::Bevy),
];

pub(crate) fn needs(job: Job) -> bool {
    let Job::Teardown(workload, variant, engine) = job else { return false };
    ROWS.iter().any(|it| it.1.contains(&workload) && it.2 == variant)
        && COLUMNS.iter().any(|it| [it.1, it.2].contains(&engine))
}

pub(crate) fn table(samples: &Samples) -> String {
    let rows = ROWS.map(|(title, workloads, variant)| {
        let cells = COLUMNS.map(|(_, build, peer)| {
            format!("{:.1}", Comparison(samples, build).mean(workloads, variant, peer, TEARDOWN))
        });
        [title.to_owned()].into_iter().chain(cells).collect()
    });
    report::table(&Vec::from_iter(["Teardown"].into_iter().chain(COLUMNS.map(|it| it.0))), &rows)
}
