//! A folder whose files change while the game runs.

use std::time::Duration;
use std::{fs, thread};

use ebbtide::Budget;
use ebbtide_scene::{Error, Watcher};
use tempfile::TempDir;

use crate::game::{Game, Health, LEVEL, Shield, TANK, edited, find};

struct Editing {
    game: Game,
    folder: TempDir,
    watcher: Watcher,
}

impl Editing {
    fn new() -> Self {
        let (folder, mut game) = (tempfile::tempdir().unwrap(), Game::without_files());
        fs::write(folder.path().join("tank.ron"), TANK).unwrap();
        fs::write(folder.path().join("level.json"), LEVEL).unwrap();
        game.library.load_folder(folder.path()).unwrap();
        Self { watcher: Watcher::new(folder.path()).unwrap(), game, folder }
    }

    /// By renaming, so that no slow machine can show the watcher half of it.
    fn save(&self, name: &str, text: &str) {
        let draft = self.folder.path().join(".draft");
        fs::write(&draft, text).unwrap();
        fs::rename(draft, self.folder.path().join(name)).unwrap();
    }

    /// Plays frames until `is_over`, which is shown what each has reported.
    fn play_until(&mut self, mut is_over: impl FnMut(&Game, Result<bool, Error>) -> bool) {
        for _ in 0..6000 {
            let Game { engine, world, physics, library } = &mut self.game;
            let outcome = self.watcher.update(library, engine, world, physics);
            if is_over(&self.game, outcome) {
                return;
            }
            thread::sleep(Duration::from_millis(10));
        }
        panic!("the watcher has noticed nothing");
    }

    fn play_until_reported(&mut self, cause: &str) {
        self.play_until(|_, outcome| outcome.is_err_and(|it| it.to_string().contains(cause)));
    }
}

#[test]
fn a_bad_file_is_reported_and_the_last_good_one_stays() {
    let mut editing = Editing::new();
    let [boss, guard] = find(&editing.game.spawn("level"), ["boss", "guard"]);
    let stronger = edited(TANK, "(3)", "(4)");
    for (text, cause) in [
        (String::new(), "the file is empty"),
        (stronger[..100].to_owned(), "ends too soon"),
        (edited(&stronger, "max: 10", "mxa: 10"), "tank.ron:2:"),
        (edited(&stronger, r#""Body": 5"#, r#""Body": 0"#), "a body needs a mass"),
        (
            edited(&stronger, "log", "gol"),
            r#"tank.ron: entity "turret": the scene has the callback "gol""#,
        ),
        (stronger.replace("turret", "gun"), r#"there is no entity "turret""#),
    ] {
        fs::write(editing.folder.path().join("tank.ron"), text).unwrap();
        editing.play_until_reported(cause);
        let fresh = editing.game.spawn("tank").root();
        assert_eq!(
            [guard, fresh].map(|it| editing.game.get(it)),
            [Some(Shield(3)), Some(Shield(3))]
        );
    }
    // The two are good together.
    editing.save("level.json", &edited(LEVEL, "500", "600").replace("turret", "gun"));
    editing.play_until(|game, _| game.get(guard) == Some(Shield(4)));
    assert_eq!(editing.game.get(boss), Some(Health { now: 10, max: 600 }));
}

#[test]
fn a_bad_file_holds_up_no_other() {
    let mut editing = Editing::new();
    let tank = editing.game.spawn("tank").root();
    editing.save("level.json", &edited(LEVEL, "#player", "#nobody"));
    editing.save("tank.ron", &edited(TANK, "(3)", "(4)"));
    editing.play_until(|game, outcome| outcome == Ok(true) && game.get(tank) == Some(Shield(4)));
    editing.play_until_reported("nobody");
    assert_eq!(editing.game.library.check(), Ok(()));
    editing.save("level.json", LEVEL);
    editing.play_until(|_, outcome| outcome == Ok(true));
}

#[test]
fn a_folder_or_a_file_that_has_gone_is_reported_and_may_come_back() {
    let mut editing = Editing::new();
    let (tank, folder) = (editing.game.spawn("tank").root(), editing.folder.path().to_owned());
    editing.save("tank.ron", &edited(TANK, "(3)", "(4)"));
    editing.play_until(|game, _| game.get(tank) == Some(Shield(4)));
    fs::remove_dir_all(&folder).unwrap();
    editing.play_until(|_, outcome| matches!(outcome, Err(Error::Io { .. })));
    fs::create_dir(&folder).unwrap();
    editing.save("tank.ron", TANK);
    editing.play_until_reported(r#"the file of "level" has gone"#);
    editing.save("tank.ron", &edited(TANK, "(3)", "(5)"));
    editing.play_until(|game, _| game.get(tank) == Some(Shield(5)));
}

#[test]
fn a_streaming_instance_gets_the_edit_when_it_is_complete() {
    let mut editing = Editing::new();
    let Game { engine, world, physics, library } = &mut editing.game;
    let mut stream = library.scene("tank").unwrap().stream(engine, world, physics).unwrap();
    editing.save("tank.ron", &edited(TANK, "(3)", "(4)"));
    editing.play_until(|_, outcome| outcome.unwrap());
    assert_eq!(editing.game.get(stream.root()), Some(Shield(3)));

    let Game { engine, world, physics, .. } = &mut editing.game;
    while !stream.advance(engine, world, physics, Budget::steps(1)).unwrap() {}
    editing.play_until(|_, outcome| outcome.unwrap());
    assert_eq!(editing.game.get(stream.root()), Some(Shield(4)));
}

#[test]
fn a_folder_that_is_not_there_is_refused() {
    assert!(matches!(
        Watcher::new("no such folder"),
        Err(Error::Io { kind: std::io::ErrorKind::NotFound, .. })
    ));
}
