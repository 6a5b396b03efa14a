//! Every check that a change has to pass.

use xshell::{Shell, cmd};

use crate::{Outcome, builds, demo, package, paths, wasm};

/// Without the benchmarks, which would turn the default features back on.
const PRODUCT: [&str; 4] = [
    "--package=ebbtide",
    "--package=ebbtide-di",
    "--package=ebbtide-scene",
    "--package=ebbtide-workspace",
];

pub(crate) fn run(sh: &Shell) -> Outcome {
    cmd!(sh, "cargo test").run()?;
    cmd!(sh, "cargo test --tests -- --skip each_mistake")
        .env("EBBTIDE_TEST_WORLD", "used")
        .run()?;
    paths::run(sh)?;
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
    cmd!(sh, "cargo doc --no-deps {PRODUCT...} --package=ebbtide-macros --all-features")
        .env("RUSTDOCFLAGS", "-D warnings")
        .run()?;

    for features in ["--no-default-features", "--all-features"] {
        cmd!(sh, "cargo test {PRODUCT...} {features}").run()?;
    }
    // The tests' package always asks for the macros.
    cmd!(sh, "cargo test --package=ebbtide-di --no-default-features").run()?;

    for path in sh.read_dir("examples")? {
        let example = path.file_stem().ok_or("an example has no name")?;
        cmd!(sh, "cargo run --example {example}").run()?;
    }
    let earlier = cmd!(sh, "cargo run --example save -- load examples/save/earlier.json").read()?;
    if !earlier.ends_with("0 entities, score 111") {
        return Err(format!("an earlier save of the example plays on like this:\n{earlier}").into());
    }
    builds::run(sh)?;
    demo::run(sh)?;
    wasm::run(sh)?;
    package::run(sh)
}
