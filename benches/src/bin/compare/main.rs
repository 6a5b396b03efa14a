//! Measures Ebbtide beside its peers, and holds the results against its targets.

mod charts;
mod headline;
mod job;
mod publish;
mod report;
mod samples;
mod scheduling;
mod sections;
mod teardown;

use std::error::Error;
use std::num::NonZeroUsize;
use std::path::Path;

use clap::{Parser, ValueEnum};
use job::Section;
use report::Report;
use samples::Samples;

/// A published figure is the median of these. Each goes through every section before the next begins.
const PUBLISHED_PASSES: usize = 3;

/// Measures Ebbtide beside its peers. A pass over everything takes about twelve minutes.
#[derive(Parser)]
#[command(bin_name = "cargo xtask compare")]
struct Options {
    /// Measure and print only the README's table, in a few minutes
    #[arg(long, conflicts_with_all = ["only", "publish"])]
    short: bool,
    /// Measure only these sections
    #[arg(long, value_delimiter = ',', value_name = "SECTIONS")]
    only: Vec<Section>,
    /// How many times a pass runs each measurement
    #[arg(long, default_value = "5")]
    runs: NonZeroUsize,
    /// Take three passes, and rewrite the README's table, docs/performance.md and its charts; otherwise the charts go
    /// to target/
    #[arg(long, conflicts_with = "only")]
    publish: bool,
    /// Act as the worker for one job of a section
    #[arg(long, hide = true, requires = "only")]
    job: Option<usize>,
}

fn main() -> Result<(), Box<dyn Error>> {
    let options = Options::parse();
    if let Some(index) = options.job {
        job::work(options.only[0], index);
        return Ok(());
    }

    if cfg!(feature = "hecs-internals") {
        return Err("this program measures the default build; run `cargo xtask compare`".into());
    }
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let (runs, passes) = (options.runs.get(), if options.publish { PUBLISHED_PASSES } else { 1 });
    let setting = publish::setting(&root, runs, passes)?;
    if options.short {
        let mut samples = Samples::default();
        samples.add_pass(Section::Teardown, runs, headline::needs)?;
        println!("{setting}\n{}", headline::table(&samples));
        return Ok(());
    }

    let sections = if options.only.is_empty() { Section::value_variants() } else { &options.only };
    let mut all: Vec<_> = sections.iter().map(|&it| (it, Samples::default())).collect();
    for _ in 0..passes {
        all.iter_mut()
            .try_for_each(|(section, samples)| samples.add_pass(*section, runs, |_| true))?;
    }
    let out = root.join(if options.publish { "docs" } else { "target" });
    std::fs::create_dir_all(&out)?;
    let (mut report, mut headline) = (Report::default(), String::new());
    for (section, samples) in all {
        match section {
            Section::Teardown => {
                headline = headline::table(&samples);
                teardown::report(&samples, &mut report);
                charts::teardown(&samples, &out.join("teardown.svg"))?;
            }
            Section::Frames => {
                sections::frames(&samples, &mut report);
                charts::frames(&samples, &out.join("frames.svg"))?;
            }
            Section::Small => teardown::small(&samples, &mut report),
            Section::Batches => teardown::batches(&samples, &mut report),
            Section::Scheduling => scheduling::report(&samples, &mut report),
            Section::Scale => sections::scale(&samples, &mut report),
            Section::Hooks => sections::hooks(&samples, &mut report),
            Section::Memory => sections::memory(&samples, &mut report),
            Section::Saving => sections::saving(&samples, &mut report),
            Section::Container => sections::container(&samples, &mut report),
        }
    }

    let figures = format!("{setting}\n{headline}{}", report.tables());
    println!("{figures}{}", report.verdicts());
    if options.publish {
        publish::rewrite(&out.join("performance.md"), &figures)?;
        publish::rewrite(&root.join("README.md"), &headline)?;
    }
    Ok(())
}
