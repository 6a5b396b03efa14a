//! An instance remembers its prefab.

use ebbtide_scene::Format;

use crate::common::{FORMATS, read_scene, write_scene};
use crate::game::{Game, Health, LEVEL, Shield, TANK, edited, find};

#[test]
fn through_copies_checkpoints_and_saves() {
    let mut game = Game::new();
    let level = game.spawn("level");
    let [guard] = find(&level, ["guard"]);
    let copy = game.copy(&game.capture(level.root())).get(guard).unwrap();
    let schema = game.library.schema().clone();
    let checkpoint = schema.capture(&game.engine, &game.world, &game.physics).unwrap();
    let own = [Format::Ron, Format::Json, Format::Binary]
        .map(|it| schema.from_bytes(&checkpoint.to_bytes(it).unwrap()).unwrap());
    let brought = FORMATS.map(|it| read_scene(it, &schema, &write_scene(it, &checkpoint)).unwrap());
    game.insert("tank", &edited(TANK, "(3)", "(4)"));
    for scene in own.into_iter().chain(brought).chain([checkpoint]) {
        scene.restore(&mut game.engine, &mut game.world, &mut game.physics).unwrap();
        assert_eq!(game.get(guard), Some(Shield(3)));
        game.reload().unwrap();
        assert_eq!([guard, copy].map(|it| game.get(it)), [Some(Shield(4)), Some(Shield(4))]);
    }
}

#[test]
fn a_nested_one_on_its_own_is_an_instance_of_its_own_prefab() {
    let mut game = Game::new();
    let level = game.spawn("level");
    let [boss, guard, flare] = find(&level, ["boss", "guard", "guard/flare"]);
    let [copy, part] = [boss, flare].map(|it| game.copy(&game.capture(it)).root());
    game.edit("level", &edited(LEVEL, "500", "600"));
    assert_eq!([boss, copy].map(|it| game.get::<Health>(it).unwrap().max), [600, 500]);

    game.engine.detach(&mut game.world, guard).unwrap();
    game.destroy(level.root());
    game.edit("tank", &edited(&edited(TANK, "now: 10", "now: 9"), "now: 1,", "now: 0,"));
    assert_eq!(
        [copy, guard, flare, part].map(|it| game.get::<Health>(it).unwrap().now),
        [9, 9, 0, 1]
    );
}

#[test]
fn one_from_an_older_save_gets_the_edits_that_this_library_has_seen() {
    let mut earlier = Game::new();
    let tank = earlier.spawn("tank").root();
    let save = earlier
        .library
        .schema()
        .capture(&earlier.engine, &earlier.world, &earlier.physics)
        .unwrap();

    let (mut game, updated) = (Game::new(), edited(TANK, "(3)", "(4)"));
    game.library = ebbtide_scene::Library::new(game.library.schema().clone());
    game.insert("tank", &updated);
    let save = game.library.schema().from_bytes(&save.to_bytes(Format::Binary).unwrap()).unwrap();
    save.restore(&mut game.engine, &mut game.world, &mut game.physics).unwrap();
    game.edit("tank", &edited(&updated, "max: 10", "max: 20"));
    assert_eq!(
        (game.get(tank), game.get(tank)),
        (Some(Shield(3)), Some(Health { now: 10, max: 20 }))
    );
}

#[test]
fn those_that_are_transferred_from_worlds_of_their_own_stay_apart() {
    let mut game = Game::new();
    let roots = [(); 3].map(|()| {
        let mut own = Game::new();
        let root = own.spawn("tank").root();
        let moved = own.engine.transfer(&mut own.world, root, &mut game.engine, &mut game.world);
        moved.unwrap().get(root).unwrap()
    });
    game.insert("tank", &edited(TANK, "now: 1,", "now: 0,"));
    game.reload().unwrap();
    assert_eq!(
        roots.map(|it| game.get(game.children(it)[1])),
        [(); 3].map(|()| Some(Health { now: 0, max: 1 }))
    );
}

#[test]
fn an_entity_is_found_by_the_path_that_it_has_now() {
    let mut game = Game::new();
    let [level, other] = ["level", "level"].map(|it| game.spawn(it));
    let [guard, hull, flare] = find(&level, ["guard", "guard/hull", "guard/flare"]);
    game.edit(
        "tank",
        &edited(
            TANK,
            r#"(id: "hull","#,
            r#"(id: "new", parent: "body"), (id: "body", was: ["hull"],"#,
        ),
    );
    game.destroy(flare);
    let at = |root, path| game.library.find(&game.engine, &game.world, root, path);
    let new = game.children(hull)[0];
    assert_eq!(
        ["guard/new", "guard/body", "guard/hull"].map(|it| at(level.root(), it)),
        [new, hull, hull].map(Some)
    );
    assert_eq!(
        ["new", "tank", "flare", "guard"].map(|it| at(guard, it)),
        [Some(new), Some(guard), None, None]
    );
    assert_eq!(
        (at(other.root(), "guard/flare"), at(hull, "new")),
        (other.find("guard/flare"), None)
    );
}

#[test]
fn one_from_an_older_save_catches_up_if_the_library_has_had_its_files() {
    let mut earlier = Game::new();
    let root = earlier.spawn("level").root();
    let save = earlier.capture(root).to_bytes(Format::Binary).unwrap();

    let mut game = Game::without_files();
    for tank in [
        edited(TANK, "100", "1"),
        TANK.into(),
        edited(TANK, r#"(id: "hull""#, r#"(parent: "tank"), (id: "hull""#),
    ] {
        game.insert("level", LEVEL);
        game.insert("tank", &tank);
        game.library.check().unwrap();
    }
    let loaded = game.copy(&game.library.schema().from_bytes(&save).unwrap()).root();
    game.reload().unwrap();
    let fresh = game.spawn("level").root();
    assert_eq!((game.describe(loaded), game.world.len()), (game.describe(fresh), 24));
}
