//! Checks that no program can tell the builds apart.

use xshell::{Shell, cmd};

use crate::Outcome;

pub(crate) fn run(sh: &Shell) -> Outcome {
    let trace = |options: &[&str]| {
        cmd!(sh, "cargo run --quiet --package=ebbtide-build-check {options...}").read()
    };
    let expected = trace(&[])?;
    let internals = "--features=hecs-internals";
    for options in [&["--release"][..], &["--release", internals]] {
        let actual = trace(options)?;
        if actual != expected {
            let line = 1 + actual.lines().zip(expected.lines()).take_while(|(a, b)| a == b).count();
            return Err(format!("with {options:?}, the trace differs from line {line} on").into());
        }
    }
    println!("three builds printed the same {} lines", expected.lines().count());
    Ok(())
}
