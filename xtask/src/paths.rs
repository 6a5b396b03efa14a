//! Runs the models with the engine's small thresholds, and checks that they reach each fast path.

use std::collections::BTreeSet;
use std::env;
use std::path::Path;
use std::process::{Command, ExitCode};

use xshell::{Shell, cmd};

use crate::Outcome;

/// The file in which the engine lists the paths that it has taken.
const LIST: &str = "EBBTIDE_REACHED";

pub(crate) fn run(sh: &Shell) -> Outcome {
    let mut expected = BTreeSet::new();
    find_names(sh, Path::new("crates/ebbtide/src"), &mut expected)?;
    if expected.is_empty() {
        return Err("the engine's source names no fast path".into());
    }

    let folder = sh.create_temp_dir()?;
    let list = folder.path().join("reached");
    sh.write_file(&list, "")?;
    // `RUSTFLAGS` would rebuild every dependency. Cargo wraps only the workspace's own crates, and keeps
    // what it builds that way apart from the rest.
    cmd!(sh, "cargo test --test model")
        .env("RUSTC_WORKSPACE_WRAPPER", env::current_exe()?)
        .env(LIST, &list)
        .run()?;

    let reached = sh.read_file(&list)?.lines().map(String::from).collect();
    let missed: Vec<_> = expected.difference(&reached).collect();
    if !missed.is_empty() {
        return Err(format!("the models never reached these fast paths: {missed:?}").into());
    }
    println!("the models reached all {} fast paths: {expected:?}", expected.len());
    Ok(())
}

/// Runs the compiler with small thresholds, if cargo has started this program as the wrapper for `run`.
pub(crate) fn wrap_compiler() -> Option<ExitCode> {
    env::var_os(LIST)?;
    let mut arguments = env::args_os().skip(1);
    let status =
        Command::new(arguments.next()?).args(arguments).arg("--cfg=ebbtide_paths").status();
    let has_built = status.inspect_err(|error| eprintln!("{error}")).is_ok_and(|it| it.success());
    Some(if has_built { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Adds the argument of each call of the engine's `reached` below `folder`.
fn find_names(sh: &Shell, folder: &Path, names: &mut BTreeSet<String>) -> Outcome {
    for path in sh.read_dir(folder)? {
        if path.is_dir() {
            find_names(sh, &path, names)?;
            continue;
        }
        for call in sh.read_file(&path)?.split("reached(\"").skip(1) {
            let name = call.split('"').next().unwrap_or_default();
            if !names.insert(name.to_owned()) {
                return Err(format!("two fast paths have the name {name:?}").into());
            }
        }
    }
    Ok(())
}
