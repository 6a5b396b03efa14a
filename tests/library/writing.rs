//! A living tree as a file again.

use ebbtide_scene::Format;

use crate::game::{Aim, Game, Gear, Health, LEVEL, Shield, find};

#[test]
fn a_file_comes_back_with_its_ids_its_order_and_its_differences() {
    let mut game = Game::new();
    let root = game.spawn("level").root();
    let [written, original] =
        [&game.write(root, Format::Json), LEVEL].map(|it| it.parse::<serde_json::Value>().unwrap());
    assert_eq!(written, original);
    for format in [Format::Ron, Format::Json] {
        let text = game.write(root, format);
        game.insert("level", &text);
        let again = game.spawn("level").root();
        assert_eq!(game.write(again, format), text);
    }
}

#[test]
fn one_change_to_the_game_changes_one_place() {
    let mut game = Game::new();
    let level = game.spawn("level");
    let [boss, hull, player] = find(&level, ["boss", "boss/hull", "player"]);
    let changes: [&dyn Fn(&mut Game); 3] = [
        &|game| game.world.get::<&mut Health>(boss).unwrap().now = 3,
        &|game| _ = game.add(hull, "sticker"),
        &|game| game.world.get::<&mut Aim>(player).unwrap().0 = boss,
    ];
    for (change, most_lines_lost) in changes.into_iter().zip([1, 0, 1]) {
        let before = game.write(level.root(), Format::Ron);
        change(&mut game);
        let after = game.write(level.root(), Format::Ron);
        let same = |(one, other): &(&str, &str)| one == other;
        let head = before.lines().zip(after.lines()).take_while(same).count();
        let tail = before.lines().rev().zip(after.lines().rev()).take_while(same).count();
        assert!(
            before != after && head + tail + most_lines_lost >= before.lines().count(),
            "{before}{after}"
        );
    }
}

#[test]
fn whatever_play_has_done_is_written() {
    for format in [Format::Ron, Format::Json] {
        let mut game = Game::new();
        let gear = r#"(entities: [(id: 1, components: {"Gear": (items: {1: (now: 1, max: 1), 2: (now: 2, max: 2)})})])"#;
        game.insert("chest", gear);
        let level = game.spawn("level");
        let [boss, guard, turret, flare, player] =
            find(&level, ["boss", "guard", "guard/turret", "guard/flare", "player"]);
        let chest = game.spawn("chest").root();
        game.engine.attach_dependency(&mut game.world, turret, chest).unwrap();
        game.world.get::<&mut Gear>(chest).unwrap().items.remove(&1);
        game.world.get::<&mut Gear>(chest).unwrap().tags.push("#player".into());
        game.world.insert_one(boss, Aim(chest)).unwrap();
        game.world.remove_one::<Shield>(guard).unwrap();
        game.engine.attach_before(&mut game.world, boss, turret).unwrap();
        game.engine
            .destroy_after(&game.world, player, std::time::Duration::from_millis(250))
            .unwrap();
        game.destroy(flare);
        game.add(player, "hat");

        let (text, len) = (game.write(level.root(), format), game.world.len());
        game.edit("level", &text);
        assert_eq!(
            game.world.len(),
            len,
            "what the game has attached is in the file now, and is not doubled"
        );
        let again = game.spawn("level").root();
        assert_eq!(game.describe(again), game.describe(level.root()), "{text}");
        assert_eq!([again, level.root()].map(|it| game.write(it, format)), [text.clone(), text]);
    }
}

#[test]
fn a_tree_that_the_game_has_built_becomes_a_prefab() {
    let mut game = Game::new();
    let (root, tank) = (game.engine.spawn(&mut game.world, ()), game.spawn("tank").root());
    game.engine.attach(&mut game.world, root, tank).unwrap();
    let text = game.write(root, Format::Json);
    let [root, tank] = [root, tank].map(|it| format!("e{}", it.id()));
    let entities =
        serde_json::json!([{"id": root}, {"id": tank, "parent": root, "prefab": "tank"}]);
    assert_eq!(text.parse::<serde_json::Value>().unwrap()["entities"], entities);
}

#[test]
fn a_nested_instance_is_written_as_a_variant_and_cannot_spoil_its_prefab() {
    let mut game = Game::new();
    let [boss] = find(&game.spawn("level"), ["boss"]);
    let text = game.write(boss, Format::Ron);
    game.insert("boss", &text);
    let again = game.spawn("boss").root();
    assert_eq!(game.describe(again), game.describe(boss));
    game.insert("tank", &text);
    assert!(game.reload().unwrap_err().to_string().contains("cycle: tank > tank"));
}
