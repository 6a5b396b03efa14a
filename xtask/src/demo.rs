//! Has the demo play by itself, on a virtual screen with Mesa's software renderer.
//!
//! Its script edits a copy of the prefab files as it plays, and fails if the edit does not arrive or anything leaks.

use xshell::{Shell, cmd};

use crate::Outcome;

const PICTURE: &str = "target/demo.png";

pub(crate) fn run(sh: &Shell, profile: &str) -> Outcome {
    sh.create_dir("target")?;
    sh.remove_path(PICTURE)?;
    let play = ["run", "--profile", profile, "--package=ebbtide-demo", "--", "--script"];
    // Other systems have a screen.
    let command = match cfg!(target_os = "linux") {
        true => cmd!(
            sh,
            "xvfb-run --auto-servernum --server-args='-screen 0 1280x720x24' cargo {play...}"
        ),
        false => cmd!(sh, "cargo {play...}"),
    };
    command.args(["--screenshot", PICTURE]).env("LIBGL_ALWAYS_SOFTWARE", "1").run()?;

    if cfg!(target_os = "linux") {
        let blind = cmd!(sh, "cargo run --quiet --profile {profile} --package=ebbtide-demo")
            .env_remove("DISPLAY");
        let complaint = blind.ignore_status().read_stderr()?;
        if complaint.lines().count() != 1 || !complaint.contains("needs a display") {
            return Err(format!("with no display, the demo says:\n{complaint}").into());
        }
    }

    // A blank picture compresses to a few kilobytes.
    match sh.read_binary_file(PICTURE)?.len() {
        0..100_000 => Err(format!("{PICTURE} shows next to nothing").into()),
        _ => Ok(()),
    }
}
