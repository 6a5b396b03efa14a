//! The tables and targets that compare engines.

use ebbtide_benches::subjects::Variant;
use ebbtide_benches::workload::Workload;

use crate::job::{BATCH_SIZES, BUILD, Engine, Job, SMALL_ENGINES, SMALL_SIZES, TEARDOWN, engines};
use crate::report::{Report, geometric_mean, least};
use crate::samples::Samples;

/// The samples, and which of our two builds is held against the peers.
struct Comparison<'a>(&'a Samples, Engine);

impl Comparison<'_> {
    /// A peer's time over ours. Infinite if the peer did not finish.
    fn ratio(&self, workload: Workload, variant: Variant, peer: Engine, column: usize) -> f64 {
        let theirs = variant.for_peers();
        let time =
            self.0.median(Job::Teardown(workload, theirs, peer), column).unwrap_or(f64::INFINITY);
        time / self.0.own(Job::Teardown(workload, variant, self.1), column)
    }

    fn both(&self) -> [Self; 2] {
        [Engine::Ebbtide, Engine::Internals].map(|build| Self(self.0, build))
    }

    fn against_bevy(&self, variant: Variant, column: usize) -> Vec<f64> {
        Workload::MAIN.iter().map(|&w| self.ratio(w, variant, Engine::Bevy, column)).collect()
    }

    fn table(
        &self,
        report: &mut Report,
        title: &str,
        variant: Variant,
        workloads: &[Workload],
        column: usize,
    ) {
        let theirs = variant.for_peers();
        let peers = &engines(Workload::Scene, theirs)[1..];
        let row = |&workload: &Workload| {
            let ours = self.0.own(Job::Teardown(workload, variant, Engine::Ebbtide), column);
            let cell = |peer: &Engine| {
                if !engines(workload, theirs).contains(peer) {
                    return "not run".to_owned();
                }
                match self.0.median(Job::Teardown(workload, theirs, *peer), column) {
                    Ok(time) => format!("{time:.0} ({:.2}x)", time / ours),
                    Err(failure) => failure.to_string(),
                }
            };
            [workload.name(), format!("{ours:.0}")]
                .into_iter()
                .chain(peers.iter().map(cell))
                .collect()
        };
        let header: Vec<_> = ["Workload", "Ebbtide"]
            .into_iter()
            .chain(peers.iter().map(|peer| peer.name()))
            .collect();
        let [mean, with_internals] =
            self.both().map(|it| geometric_mean(&it.against_bevy(variant, column)));
        let note = format!(
            "Nanoseconds an entity, and as a multiple of the default build's time.\n\
             Geometric mean against bevy_ecs from scene to scattered: **{mean:.1}x**, and \
             {with_internals:.1}x with internals."
        );
        report.table(title, &note, &header, &workloads.iter().map(row).collect::<Vec<_>>());
    }

    fn other_variants(&self, report: &mut Report) {
        let row = |&workload: &Workload| {
            let cell = |variant| {
                let figure = |it: Self| {
                    let ours = it.0.own(Job::Teardown(workload, variant, it.1), TEARDOWN);
                    format!(
                        "{ours:.0} ({:.1}x)",
                        it.ratio(workload, variant, Engine::Bevy, TEARDOWN)
                    )
                };
                self.both().map(figure).join(" / ")
            };
            [workload.name()]
                .into_iter()
                .chain([Variant::Shared, Variant::Hook, Variant::Managed, Variant::Named].map(cell))
                .collect()
        };
        report.table(
            "With other callbacks, and with names",
            "Nanoseconds an entity, and bevy_ecs's time as a multiple: with its hook, and plain for `Name`.\n\
             The default build comes first, and then the one with internals.",
            &["Workload", "`SharedDestructor::reading`", "Component hook", "`Managed`", "`Name`"],
            &Workload::MAIN.iter().map(row).collect::<Vec<_>>(),
        );
    }

    /// The goals are for the game against bevy_ecs and by hand, and then for the two means.
    fn headline_targets(&self, report: &mut Report, build: &str, goals: [f64; 4]) {
        let game = |peer| self.ratio(Workload::Game, Variant::Plain, peer, TEARDOWN);
        let [plain, callbacks] =
            [Variant::Plain, Variant::Callback].map(|it| self.against_bevy(it, TEARDOWN));
        for (measure, goal, ratio) in [
            ("Game, against bevy_ecs", goals[0], game(Engine::Bevy)),
            ("Game, against hecs by hand", goals[1], game(Engine::ByHand)),
            ("Plain, mean against bevy_ecs", goals[2], geometric_mean(&plain)),
            ("Plain, least against bevy_ecs", 4.0, least(&plain)),
            ("Destructors, mean against bevy_ecs", goals[3], geometric_mean(&callbacks)),
            ("Destructors, least against bevy_ecs", 2.5, least(&callbacks)),
        ] {
            let measure = [build, measure].concat();
            report.target(&measure, &format!("{goal}x"), format!("{ratio:.2}x"), ratio >= goal);
        }
    }
}

pub(crate) fn report(samples: &Samples, report: &mut Report) {
    let it = Comparison(samples, Engine::Ebbtide);
    it.table(report, "Plain", Variant::Plain, &Workload::ALL, TEARDOWN);
    it.table(report, "With destructors", Variant::Callback, &Workload::ALL, TEARDOWN);
    it.other_variants(report);
    it.table(report, "With a component that has a `Drop`", Variant::Heap, Workload::MAIN, TEARDOWN);
    it.table(report, "Building one by one", Variant::Plain, Workload::LEADING, BUILD);
    let [default, internals] = it.both();
    default.headline_targets(report, "", [4.0, 1.3, 6.5, 3.5]);
    internals.headline_targets(report, "With internals: ", [5.5, 2.0, 8.5, 4.0]);

    let managed = it.against_bevy(Variant::Managed, TEARDOWN);
    for (measure, goal, ratio) in
        [("mean", 3.0, geometric_mean(&managed)), ("least", 2.0, least(&managed))]
    {
        let measure = format!("`Managed`, {measure} against bevy_ecs");
        report.target(&measure, &format!("{goal}x"), format!("{ratio:.2}x"), ratio >= goal);
    }

    let variants = [
        ("plain", Variant::Plain),
        ("destructors", Variant::Callback),
        ("with a `Drop`", Variant::Heap),
    ];
    for (name, variant) in variants {
        let by_hand = |&workload: &Workload| it.ratio(workload, variant, Engine::ByHand, TEARDOWN);
        let lost: Vec<_> =
            Workload::MAIN.iter().filter(|w| by_hand(w) < 1.0).map(|w| w.name()).collect();
        let worst = least(&Vec::from_iter(Workload::MAIN.iter().map(by_hand)));
        let losses = if lost.is_empty() {
            String::new()
        } else {
            format!("; slower on {}", lost.join(", "))
        };
        let measure = format!("Against hecs by hand, {name}");
        report.target(
            &measure,
            "never slower",
            format!("least {worst:.2}x{losses}"),
            lost.is_empty(),
        );
    }

    let flecs = |workload| it.ratio(workload, Variant::Plain, Engine::Flecs, TEARDOWN);
    let trees = least(
        &[Workload::Scene, Workload::Bushy, Workload::Forest, Workload::Scattered].map(flecs),
    );
    report.target("Against flecs 4.1.2, trees", "3x", format!("least {trees:.1}x"), trees >= 3.0);
    let wide = 1.0 / flecs(Workload::Wide);
    report.target(
        "Against flecs 4.1.2, wide",
        "within 1.25x",
        format!("{wide:.2}x its time"),
        wide <= 1.25,
    );

    let builds = it.against_bevy(Variant::Plain, BUILD);
    let game = it.ratio(Workload::Game, Variant::Plain, Engine::Bevy, BUILD);
    let (mean, worst) = (geometric_mean(&builds), least(&builds).min(game));
    report.target(
        "Building one by one, against bevy_ecs",
        "never slower",
        format!("mean {mean:.2}x, least {worst:.2}x"),
        worst >= 1.0,
    );
}

pub(crate) fn small(samples: &Samples, report: &mut Report) {
    let time = |size, engine| samples.own(Job::Small(size, engine), 0);
    let rows = SMALL_SIZES.map(|size| {
        let ours = time(size, Engine::Ebbtide);
        let others = SMALL_ENGINES[1..].iter().map(|&it| time(size, it));
        let others = others.map(|time| format!("{time:.0} ({:.2}x)", time / ours));
        [size.to_string(), format!("{ours:.0}")].into_iter().chain(others).collect()
    });
    let header = Vec::from_iter(["Entities"].into_iter().chain(SMALL_ENGINES.map(Engine::name)));
    let note = "Nanoseconds to spawn, destroy and sweep one tree, beside 100,000 that stay.";
    report.table("Small frames", note, &header, &rows);
    for (size, goal) in SMALL_SIZES.into_iter().zip([0.5, 2.0]) {
        let ratio = time(size, Engine::Bevy) / time(size, Engine::Ebbtide);
        let measure = format!("A tree of {size}, against bevy_ecs");
        report.target(&measure, &format!("{goal}x"), format!("{ratio:.2}x"), ratio >= goal);
    }
}

pub(crate) fn batches(samples: &Samples, report: &mut Report) {
    let times = BATCH_SIZES
        .map(|size| (size, [true, false].map(|ours| samples.own(Job::Batches { size, ours }, 0))));
    let rows = times.map(|(size, [ours, bevy])| {
        vec![size.to_string(), format!("{ours:.0}"), format!("{bevy:.0} ({:.2}x)", bevy / ours)]
    });
    let note = "A million children in all, in nanoseconds an entity.";
    report.table("Building in batches", note, &["Batch", "Ebbtide", "bevy_ecs"], &rows);
    let ratios = times.map(|(_, [ours, bevy])| bevy / ours);
    let result = format!("{:.2}x in one batch, least {:.2}x", ratios[0], least(&ratios));
    report.target(
        "Building in batches, against bevy_ecs",
        "never slower",
        result,
        least(&ratios) >= 1.0,
    );
}
