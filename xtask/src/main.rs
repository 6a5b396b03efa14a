//! The project's automation: `cargo xtask <task>`.

mod builds;
mod ci;
mod demo;
mod explorer;
mod package;
mod paths;
mod wasm;

use std::path::Path;
use std::process::ExitCode;

use xshell::{Shell, cmd};

type Outcome = Result<(), Box<dyn std::error::Error>>;

const USAGE: &str = "usage: cargo xtask <task>

  builds    check that neither `hecs-internals` nor optimisation changes a result
  ci        every check that a change has to pass; with the name of a step, from that one on
  compare   measure beside the peers; see `cargo xtask compare --help`
  demo      have the demo play by itself on a virtual screen, and save target/demo.png
  explorer  lint the explorer's page, drive it in headless Chromium, and save pictures in target/explorer
  package   package the crates, and run a program against the packages and against git
  paths     run the models with small thresholds, and check that they reach each fast path
  soak      millions of random operations in each model, and a million frames of churn
  wasm      build for the web, and run a budgeted unload under node";

fn run(arguments: &[&str]) -> Outcome {
    let sh = Shell::new()?;
    sh.change_dir(Path::new(env!("CARGO_MANIFEST_DIR")).parent().ok_or("no workspace")?);
    match arguments {
        ["builds"] => builds::run(&sh)?,
        ["ci"] => ci::run(&sh, "tests")?,
        ["ci", first] => ci::run(&sh, first)?,
        ["demo"] => demo::run(&sh, "release")?,
        ["explorer"] => explorer::run(&sh)?,
        ["package"] => package::run(&sh)?,
        ["paths"] => paths::run(&sh)?,
        ["compare", options @ ..] => {
            let build = ["--release", "--package=ebbtide-benches", "--features=peers"];
            // `compare` runs this copy of itself for the figures with the feature.
            cmd!(sh, "cargo build {build...} --features=hecs-internals --bin compare-internals")
                .run()?;
            cmd!(sh, "cargo build {build...} --bin compare --bin memory").run()?;
            cmd!(sh, "cargo run --quiet {build...} --bin compare -- {options...}").run()?;
        }
        ["soak"] => {
            // The models' own checks take most of the time. Assertions stay on.
            let optimised = "--config=profile.dev.package.ebbtide-workspace.opt-level=2";
            let model = ["--package=ebbtide-workspace", "--test=model"];
            cmd!(sh, "cargo test {optimised} {model...} -- --ignored --nocapture").run()?;
        }
        ["wasm"] => wasm::run(&sh)?,
        ["help" | "--help" | "-h"] => println!("{USAGE}"),
        _ => return Err(USAGE.into()),
    }
    Ok(())
}

fn main() -> ExitCode {
    if let Some(code) = paths::wrap_compiler() {
        return code;
    }
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match run(&arguments.iter().map(String::as_str).collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
