//! What an instance inherits, and how it differs.

use ebbtide::Budget;
use ebbtide::hecs::Entity;
use ebbtide_scene::{Format, Library, Schema};

use crate::game::{Aim, Game, Gear, Health, Joint, Outline, Shield, Weapon, find};

#[test]
fn an_instance_says_only_what_differs() {
    let mut game = Game::new();
    let level = game.spawn("level");
    let [boss, turret, flag, player] = find(&level, ["boss", "boss/turret", "flag", "player"]);
    assert_eq!(
        (game.get(boss), game.get::<Shield>(boss)),
        (Some(Health { now: 10, max: 500 }), None)
    );
    assert_eq!([turret, player].map(|it| game.get(it)), [Some(Aim(player)), Some(Aim(turret))]);
    assert_eq!(game.children(turret), [flag]);
    assert_eq!(
        game.world.get::<&Joint>(turret).unwrap().ends,
        [turret, boss].map(|it| game.body(it))
    );

    let [guard, turret, flare] = find(&level, ["guard", "guard/turret", "guard/flare"]);
    assert_eq!((game.get(guard), game.get(turret)), (Some(Shield(3)), Some(Aim(flare))));
    assert_eq!(find(&level, ["hero", "boss/tank", "level"]), [player, boss, level.root()]);
    assert_eq!(
        ["boss/flare", "boss/hull/turret", "level/boss", "turret", ""].map(|it| level.find(it)),
        [None; 5]
    );
    assert_eq!(game.world.len(), 10);
}

#[test]
fn a_stream_gives_what_a_spawn_does() {
    let mut game = Game::new();
    let (whole, scene) = (game.spawn("level").root(), game.library.scene("level").unwrap());
    let Game { engine, world, physics, .. } = &mut game;
    let mut stream = scene.stream(engine, world, physics).unwrap();
    while !stream.advance(engine, world, physics, Budget::steps(1)).unwrap() {}
    game.sweep();
    assert_eq!(game.describe(stream.root()), game.describe(whole));
}

#[test]
fn the_outer_file_wins_through_a_variant() {
    let mut game = Game::new();
    let heavy = r#"(entities: [
        (id: "heavy", prefab: "tank", components: {"Health": (now: 50, max: 50)}, overrides: {"flare": (removed: true)}),
        (id: 7, parent: "turret", components: {"Shield": (1)}),
    ])"#;
    game.insert("heavy", heavy);
    let outer = r#"(entities: [(id: 0), (id: "a", parent: 0, prefab: "heavy", components: {"Health": (now: 7)},
        overrides: {7: (components: {"Shield": (2)}), "heavy/hull": (timer: 2)})])"#;
    game.insert("outer", outer);
    let outer = game.spawn("outer");
    let [a, turret, plate] = find(&outer, ["a", "a/turret", "a/7"]);
    assert_eq!((game.get(a), game.get(plate)), (Some(Health { now: 7, max: 50 }), Some(Shield(2))));
    assert_eq!(
        (game.get(turret), game.children(turret)),
        (Some(Aim(Entity::DANGLING)), vec![plate])
    );
    assert_eq!((outer.by_id(0), outer.find("a/heavy/turret")), (Some(outer.root()), Some(turret)));
}

#[test]
fn structs_and_maps_merge_and_all_else_replaces() {
    let mut game = Game::without_files();
    let base = r#"(entities: [(components: {"Gear": (
        items: {1: (now: 1, max: 1), 2: (now: 2, max: 2)}, tags: ["a", "b"], spare: Some((now: 3, max: 3)),
        weapon: Gun(range: 9), shape: (type: "Circle", radius: 4),
    )})])"#;
    game.insert("base", base);
    let patch = r##"{"entities": [{"prefab": "base", "components": {"Gear": {
        "items": {"2": {"max": 20}, "5": {"now": 5, "max": 5}}, "tags": ["#c"], "spare": {"now": 30},
        "weapon": {"Bow": {"pull": 1}}, "outline": {"type": "Square", "side": 8}
    }}}]}"##;
    game.insert("variant", patch);
    let health = |now, max| Health { now, max };
    let expected = Gear {
        items: [(1, health(1, 1)), (2, health(2, 20)), (5, health(5, 5))].into(),
        tags: vec!["#c".into()],
        spare: Some(health(30, 3)),
        weapon: Some(Weapon::Bow { pull: 1 }),
        outline: Some(Outline::Square { side: 8 }),
    };
    let root = game.spawn("variant").root();
    assert_eq!(game.get(root), Some(expected));

    game.insert(
        "variant",
        r#"(entities: [(prefab: "base", without: ["Gear"], components: {"Gear": ()})])"#,
    );
    let root = game.spawn("variant").root();
    assert_eq!(game.get(root), Some(Gear::default()));
}

#[test]
fn a_file_in_any_format_or_version_is_a_prefab() {
    let mut game = Game::new();
    let original = game.spawn("level").root();
    let scene = game.capture(original);
    let own = [Format::Ron, Format::Json, Format::Binary].map(|it| scene.to_bytes(it).unwrap());
    for bytes in own.into_iter().chain([serde_json::to_vec(&scene).unwrap()]) {
        game.library.insert("flat", &bytes).unwrap();
        game.insert("outer", r#"(entities: [(prefab: "flat")])"#);
        let copy = game.spawn("outer").root();
        assert_eq!(game.describe(copy), game.describe(original));
    }
}

#[test]
fn old_and_unknown_components_are_inherited_too() {
    let mut schema = Schema::new();
    schema.keep_unknown();
    schema
        .add::<Health>()
        .saved_as("Health")
        .migrate_from("Life", |&max: &u32| Health { now: max, max });
    let mut library = Library::new(schema);
    let base =
        r##"(entities: [(id: 1, components: {"Life": 4, "Mod": (a: 1, b: "#1"), "Other": 2})])"##;
    library.insert("base", base.as_bytes()).unwrap();
    let outer = r#"(entities: [(id: "top"), (parent: "top", prefab: "base", without: ["Other"],
        components: {"Health": (now: 1), "Mod": (a: 2)})])"#;
    library.insert("outer", outer.as_bytes()).unwrap();
    let text =
        String::from_utf8(library.scene("outer").unwrap().to_bytes(Format::Ron).unwrap()).unwrap();
    let expected = [r#""Health": (now: 1, max: 4)"#, r##""Mod": (a: 2, b: "#1")"##, "Other"];
    assert_eq!(expected.map(|it| text.contains(it)), [true, true, false], "{text}");
}

#[test]
fn a_path_needs_with_entities_also_after_a_migration() {
    let mut schema = Schema::new();
    schema.add::<Aim>().saved_as("Aim").migrate_from("Target", |&it: &Entity| Aim(it));
    for name in ["Aim", "Target"] {
        let file = format!(r##"(entities: [(id: 0, components: {{"{name}": "#0"}})])"##);
        assert!(
            schema.from_bytes(file.as_bytes()).unwrap_err().to_string().contains("with_entities")
        );
    }
}

#[test]
fn a_prefab_is_resolved_once_and_on_any_thread() {
    let game = Game::new();
    let library = &game.library;
    std::thread::scope(|scope| _ = scope.spawn(|| library.scene("level").unwrap()));
    let heap = allocation_counter::measure(|| {
        assert_eq!(library.scene("level").unwrap().entity_count(), 10)
    });
    assert_eq!(heap.count_total, 0);
}
