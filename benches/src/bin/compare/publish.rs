//! Writes a run's figures into the manual.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::{fs, thread};

const BEGIN: &str = "<!-- Written by `cargo xtask compare --publish`. -->\n";
const END: &str = "<!-- End of the written figures. -->";

/// The hardware, the compiler and the peers' versions.
pub(crate) fn setting(root: &Path, runs: usize, passes: usize) -> Result<String, Box<dyn Error>> {
    let cpu_info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpu_info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let cpu = model.map_or(std::env::consts::ARCH, |(_, model)| model);
    let compiler = String::from_utf8(Command::new("rustc").arg("--version").output()?.stdout)?;
    let compiler = compiler.split(" (").next().unwrap_or_default();

    let lock = fs::read_to_string(root.join("Cargo.lock"))?;
    let version = |name: &str| {
        let (_, rest) = lock.split_once(&format!("name = \"{name}\"\nversion = \""))?;
        Some(format!("{name} {}", rest.split('"').next()?))
    };
    let peers = ["hecs", "bevy_ecs", "flecs_ecs", "dependency-injector", "froodi"];
    let peers: Vec<_> = peers.into_iter().filter_map(version).collect();
    let (cores, system) = (thread::available_parallelism()?, std::env::consts::OS);
    let method = match passes {
        1 => format!("Medians of {runs} runs"),
        _ => format!(
            "Each figure is the median of {passes} separate passes, and a ratio has their range in brackets.\n\
             A pass gives the median of {runs} runs"
        ),
    };
    Ok(format!(
        "{method} on {cores} cores of {cpu} ({system}), with {compiler}.\nVersions: {}.\n",
        peers.join(", ")
    ))
}

pub(crate) fn rewrite(page: &Path, figures: &str) -> Result<(), Box<dyn Error>> {
    let text = fs::read_to_string(page)?;
    let parts =
        text.split_once(BEGIN).and_then(|(before, rest)| Some((before, rest.split_once(END)?.1)));
    let (before, after) =
        parts.ok_or_else(|| format!("{} has lost its markers", page.display()))?;
    Ok(fs::write(page, format!("{before}{BEGIN}\n{figures}\n{END}{after}"))?)
}
