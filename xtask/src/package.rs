//! Checks that the crates work the way users get them.

use std::path::Path;

use xshell::{Shell, cmd};

use crate::Outcome;

const CRATES: [&str; 5] =
    ["ebbtide", "ebbtide-macros", "ebbtide-di", "ebbtide-scene", "ebbtide-explorer"];
const VERSION: &str = env!("CARGO_PKG_VERSION");

pub(crate) fn run(sh: &Shell) -> Outcome {
    let scratch = tempfile::tempdir()?;
    let (root, target) = (sh.current_dir(), sh.current_dir().join("target/packaging"));
    let packages = CRATES.map(|name| format!("--package={name}"));
    // The program below is the verification.
    cmd!(sh, "cargo package --allow-dirty --no-verify --target-dir {target} {packages...}")
        .run()?;

    let mut patches = String::from("[patch.crates-io]\n");
    for name in CRATES {
        let (archive, unpacked) =
            (target.join(format!("package/{name}-{VERSION}.crate")), scratch.path());
        cmd!(sh, "tar -xzf {archive} -C {unpacked}").run()?;
        patches += &format!("{name} = {{ path = \"../{name}-{VERSION}\" }}\n");
    }
    run_consumer(sh, &scratch.path().join("from-packages"), &format!("\"{VERSION}\""), &patches)?;

    let path = root.to_str().ok_or("the checkout's path is not UTF-8")?.replace('\\', "/");
    let url =
        format!("file:///{}", path.trim_start_matches('/').replace('%', "%25").replace('#', "%23"));
    let head = cmd!(sh, "git rev-parse HEAD").read()?;
    run_consumer(
        sh,
        &scratch.path().join("from-git"),
        &format!("{{ git = {url:?}, rev = {head:?} }}"),
        "",
    )
}

/// Builds and runs the services and loading examples as a project of its own, outside the checkout.
fn run_consumer(sh: &Shell, project: &Path, source: &str, patches: &str) -> Outcome {
    let manifest = format!(
        "[package]\nname = \"consumer\"\nedition = \"2021\"\n\n[workspace]\n\n\
         [dependencies]\nebbtide = {source}\nebbtide-di = {source}\nebbtide-scene = {source}\n\
         ebbtide-explorer = {source}\n\
         serde = {{ version = \"1\", features = [\"derive\"] }}\n\n{patches}"
    );
    sh.write_file(project.join("Cargo.toml"), manifest)?;
    let target = sh.current_dir().join("target/packaging");
    for example in ["services", "loading"] {
        let source = sh.read_file(format!("examples/{example}.rs"))?;
        sh.write_file(project.join(format!("src/bin/{example}.rs")), source)?;
        let _inside = sh.push_dir(project);
        cmd!(sh, "cargo run --target-dir {target} --bin {example}").run()?;
    }
    Ok(())
}
