//! Builds the engine, the container and scenes for the web, and runs an unload under node.

use std::path::{Path, PathBuf};

use xshell::{Cmd, Shell, cmd};

use crate::Outcome;

const TARGET: &str = "wasm32-unknown-unknown";
const BUILD: [&str; 4] = ["build", "--package=ebbtide-web-check", "--target", TARGET];

pub(crate) fn run(sh: &Shell) -> Outcome {
    let libraries =
        PathBuf::from(cmd!(sh, "rustc --print target-libdir --target {TARGET}").read()?);
    let build =
        if libraries.exists() { cmd!(sh, "cargo {BUILD...}") } else { with_debians_rust(sh)? };
    // Optimising would take several times as long as it saves, above all where the standard library is built too.
    build.args(["--target-dir", "target/web", "--config=profile.dev.opt-level=0"]).run()?;
    Ok(cmd!(sh, "node web-check/run.mjs target/web/{TARGET}/debug/ebbtide_web_check.wasm").run()?)
}

/// For a machine that cannot add rustup's target: Debian has the standard library's source.
fn with_debians_rust(sh: &Shell) -> Result<Cmd<'_>, Box<dyn std::error::Error>> {
    let sysroot = cmd!(sh, "/usr/bin/rustc --print sysroot").quiet().read().unwrap_or_default();
    if !Path::new(&sysroot).join("lib/rustlib/src/rust/library").exists() {
        return Err(format!(
            "no standard library for the web: run `rustup target add {TARGET}`, \
             or install Debian's rustc-web, cargo-web and rust-web-src"
        )
        .into());
    }
    let own_libraries = PathBuf::from(cmd!(sh, "rustc --print target-libdir").read()?);
    Ok(cmd!(sh, "/usr/bin/cargo {BUILD...} -Zbuild-std=std,panic_abort")
        .env("RUSTC", "/usr/bin/rustc")
        .env("RUSTC_BOOTSTRAP", "1")
        .env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", own_libraries.join("../bin/rust-lld")))
}
