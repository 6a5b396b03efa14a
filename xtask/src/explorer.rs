//! Type-checks and lints the explorer's page, and drives it in headless Chromium against the `explore` example.

use std::env::consts::EXE_SUFFIX;

use xshell::{Shell, cmd};

use crate::Outcome;

pub(crate) fn run(sh: &Shell) -> Outcome {
    let target = sh.current_dir().join(sh.var("CARGO_TARGET_DIR").unwrap_or("target".into()));
    let pictures = sh.create_dir(target.join("explorer"))?;
    // Otherwise a census of a million takes minutes.
    let optimised = "--config=profile.dev.package.ebbtide-workspace.opt-level=2";
    cmd!(sh, "cargo build {optimised} --example explore").run()?;

    let _inside = sh.push_dir("crates/ebbtide-explorer");
    cmd!(sh, "npm ci --no-audit --no-fund --ignore-scripts").run()?;
    cmd!(sh, "npm run lint").run()?;
    Ok(cmd!(sh, "npm test")
        .env("EBBTIDE_EXAMPLE", target.join(format!("debug/examples/explore{EXE_SUFFIX}")))
        .env("EBBTIDE_PICTURES", pictures)
        .run()?)
}
