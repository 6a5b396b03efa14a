//! A level with a million links beside the same level with none. It prints the table of docs/performance.md.

use std::time::Instant;

use ebbtide::hecs::Entity;
use ebbtide::{Link, LinkKind, LinkPolicy};
use ebbtide_benches::subjects::{Ebbtide, Subject, Variant};
use ebbtide_benches::trial::build;
use ebbtide_benches::workload::{MILLION, Workload};

const RUNS: usize = 11;
const MESHES: usize = 1000;

struct Tie<const POLICY: usize>;

impl<const POLICY: usize> Link for Tie<POLICY> {
    const NAME: &'static str = "Tie";
    const POLICY: LinkPolicy = [LinkPolicy::Weak, LinkPolicy::Needs, LinkPolicy::Owns][POLICY];
}

/// What each entity of the level is linked to.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    Neighbour,
    Random,
    Mesh,
}

/// The milliseconds of linking, and of the teardown.
fn time(links: Option<&(LinkKind, Target)>) -> [f64; 2] {
    let (mut subject, plan) = (Ebbtide::new(Variant::Plain), Workload::Scene.plan(MILLION));
    let all = build(&mut subject, &plan);
    let level: Vec<Entity> = plan.dying().into_iter().map(|it| all[it as usize]).collect();
    let meshes = Vec::from_iter((0..MESHES).map(|_| subject.spawn(None)));
    let mut random = fastrand::Rng::with_seed(1);

    let start = Instant::now();
    if let Some((kind, target)) = links {
        for (index, &source) in level.iter().enumerate() {
            let target = match target {
                Target::Neighbour => level[index.saturating_sub(1)],
                Target::Random => level[random.usize(..level.len())],
                Target::Mesh => meshes[random.usize(..MESHES)],
            };
            subject.engine.link_by_kind(&mut subject.world, kind, source, target).unwrap();
        }
    }
    let linking = start.elapsed();
    subject.destroy(&level[..1]);
    let teardown = start.elapsed() - linking;
    let meshes_left = if links.is_some_and(|it| it.1 == Target::Mesh) { 0 } else { MESHES };
    assert_eq!(subject.count(), all.len() - level.len() + meshes_left);
    [linking, teardown].map(|it| it.as_secs_f64() * 1e3)
}

fn main() {
    let [weak, needs, owns] =
        [LinkKind::of::<Tie<0>>, LinkKind::of::<Tie<1>>, LinkKind::of::<Tie<2>>];
    let rows = [
        ("None", None),
        ("`Weak`, to its neighbour", Some((weak(), Target::Neighbour))),
        ("`Needs`, to its neighbour", Some((needs(), Target::Neighbour))),
        ("`Owns`, to one of 1,000 meshes, which die too", Some((owns(), Target::Mesh))),
        ("`Weak`, to any entity of the level", Some((weak(), Target::Random))),
    ];
    let runs = [(); RUNS].map(|()| rows.each_ref().map(|it| time(it.1.as_ref())));
    let median = |row: usize, figure: usize| {
        let mut all = runs.map(|it| it[row][figure]);
        all.sort_by(f64::total_cmp);
        all[RUNS / 2]
    };
    println!("| Each entity's link | Linking, ms | Teardown, ms |\n| --- | --- | --- |");
    for (row, (name, _)) in rows.iter().enumerate() {
        let (linking, teardown) = (median(row, 0), median(row, 1));
        println!("| {name} | {linking:.0} | {teardown:.0} ({:.1}x) |", teardown / median(0, 1));
    }
}
