//! `save` and `load`, crashes, and damaged files.

use std::io::{BufRead, BufReader, ErrorKind};
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use ebbtide_scene::{Error, Format, Scene};

use crate::game::Game;
use crate::saves::{assert_refused, root_value, scene_of, schema_of};

fn names_in(folder: &Path) -> Vec<String> {
    let names = fs::read_dir(folder).unwrap().map(|it| it.unwrap().file_name().into_string());
    names.map(Result::unwrap).collect()
}

#[test]
fn the_name_picks_the_format_to_save_and_the_content_that_to_load() {
    let (folder, scene) = (tempfile::tempdir().unwrap(), scene_of(7_u8));
    let renamed = folder.path().join("renamed.json");
    for (name, format) in [
        ("a.ron", Format::Ron),
        ("a.JSON", Format::Json),
        ("a.json.sav", Format::Binary),
        ("ron", Format::Binary),
    ] {
        let path = folder.path().join(name);
        scene.save(&path).unwrap();
        assert_eq!(fs::read(&path).unwrap(), scene.to_bytes(format).unwrap());
        fs::rename(path, &renamed).unwrap();
        assert_eq!(root_value::<u8>(&schema_of::<u8>().load(&renamed).unwrap()), 7);
    }
    assert_eq!(names_in(folder.path()), ["renamed.json"]);
}

#[test]
fn a_save_that_fails_leaves_the_old_file_and_names_it() {
    let (folder, schema) = (tempfile::tempdir().unwrap(), schema_of::<f32>());
    let path = folder.path().join("slot.json");
    assert!(matches!(schema.load(&path), Err(Error::Io { kind: ErrorKind::NotFound, .. })));
    scene_of(1_f32).save(&path).unwrap();
    assert_refused(scene_of(f32::NAN).save(&path), &["slot.json", "entity 0v1", "NaN"]);
    for bad in [folder.path().to_owned(), folder.path().join("no/such"), path.join("below")] {
        assert!(matches!(scene_of(2_f32).save(&bad), Err(Error::Io { path, .. }) if path == bad));
    }
    assert_eq!(root_value::<f32>(&schema.load(&path).unwrap()), 1.0);
    assert_eq!(names_in(folder.path()), ["slot.json"]);
}

#[test]
#[cfg(unix)]
fn a_link_stays_a_link_and_a_private_file_stays_private() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = tempfile::tempdir().unwrap();
    let [link, file] = ["link", "file"].map(|it| folder.path().join(it));
    scene_of(1_u8).save(&file).unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
    symlink("file", &link).unwrap();
    scene_of(2_u8).save(&link).unwrap();
    assert!(link.is_symlink());
    assert_eq!(root_value::<u8>(&schema_of::<u8>().load(&file).unwrap()), 2);
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

/// Has this test binary run one test, which finds `path` in [`SAVE_TO`].
fn saver<'a>(command: &'a mut Command, test: &str, path: &Path) -> &'a mut Command {
    command.args(["--exact", &format!("disk::{test}"), "--nocapture"]).env(SAVE_TO, path)
}

const SAVE_TO: &str = "EBBTIDE_TEST_SAVE_TO";

fn large_text(letter: &str) -> String {
    letter.repeat(200_000)
}

fn large_save(letter: &str) -> Scene {
    scene_of(large_text(letter))
}

#[test]
fn a_process_that_is_killed_while_it_saves_leaves_a_whole_file() {
    const TEST: &str = "a_process_that_is_killed_while_it_saves_leaves_a_whole_file";
    if let Some(path) = env::var_os(SAVE_TO) {
        // Printing fails once the parent has gone, which ends the loop.
        loop {
            println!("saving");
            large_save("n").save(&path).unwrap();
        }
    }
    for round in 0..6 {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("slot.json");
        large_save("o").save(&path).unwrap();
        let (mut command, size) =
            (Command::new(env::current_exe().unwrap()), path.metadata().unwrap().len());
        let mut child = saver(&mut command, TEST, &path).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert!(
            lines
                .by_ref()
                .filter(|it| it.as_ref().unwrap().ends_with("saving"))
                .nth(round % 2)
                .is_some()
        );
        // Most of a save is encoding, so wait until the disk shows that it writes.
        let is_writing =
            || names_in(folder.path()).len() > 1 || path.metadata().unwrap().len() != size;
        while !is_writing() && child.try_wait().unwrap().is_none() {}
        child.kill().unwrap();
        assert!(!child.wait().unwrap().success());
        let found: String = root_value(&schema_of::<String>().load(&path).unwrap());
        assert!(found == large_text("n") || round % 2 == 0 && found == large_text("o"));
    }
}

#[test]
#[cfg(unix)]
fn a_disk_that_fills_up_leaves_the_old_file() {
    if let Some(path) = env::var_os(SAVE_TO) {
        let outcome = large_save("n").save(path);
        return assert!(matches!(outcome, Err(Error::Io { kind: ErrorKind::FileTooLarge, .. })));
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("slot.json");
    large_save("o").save(&path).unwrap();
    // A limit on the size of its files fails the child's write half way.
    let mut shell = Command::new("sh");
    shell
        .args(["-c", r#"trap "" XFSZ; ulimit -f 100; exec "$0" "$@""#])
        .arg(env::current_exe().unwrap());
    let output =
        saver(&mut shell, "a_disk_that_fills_up_leaves_the_old_file", &path).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
    assert!(root_value::<String>(&schema_of::<String>().load(&path).unwrap()) == large_text("o"));
    assert_eq!(names_in(folder.path()), ["slot.json"]);
}

#[test]
fn each_cut_and_each_flipped_bit_of_a_binary_file_is_refused() {
    let mut game = Game::new();
    game.ship();
    let file = game.capture().unwrap().to_bytes(Format::Binary).unwrap();
    for len in 1..file.len() {
        assert_refused(game.schema.from_bytes(&file[..len]), &["damaged"]);
    }
    for bit in 0..file.len() * 8 {
        let mut file = file.clone();
        file[bit / 8] ^= 1 << (bit % 8);
        assert_refused(game.schema.from_bytes(&file), &["damaged"]);
    }
    let as_text = Vec::from_iter(file.iter().copied().filter(|&it| it != b'\r'));
    for damaged in [as_text, [&file[..], b"\n"].concat()] {
        assert_refused(game.schema.from_bytes(&damaged), &["damaged"]);
    }
}
