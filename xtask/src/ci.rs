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

type Step = (&'static str, fn(&Shell) -> Outcome);

const STEPS: [Step; 11] = [
    ("tests", |sh| Ok(cmd!(sh, "cargo test").run()?)),
    ("lints", lint),
    ("examples", run_examples),
    ("explorer", explorer::run),
    ("tests with every feature, in used worlds", test_with_every_feature),
    ("tests without features", test_without_features),
    ("paths", paths::run),
    ("builds", builds::run),
    ("demo", demo::run),
    ("wasm", wasm::run),
    ("package", package::run),
];

pub(crate) fn run(sh: &Shell) -> Outcome {
    for (name, step) in STEPS {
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
    let fuzzers = ["--manifest-path=fuzz/Cargo.toml", "--no-default-features", "--features=serde"];
    cmd!(sh, "cargo clippy {fuzzers...} -- -D warnings").run()?;
    Ok(cmd!(sh, "cargo doc --no-deps {PRODUCT...} --package=ebbtide-macros --all-features")
        .env("RUSTDOCFLAGS", "-D warnings")
        .run()?)
}

fn run_examples(sh: &Shell) -> Outcome {
    for path in sh.read_dir("examples")? {
        let example = path.file_stem().ok_or("an example has no name")?;
        // That one never ends by itself. The explorer's own step runs it.
        if example != "explore" {
            cmd!(sh, "cargo run --example {example}").run()?;
        }
    }
    let earlier = cmd!(sh, "cargo run --example save -- load examples/save/earlier.json").read()?;
    if !earlier.ends_with("0 entities, score 111") {
        return Err(format!("an earlier save of the example plays on like this:\n{earlier}").into());
    }
    Ok(())
}

/// All that differs from the first run, at once. The compiler's messages depend on none of it.
fn test_with_every_feature(sh: &Shell) -> Outcome {
    let options = ["--features=hecs-internals,tracing,watch", "--tests"];
    cmd!(sh, "cargo test {options...} -- --skip each_mistake")
        .env("EBBTIDE_TEST_WORLD", "used")
        .run()?;
    // One page of the manual needs `watch`.
    Ok(cmd!(sh, "cargo test --features=hecs-internals,tracing,watch --doc prefabs").run()?)
}

/// Other features only add items, which the lints cover. Without `parallel`, the engine runs parallel hooks itself.
fn test_without_features(sh: &Shell) -> Outcome {
    let root = ["--package=ebbtide-workspace", "--no-default-features"];
    cmd!(sh, "cargo test {root...} --test=engine hooks::").run()?;
    // The tests' package always asks for the macros.
    Ok(cmd!(sh, "cargo clippy --package=ebbtide-di --no-default-features -- -D warnings").run()?)
}
