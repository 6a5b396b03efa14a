//! Measures Ebbtide beside its peers, and holds the results against its targets.

mod charts;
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

/// Measures Ebbtide beside its peers. Everything takes about twenty minutes.
#[derive(Parser)]
#[command(bin_name = "cargo xtask compare")]
struct Options {
    /// Measure only these sections
    #[arg(long, value_delimiter = ',', value_name = "SECTIONS")]
    only: Vec<Section>,
    /// How many times to run each measurement
    #[arg(long, default_value = "5")]
    runs: NonZeroUsize,
    /// Rewrite docs/performance.md and its charts; otherwise the charts go to target/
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
    let out = root.join(if options.publish { "docs" } else { "target" });
    std::fs::create_dir_all(&out)?;
    let (runs, mut report) = (options.runs.get(), Report::default());
    for &section in if options.only.is_empty() { Section::value_variants() } else { &options.only }
    {
        // Counts of bytes don't vary.
        let samples = Samples::collect(section, if section == Section::Memory { 1 } else { runs })?;
        match section {
            Section::Teardown => {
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

    let figures = publish::setting(&root, runs)? + report.tables();
    println!("{figures}{}", report.verdicts());
    if options.publish {
        publish::rewrite(&out.join("performance.md"), &figures)?;
    }
    Ok(())
}
