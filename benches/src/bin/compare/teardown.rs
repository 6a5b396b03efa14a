//! The tables and targets that compare engines.

use ebbtide_benches::subjects::Variant;
use ebbtide_benches::workload::Workload;

use crate::job::{BATCH_SIZES, BUILD, Engine, Job, SMALL_ENGINES, SMALL_SIZES, TEARDOWN, engines};
use crate::report::{Report, geometric_mean, least};
use crate::samples::{Ratio, Samples};

/// The samples, and which of our two builds is held against the peers.
pub(crate) struct Comparison<'a>(pub(crate) &'a Samples, pub(crate) Engine);

impl Comparison<'_> {
    /// A peer's time over ours. Infinite if the peer did not finish.
    fn ratio(&self, workload: Workload, variant: Variant, peer: Engine, column: usize) -> f64 {
        let theirs = variant.for_peers();
        let time =
            self.0.median(Job::Teardown(workload, theirs, peer), column).unwrap_or(f64::INFINITY);
        time / self.0.own(Job::Teardown(workload, variant, self.1), column)
    }

    /// The geometric mean of that over `workloads`, pass by pass.
    pub(crate) fn mean(
        &self,
        workloads: &[Workload],
        variant: Variant,
        peer: Engine,
        column: usize,
    ) -> Ratio {
        self.0.ratio(|pass| {
            let ratio = |&it: &Workload| Comparison(pass, self.1).ratio(it, variant, peer, column);
            geometric_mean(&Vec::from_iter(workloads.iter().map(ratio)))
        })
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
                    Ok(time) => {
                        format!("{time:.0}: {}", self.mean(&[workload], variant, *peer, column))
                    }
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
            self.both().map(|it| it.mean(Workload::MAIN, variant, Engine::Bevy, column));
        let note = format!(
            "Nanoseconds an entity, and as a multiple of the default build's time.\n\
             Geometric mean against bevy_ecs from scene to scattered: **{mean:.1}**, and \
             {with_internals:.1} with internals."
        );
        report.table(title, &note, &header, &workloads.iter().map(row).collect::<Vec<_>>());
    }

    fn other_variants(&self, report: &mut Report) {
        let variants = [
            ("Hook", Variant::Hook),
            ("Batch hook", Variant::BatchHook),
            ("`Managed`", Variant::Managed),
            ("`SharedDestructor::reading`", Variant::Shared),
            ("`Name`", Variant::Named),
        ];
        let row = |build: &Self, workload: Workload| {
            let cells = variants.map(|(_, variant)| {
                let ours = build.0.own(Job::Teardown(workload, variant, build.1), TEARDOWN);
                format!(
                    "{ours:.0}: {:.1}",
                    build.mean(&[workload], variant, Engine::Bevy, TEARDOWN)
                )
            });
            let name = if build.1 == Engine::Internals { ", with internals" } else { "" };
            [workload.name() + name].into_iter().chain(cells).collect()
        };
        let builds = self.both();
        let rows = builds.iter().flat_map(|build| Workload::MAIN.iter().map(|&it| row(build, it)));
        let [hook, batch] = [Variant::Hook, Variant::BatchHook].map(|it| self.over_plain(it));
        let note = format!(
            "Nanoseconds an entity, and bevy_ecs's time as a multiple: with its hook, and plain for `Name`.\n\
             In the geometric mean, a hook takes {hook} the time of plain, and a batch hook {batch}."
        );
        let header = Vec::from_iter(["Workload"].into_iter().chain(variants.map(|it| it.0)));
        report.table("With other callbacks, and with names", &note, &header, &Vec::from_iter(rows));
    }

    fn over_plain(&self, variant: Variant) -> Ratio {
        self.0.ratio(|pass| {
            let time =
                |workload, variant| pass.own(Job::Teardown(workload, variant, self.1), TEARDOWN);
            let ratios =
                Workload::MAIN.iter().map(|&it| time(it, variant) / time(it, Variant::Plain));
            geometric_mean(&Vec::from_iter(ratios))
        })
    }

    fn cleanup_targets(&self, report: &mut Report) {
        report.at_most("A hook, against plain", 1.3, &self.over_plain(Variant::Hook));
        report.at_most("A batch hook, against plain", 1.2, &self.over_plain(Variant::BatchHook));
        for (name, variant, [mean, floor]) in
            [("A hook", Variant::Hook, [4.0, 2.5]), ("`Managed`", Variant::Managed, [3.0, 1.8])]
        {
            let worst =
                self.0.ratio(|it| least(&Comparison(it, self.1).against_bevy(variant, TEARDOWN)));
            let all = self.mean(Workload::MAIN, variant, Engine::Bevy, TEARDOWN);
            report.at_least(&format!("{name}, mean against bevy_ecs"), mean, &all);
            report.at_least(&format!("{name}, least against bevy_ecs"), floor, &worst);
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
    it.cleanup_targets(report);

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
    let ratio = |size, engine| {
        samples.quotient([engine, Engine::Ebbtide].map(|it| Job::Small(size, it)), 0)
    };
    let rows = SMALL_SIZES.map(|size| {
        let others = SMALL_ENGINES[1..]
            .iter()
            .map(|&it| format!("{:.0}: {}", time(size, it), ratio(size, it)));
        [size.to_string(), format!("{:.0}", time(size, Engine::Ebbtide))]
            .into_iter()
            .chain(others)
            .collect()
    });
    let header = Vec::from_iter(["Entities"].into_iter().chain(SMALL_ENGINES.map(Engine::name)));
    let note = "Nanoseconds to spawn, destroy and sweep one tree, beside 100,000 that stay.";
    report.table("Small frames", note, &header, &rows);
    for (size, goal) in SMALL_SIZES.into_iter().zip([0.5, 2.0]) {
        report.at_least(
            &format!("A tree of {size}, against bevy_ecs"),
            goal,
            &ratio(size, Engine::Bevy),
        );
    }
}

pub(crate) fn batches(samples: &Samples, report: &mut Report) {
    let times = BATCH_SIZES
        .map(|size| (size, [true, false].map(|ours| samples.own(Job::Batches { size, ours }, 0))));
    let rows = times.map(|(size, [ours, bevy])| {
        let ratio = samples.quotient([false, true].map(|ours| Job::Batches { size, ours }), 0);
        vec![size.to_string(), format!("{ours:.0}"), format!("{bevy:.0}: {ratio}")]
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
