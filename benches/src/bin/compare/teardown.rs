//! The tables and targets that compare engines.

use ebbtide_benches::subjects::Variant;
use ebbtide_benches::workload::Workload;

use crate::job::{BATCH_SIZES, BUILD, Engine, Job, TEARDOWN, engines};
use crate::report::{Report, geometric_mean, least};
use crate::samples::Samples;

struct Comparison<'a>(&'a Samples);

impl Comparison<'_> {
    /// A peer's time over ours. Infinite if the peer did not finish.
    fn ratio(&self, workload: Workload, variant: Variant, peer: Engine, column: usize) -> f64 {
        let theirs = variant.for_peers();
        let time =
            self.0.median(Job::Teardown(workload, theirs, peer), column).unwrap_or(f64::INFINITY);
        time / self.0.own(Job::Teardown(workload, variant, Engine::Ebbtide), column)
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
        let mean = geometric_mean(&self.against_bevy(variant, column));
        let note = format!(
            "Nanoseconds an entity, and as a multiple of Ebbtide's time.\n\
             Geometric mean against bevy_ecs from scene to scattered: **{mean:.1}x**."
        );
        report.table(title, &note, &header, &workloads.iter().map(row).collect::<Vec<_>>());
    }

    fn other_variants(&self, report: &mut Report) {
        let row = |&workload: &Workload| {
            let cell = |variant| {
                let ours = self.0.own(Job::Teardown(workload, variant, Engine::Ebbtide), TEARDOWN);
                format!("{ours:.0} ({:.2}x)", self.ratio(workload, variant, Engine::Bevy, TEARDOWN))
            };
            [workload.name()]
                .into_iter()
                .chain([Variant::Shared, Variant::Hook, Variant::Managed, Variant::Named].map(cell))
                .collect()
        };
        report.table(
            "With other callbacks, and with names",
            "Nanoseconds an entity, and bevy_ecs's time as a multiple: with its hook, and plain for `Name`.",
            &["Workload", "`SharedDestructor::reading`", "Component hook", "`Managed`", "`Name`"],
            &Workload::MAIN.iter().map(row).collect::<Vec<_>>(),
        );
    }

    fn game_targets(&self, report: &mut Report) {
        let ratio = |peer| self.ratio(Workload::Game, Variant::Plain, peer, TEARDOWN);
        for (measure, goal, ratio) in [
            ("Game, against bevy_ecs", 3.5, ratio(Engine::Bevy)),
            ("Game, against hecs by hand", 1.0, ratio(Engine::ByHand)),
            (
                "Game, aborting on a panic, against bevy_ecs",
                5.0,
                ratio(Engine::Bevy) / ratio(Engine::Aborting),
            ),
        ] {
            report.target(measure, &format!("{goal}x"), format!("{ratio:.2}x"), ratio >= goal);
        }
    }
}

pub(crate) fn report(samples: &Samples, report: &mut Report) {
    let it = Comparison(samples);
    it.table(report, "Plain", Variant::Plain, &Workload::ALL, TEARDOWN);
    it.table(report, "With destructors", Variant::Callback, &Workload::ALL, TEARDOWN);
    it.other_variants(report);
    it.table(report, "With a component that has a `Drop`", Variant::Heap, Workload::MAIN, TEARDOWN);
    it.table(report, "Building one by one", Variant::Plain, Workload::LEADING, BUILD);
    it.game_targets(report);

    for (name, variant, mean_goal, floor) in
        [("plain", Variant::Plain, 7.0, 4.0), ("destructors", Variant::Callback, 4.0, 2.5)]
    {
        let ratios = it.against_bevy(variant, TEARDOWN);
        let (mean, worst) = (geometric_mean(&ratios), least(&ratios));
        let measure = format!("Against bevy_ecs, {name}");
        report.target(
            &measure,
            &format!("mean {mean_goal}x"),
            format!("{mean:.1}x"),
            mean >= mean_goal,
        );
        report.target(
            &measure,
            &format!("none under {floor}x"),
            format!("least {worst:.1}x"),
            worst >= floor,
        );

        let by_hand = |&workload: &Workload| it.ratio(workload, variant, Engine::ByHand, TEARDOWN);
        let lost: Vec<_> =
            Workload::ALL.iter().filter(|w| by_hand(w) < 1.0).map(|w| w.name()).collect();
        let worst = least(&Workload::ALL.each_ref().map(by_hand));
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
    report.target("Building in batches, against bevy_ecs", "2x", result, least(&ratios) >= 2.0);
}
