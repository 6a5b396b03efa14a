//! Which living entity a row of a changed file stands for.

use ebbtide_scene::Format;

use crate::game::{Aim, Game, Shield, TANK, edited, find};

const ROW_OF_THREE: &str = r#"(entities: [
    (id: "row"),
    (parent: "row", components: {"Shield": (1)}),
    (parent: "row", components: {"Shield": (2)}),
    (parent: "row", components: {"Shield": (3)}),
])"#;

#[test]
fn a_new_row_of_a_variant_does_not_take_over_the_entity_of_its_base() {
    for (base, new_row) in
        [(TANK, r#"(id: "flare", parent: "top")"#), (ROW_OF_THREE, r#"(parent: "top")"#)]
    {
        let mut game = Game::without_files();
        game.insert("base", base);
        let variant = |row| format!(r#"(entities: [(id: "top", prefab: "base"), {row}])"#);
        game.insert("variant", &variant(""));
        let root = game.spawn("variant").root();
        let inherited = game.children(root);
        game.edit("variant", &variant(new_row));
        assert_eq!(game.children(root).split_last().unwrap().1, inherited);
        game.edit("variant", &variant(""));
        assert_eq!(game.children(root), inherited);
    }
}

#[test]
fn rows_without_ids_keep_their_entities_when_a_write_counts_them_anew() {
    for is_destroyed in [true, false] {
        let mut game = Game::without_files();
        game.insert("row", ROW_OF_THREE);
        let root = game.spawn("row").root();
        let first = game.children(root)[0];
        match is_destroyed {
            true => game.destroy(first),
            // That gives it an id.
            false => game.world.insert_one(root, Aim(first)).unwrap(),
        }
        let (children, text) = (game.children(root), game.write(root, Format::Ron));
        game.edit("row", &text);
        assert_eq!(game.children(root), children);
        assert_eq!(game.write(root, Format::Ron), text);
    }
}

#[test]
fn a_new_entity_does_not_get_the_id_of_one_that_the_file_has_lost() {
    let mut game = Game::without_files();
    let new = game.engine.spawn(&mut game.world, (Shield(1),));
    game.insert(
        "box",
        &format!(r#"(entities: [(id: "box"), (id: "e{}", parent: "box")])"#, new.id()),
    );
    let [root, other] = [(); 2].map(|()| game.spawn("box").root());
    let others_old = game.children(other)[0];
    game.destroy(game.children(root)[0]);
    game.engine.attach(&mut game.world, root, new).unwrap();
    game.edit("box", &game.write(root, Format::Ron));
    assert!(!game.world.contains(others_old));
    assert_eq!(game.children(root), [new]);
}

#[test]
fn a_part_that_has_outlived_its_instance_survives_being_written() {
    let mut game = Game::new();
    let level = game.spawn("level");
    let [guard, flare] = find(&level, ["guard", "guard/flare"]);
    game.engine.reparent(&mut game.world, level.root(), flare).unwrap();
    game.destroy(guard);
    let children = game.children(level.root());
    game.edit("level", &game.write(level.root(), Format::Ron));
    assert_eq!(game.children(level.root()), children);
}

#[test]
fn an_adopted_instance_gets_a_new_entity_of_its_own_file_once() {
    let mut game = Game::new();
    let [level, tank] = ["level", "tank"].map(|it| game.spawn(it).root());
    game.engine.attach(&mut game.world, level, tank).unwrap();
    game.insert("level", &game.write(level, Format::Ron));
    game.edit(
        "tank",
        &edited(TANK, r#"(id: "hull","#, r#"(id: "mast", parent: "tank"), (id: "hull","#),
    );
    let fresh = game.spawn("level").root();
    assert_eq!(game.describe(level), game.describe(fresh));
}

#[test]
fn writing_in_another_world_does_not_make_the_library_forget() {
    let (mut game, mut preview) = (Game::without_files(), Game::without_files());
    game.insert("row", ROW_OF_THREE);
    let root = game.spawn("row").root();
    game.add(root, "hat");
    let children = game.children(root);
    game.insert("row", &game.write(root, Format::Ron));

    let same_handle = preview.copy(&game.library.scene("row").unwrap()).root();
    assert_eq!(same_handle, root);
    game.library
        .write(&preview.engine, &preview.world, &preview.physics, root, Format::Ron)
        .unwrap();
    game.reload().unwrap();
    assert_eq!(game.children(root), children);
}

#[test]
fn a_file_cannot_speak_of_what_it_has_removed() {
    let hull = r#""hull": (removed: true)"#;
    for (said, cause) in [
        (
            format!(r#"overrides: {{{hull}, "turret": (timer: 1)}}"#),
            "an entity above it is removed",
        ),
        (
            format!(r#"overrides: {{{hull}}}, children: ["hull"]"#),
            r#"the entity "hull" is removed"#,
        ),
    ] {
        let mut game = Game::new();
        game.insert("wreck", &format!(r#"(entities: [(id: "wreck", prefab: "tank", {said})])"#));
        let message = game.library.check().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn listing_a_child_does_not_bring_back_what_an_inner_file_has_removed() {
    let mut game = Game::new();
    game.insert("later", r#"(entities: [(id: "later", prefab: "level", overrides: {"boss": (children: ["boss/flare"])})])"#);
    let message = game.library.check().unwrap_err().to_string();
    assert!(message.contains(r#"the entity "boss/flare" is removed"#), "{message}");
}

#[test]
fn an_instance_that_dies_with_a_part_of_another_leaves_no_new_entity_behind() {
    for holder in [0, 1] {
        let mut game = Game::without_files();
        game.insert("it", r#"(entities: [(id: "it"), (id: "old", parent: "it")])"#);
        let both = [(); 2].map(|()| game.spawn("it"));
        let [old] = find(&both[holder], ["old"]);
        game.engine.attach(&mut game.world, old, both[1 - holder].root()).unwrap();
        let len = game.world.len();
        game.edit("it", r#"(entities: [(id: "it"), (id: "new", parent: "it")])"#);
        assert_eq!(game.world.len(), len - 2);
    }
}
