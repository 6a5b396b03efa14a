//! A library from a folder, as editors leave it.

use std::fs;

use ebbtide_scene::{Error, Format};

use crate::game::{Game, LEVEL, TANK};

#[test]
fn a_name_is_the_path_without_its_ending() {
    let folder = tempfile::tempdir().unwrap();
    let write = |path: &str, text: &str| fs::write(folder.path().join(path), text).unwrap();
    ["enemies", ".git"].iter().for_each(|it| fs::create_dir(folder.path().join(it)).unwrap());
    write("enemies/tank.v2.RON", TANK);
    write("level.json", &LEVEL.replace(r#""tank""#, r#""enemies/tank.v2""#));
    [".#level.json", "level.json~", "notes.txt", ".git/a.ron"]
        .iter()
        .for_each(|it| write(it, "no prefab"));
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", folder.path().join("enemies/up")).unwrap();
    let mut game = Game::without_files();
    game.library.load_folder(folder.path()).unwrap();
    assert!(game.library.names().eq(["enemies/tank.v2", "level"]));
    assert_eq!(game.spawn("level").iter().count(), 10);

    write("level.ron", TANK);
    write("half.ron", &TANK[..50]);
    write("new.ron", TANK);
    let refusal = game.library.load_folder(folder.path()).unwrap_err().to_string();
    assert!(refusal.contains("half.ron:2:") && refusal.contains("the same prefab as"), "{refusal}");
    assert_eq!(game.library.names().count(), 2);
    assert!(matches!(game.library.load_folder(folder.path().join("none")), Err(Error::Io { .. })));
}

#[test]
fn however_an_editor_encodes_a_file_it_is_the_same_revision() {
    let save = |encode: fn(&str) -> Vec<u8>| {
        let mut game = Game::without_files();
        game.library.insert("tank", &encode(&format!("// A tänk.\n{TANK}"))).unwrap();
        game.library.insert("level", &encode(LEVEL)).unwrap();
        game.library.scene("level").unwrap().to_bytes(Format::Json).unwrap()
    };
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |it| it.replace('\n', "\r\n").into(),
        |it| it.replace('\n', "\r").into(),
        |it| format!("\u{FEFF}{it}").into(),
        |it| format!("\u{FEFF}{it}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |it| it.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    assert!(encodings.into_iter().all(|it| save(it) == save(|it| it.into())));
}
