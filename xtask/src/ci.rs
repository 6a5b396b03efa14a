//! Every check that a change has to pass.

use std::time::Instant;

use xshell::{Shell, cmd};

use crate::{Outcome, builds, demo, explorer, package, paths, wasm};

/// Without the benchmarks, which would turn the default features back on.
const PRODUCT: [&str; 5] = [
    "--package=ebbtide",
    "--package=ebbtide-di",
    "--package=ebbtide-explorer",
    "--package=ebbtide-scene",
    "--package=ebbtide-workspace",
];

/// Has each test start from a world whose ids are recycled.
const USED: (&str, &str) = ("EBBTIDE_TEST_WORLD", "used");

type Step = (&'static str, fn(&Shell) -> Outcome);

const STEPS: [Step; 11] = [
    ("tests", |sh| Ok(cmd!(sh, "cargo test").run()?)),
    ("lints", lint),
    ("used", test_in_used_worlds),
    ("examples", run_examples),
    ("explorer", explorer::run),
    ("features", test_with_other_features),
    ("paths", |sh| {
        let _used = sh.push_env(USED.0, USED.1);
        paths::run(sh)
    }),
    ("builds", builds::run),
    ("demo", |sh| demo::run(sh, "dev")),
    ("wasm", wasm::run),
    ("package", package::run),
];

/// Runs the steps from the one named `first` on.
pub(crate) fn run(sh: &Shell, first: &str) -> Outcome {
    let unknown = || format!("the steps are {}", STEPS.map(|it| it.0).join(", "));
    let first = STEPS.iter().position(|it| it.0 == first).ok_or_else(unknown)?;
    for (name, step) in &STEPS[first..] {
        let start = Instant::now();
        step(sh)?;
        println!("passed in {} s: {name}", start.elapsed().as_secs());
    }
    Ok(())
}

fn lint(sh: &Shell) -> Outcome {
    cmd!(sh, "cargo fmt --all --check").run()?;
    let fuzz_targets = sh.read_dir("fuzz/fuzz_targets")?;
    cmd!(sh, "rustfmt --edition=2024 --check {fuzz_targets...}").run()?;
    cmd!(sh, "cargo clippy --workspace --all-targets --all-features -- -D warnings").run()?;
    cmd!(sh, "cargo clippy {PRODUCT...} --all-targets --no-default-features -- -D warnings")
        .run()?;
    for feature in ["serde", "binary", "json", "ron", "watch"] {
        let alone = ["--package=ebbtide-scene", "--no-default-features", "--features", feature];
        cmd!(sh, "cargo clippy {alone...} -- -D warnings").run()?;
    }
    // The tests' package always asks for the macros.
    cmd!(sh, "cargo clippy --package=ebbtide-di --no-default-features -- -D warnings").run()?;
    let fuzzers = ["--manifest-path=fuzz/Cargo.toml", "--no-default-features", "--features=serde"];
    cmd!(sh, "cargo clippy {fuzzers...} --target-dir=target -- -D warnings").run()?;
    Ok(cmd!(sh, "cargo doc --no-deps {PRODUCT...} --package=ebbtide-macros --all-features")
        .env("RUSTDOCFLAGS", "-D warnings")
        .run()?)
}

fn run_examples(sh: &Shell) -> Outcome {
    for path in sh.read_dir("examples")? {
        let example = path.file_stem().ok_or("an example has no name")?;
        let run = cmd!(sh, "cargo run --example {example}");
        // That one ends by itself only if nobody can read its URL.
        if example == "explore" { run.ignore_stdout() } else { run }.run()?;
    }
    let earlier = cmd!(sh, "cargo run --example save -- load examples/save/earlier.json").read()?;
    if !earlier.ends_with("0 entities, score 111") {
        return Err(format!("an earlier save of the example plays on like this:\n{earlier}").into());
    }
    Ok(())
}

/// The first run's programs again, but for the two that later steps run in used worlds.
fn test_in_used_worlds(sh: &Shell) -> Outcome {
    let tests = ["--test=container", "--test=library", "--test=saving", "--test=scene"];
    Ok(cmd!(sh, "cargo test {tests...}").env(USED.0, USED.1).run()?)
}

/// Each feature that changes behaviour the other way round, and the tests that can tell. The others only add items.
fn test_with_other_features(sh: &Shell) -> Outcome {
    let features = ["--no-default-features", "--features=hecs-internals,tracing,watch"];
    let unaffected = ["--skip=layers::", "--skip=shutdown::it_refuses_spawns"];
    let runs: [&[&str]; 3] = [
        &["--test=engine", "--test=library", "--", unaffected[0], unaffected[1]],
        &["--test=model", "--", "slices_between", "abuse_", "scenes_beside"],
        &["--doc", "prefabs"],
    ];
    for tests in runs {
        cmd!(sh, "cargo test --package=ebbtide-workspace {features...} {tests...}")
            .env(USED.0, USED.1)
            .run()?;
    }
    Ok(())
}
