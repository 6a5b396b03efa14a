//! Scenes in JSON, RON and postcard.

use std::fs;
use std::time::Duration;

use allocation_counter::measure;
use ebbtide::Name;
use ebbtide::hecs::{Entity, World};
use ebbtide_scene::{Error, Scene, Schema};
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use crate::common::{FORMATS, read_scene, through_file, write_scene};
use crate::game::{Game, Physics, Targets};

/// Written by the first release that could. Never change them.
fn fixture(kind: &str, format: &str) -> Vec<u8> {
    fs::read(format!("{}/tests/data/{kind}-v1.{format}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn read_json(game: &Game, file: &Value) -> Result<Scene<Physics>, String> {
    read_scene("json", &game.schema, file.to_string().as_bytes())
}

#[test]
fn the_files_of_version_1_open_whole() {
    let mut original = Game::new();
    let [ship, turret, ..] = original.ship();
    original.world.insert_one(turret, Name::new("gun")).unwrap();
    let handle = |generation: u64, id: u64| Entity::from_bits(generation << 32 | id).unwrap();
    for format in FORMATS {
        let mut game = Game::new();
        let [tree, world] = ["tree", "world"]
            .map(|kind| read_scene(format, &game.schema, &fixture(kind, format)).unwrap());
        let copy = game.spawn(&tree).unwrap();
        assert_eq!(game.describe(copy.root()), original.describe(ship));
        assert_eq!(game.world.get::<&Name>(copy.by_id(1).unwrap()).unwrap().as_str(), "gun");

        game.restore(&world).unwrap();
        assert_eq!(game.describe(handle(1, 0)), original.describe(ship));
        assert_eq!(*game.world.get::<&String>(handle(1, 8)).unwrap(), "plain");
        assert_eq!((game.world.spawn(()), game.swept()), (handle(2, 6), "doomed ~doomed".into()));
    }
}

#[test]
fn a_tree_is_a_flat_list_that_says_no_more_than_it_has_to() {
    let mut game = Game::new();
    let (root, outside) = (game.engine.spawn(&mut game.world, ()), game.world.spawn(()));
    let child = game.add(Some(root), "a \"child\"\n");
    game.aim(child, &[root, outside]);
    game.engine.destroy_after(&game.world, child, Duration::from_millis(1500)).unwrap();
    let child = json!({
        "id": 1, "parent": 0, "timer": 1.5, "destructors": ["first"], "finalizers": ["last"],
        "components": {"String": "a \"child\"\n", "Targets": [1_u64 << 32, u64::MAX]},
    });
    let file = serde_json::to_value(game.prefab(root).unwrap()).unwrap();
    assert_eq!(file, json!({"version": 1, "entities": [{"id": 0}, child]}));
}

#[test]
fn a_file_that_is_written_by_hand_needs_few_ids_and_no_order() {
    let text = r#"Scene(entities: [
        (parent: 20, components: {"String": "barrel", "Targets": ([0x1_0000_0014, 0x1_0000_0063])}),
        (id: 20, parent: Some(7), timer: 2, components: {"Body": 5}),
        Entity(id: 7, parent: None), // the root
    ])"#;
    let mut game = Game::new();
    let scene = read_scene("ron", &game.schema, text.as_bytes()).unwrap();
    for scene in [through_file(0, &game.schema, &scene), scene] {
        let copy = game.spawn(&scene).unwrap();
        let [root, turret, barrel] = game.subtree(copy.root())[..] else { panic!() };
        assert_eq!([7, 20, 0].map(|id| copy.by_id(id)), [Some(root), Some(turret), None]);
        assert_eq!(game.targets(barrel), [turret, Entity::DANGLING]);
        assert_eq!(copy.get(Entity::from_bits(1 << 32 | 7).unwrap()), None);
        assert_eq!(game.engine.time_left(&game.world, turret), Ok(Some(Duration::from_secs(2))));
    }
}

#[test]
fn files_outlive_the_order_of_a_schema_and_the_names_of_its_components() {
    let mut game = Game::new();
    let [ship, ..] = game.ship();
    let mut later = Schema::<Physics>::default();
    later.add::<Targets>().saved_as("Aim").saved_as("Targets");
    later.add::<String>().saved_as("String");
    for (format, scene) in
        FORMATS.into_iter().flat_map(|it| [(it, game.prefab(ship)), (it, game.capture())])
    {
        let (file, mut later) = (write_scene(format, &scene.unwrap()), later.clone());
        let refusal = read_scene(format, &later, &file).unwrap_err();
        // postcard drops the text of errors.
        assert!(
            format == "postcard" || refusal.contains(r#"the component "Body", which"#),
            "{refusal}"
        );
        match format {
            "postcard" => later.pass_over::<u32>("Body"),
            _ => later.pass_over::<IgnoredAny>("Body"),
        }
        let again = serde_json::to_string(&read_scene(format, &later, &file).unwrap()).unwrap();
        assert_eq!(
            ["\"Aim\":", "Targets", "Body", "\"String\":"].map(|it| again.matches(it).count()),
            [2, 0, 0, 6]
        );
    }
}

#[test]
fn a_component_needs_a_name_of_its_own_to_be_written() {
    let mut game = Game::new();
    let [ship, _, barrel, _] = game.ship();
    game.schema.add::<u8>();
    game.world.insert_one(barrel, 1_u8).unwrap();
    for scene in [game.prefab(ship), game.capture()] {
        let refusal = serde_json::to_string(&scene.unwrap()).unwrap_err().to_string();
        assert!(
            refusal.contains(&format!("entity {barrel:?} has a `u8`, which has no saved name")),
            "{refusal}"
        );
    }
    game.schema.add::<u8>().saved_as("Body");
    assert_eq!(game.capture().unwrap_err(), Error::NameTaken("Body".into()));
    assert!(read_json(&game, &json!({"entities": [{}]})).unwrap_err().contains("two components"));
}

#[test]
fn a_tree_that_makes_no_sense_is_refused_with_the_cause() {
    let cases = [
        (json!([]), "needs one entity that has no parent"),
        (json!([{}, {}]), "a tree has one root"),
        (json!([{"id": 1}, {"id": 1, "parent": 1}]), "two entities have the id 1"),
        (json!([{}, {"parent": 9}]), "has the parent 9, and no entity"),
        (json!([{}, {"parent": "ship"}]), "a parent has to be the id"),
        (json!([{}, {"id": 1, "parent": 2}, {"id": 2, "parent": 1}]), "form a cycle"),
        (json!([{"id": 8_294_967_296_u64}]), "too large"),
        (json!([{"dependency": true}]), "a dependency of no parent"),
        (json!([{"timer": -1}]), "a timer of -1 seconds"),
        (
            json!([{"destructors": ["first"], "finalizers": ["first"]}]),
            "the callback \"first\" twice",
        ),
        (json!([{"component": {}}]), "unknown field `component`"),
        (json!([{"components": {"Bodie": 1}}]), "It knows [\"Body\", "),
        (json!([{"components": {"Targets": [2]}}]), "the id n is the number 4294967296 + n"),
        (
            json!([{"components": {"Body": "heavy"}}]),
            "in the \"Body\" of entity number 1 of the list: invalid type",
        ),
    ];
    let game = Game::new();
    for (entities, cause) in cases {
        let refusal = read_json(&game, &json!({"entities": entities})).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
    }
    for (text, cause) in [
        (r#"{"version": 3, "entities": "new"}"#, "format version 3, and this release"),
        (r#"{"entities": [{}], "entities": []}"#, "duplicate field `entities`"),
        (
            r#"{"entities": [{"components": {"Body": 1, "Body": 2}}]}"#,
            "the component \"Body\" twice",
        ),
    ] {
        let refusal = read_scene("json", &game.schema, text.as_bytes()).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_world_that_makes_no_sense_is_refused_in_little_memory() {
    let cases = [
        ("/entities/0/id", json!(8_294_967_296_u64), "too large"),
        ("/world/free/0", json!(u64::MAX), "too large"),
        ("/world/free/0", json!(1_u64 << 32), "occurs twice"),
        ("/entities/0/id", json!(3), "its id is no handle"),
        ("/entities/1", json!({"id": 1_u64 << 32 | 50}), "is in the snapshot but not in the world"),
        (
            "/entities/0",
            json!({"id": 1_u64 << 32 | 50, "timer": 1}),
            "more than an id and components",
        ),
        ("/world/engine/contents/registrations", json!(1), "it has been edited"),
    ];
    let game = Game::new();
    for (place, value, cause) in cases {
        let mut file: Value = serde_json::from_slice(&fixture("world", "json")).unwrap();
        *file.pointer_mut(place).unwrap() = value;
        let heap = measure(|| {
            let refusal = read_json(&game, &file).unwrap_err();
            assert!(refusal.contains(cause), "{refusal}");
        });
        assert!(heap.bytes_max < 200_000);
    }
}

#[test]
fn a_world_that_could_not_be_read_is_not_written() {
    let mut world = World::new();
    world.set_freelist(&[Entity::from_bits(1 << 32 | 100_000).unwrap()]);
    let scene = Schema::new().capture(&ebbtide::Engine::new(), &world, &()).unwrap();
    assert!(serde_json::to_string(&scene).unwrap_err().to_string().contains("too large"));
}

#[test]
fn every_cut_is_refused_and_no_flipped_bit_gets_half_way() {
    for (kind, format) in
        ["tree", "world"].into_iter().flat_map(|kind| FORMATS.map(|it| (kind, it)))
    {
        let (mut game, file) = (Game::new(), fixture(kind, format));
        let stride = file.len() / 200 + 1;
        assert!(
            (0..file.len()).step_by(stride).all(|len| read_scene(
                format,
                &game.schema,
                &file[..len]
            )
            .is_err())
        );
        for bit in (0..file.len() * 8).step_by(2 * stride + 1) {
            let mut file = file.clone();
            file[bit / 8] ^= 1 << (bit % 8);
            let Ok(scene) = read_scene(format, &game.schema, &file) else { continue };
            let before = game.physics.bodies.len();
            match if kind == "tree" { game.spawn(&scene).map(drop) } else { game.restore(&scene) } {
                Ok(()) => assert_eq!(game.engine.audit(&game.world), []),
                Err(_) => assert_eq!(game.physics.bodies.len(), before),
            }
        }
    }
}
