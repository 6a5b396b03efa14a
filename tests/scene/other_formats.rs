//! `Serialize` and `read`, with formats that a game brings.

use std::io::{self, Read};

use ebbtide_scene::Format;
use serde_json::json;

use crate::game::Game;
use crate::saves::{Saved, assert_refused, json_with, root_value, scene_of, schema_of};

#[test]
fn serialize_writes_version_1_of_a_scene_from_any_file() {
    let typed = r##"(version: 2, entities: [
        (id: "ship", components: {"Targets": ["#gun", "#"]}), (id: "gun", parent: "ship"),
    ])"##;
    let scene = Game::new().schema.from_bytes(typed.as_bytes()).unwrap();
    let ship = json!({"id": 0, "components": {"Targets": [1_u64 << 32 | 1, u64::MAX]}});
    let file = json!({"version": 1, "entities": [ship, {"id": 1, "parent": 0}]});
    assert_eq!(serde_json::to_value(&scene).unwrap(), file);
}

#[test]
fn read_takes_json_of_version_2() {
    let (mut original, mut game) = (Game::new(), Game::new());
    let [ship, ..] = original.ship();
    let [world, tree] = [original.capture(), original.prefab(ship)].map(|scene| {
        let file = scene.unwrap().to_bytes(Format::Json).unwrap();
        game.schema.read(&mut serde_json::Deserializer::from_slice(&file)).unwrap()
    });
    game.restore(&world).unwrap();
    for root in [ship, game.spawn(&tree).unwrap().root()] {
        assert_eq!(game.describe(root), original.describe(ship));
    }
}

#[test]
fn a_later_version_is_named_wherever_its_key_stands() {
    let schema = schema_of::<u8>();
    for later in [
        json!({"version": 3, "entities": [{"colour": 1}]}),
        json!({"version": 3, "entities": [{"components": {"It": "new"}}, {}]}),
        json!({"version": 3, "assets": [], "entities": [{}], "zones": []}),
    ] {
        assert_refused(schema.from_bytes(later.to_string().as_bytes()), &["format version 3"]);
        assert_refused(schema.read(&later), &["format version 3"]);
        assert_refused(schema.read(later), &["format version 3"]);
    }
}

#[test]
fn toml_holds_a_component_or_refuses_it() {
    fn through_toml<T: Saved>(value: T) -> T {
        let file = toml::to_string(&scene_of(value)).unwrap();
        root_value(&schema_of::<T>().read(toml::Deserializer::parse(&file).unwrap()).unwrap())
    }
    assert_eq!(through_toml(Some(5_u8)), Some(5));
    assert_eq!(through_toml(1_u8..4), 1..4);
    assert_eq!(through_toml(vec![Ok(1_u8), Err('x')]), [Ok(1), Err('x')]);
    let none = scene_of(None::<u8>);
    assert_refused(toml::to_string(&none), &["\"It\"", "entity 0v1"]);
    assert_refused(toml::Table::try_from(&none), &["\"It\"", "entity 0v1"]);
}

#[test]
fn an_error_of_the_reader_stays_one_and_bad_data_does_not_become_one() {
    struct Unplugged;

    impl Read for Unplugged {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::TimedOut.into())
        }
    }
    type Nested = Vec<Option<Result<(u8, String), std::collections::BTreeMap<u8, f32>>>>;
    let schema = schema_of::<Nested>();
    let read = |bytes: &[u8]| {
        schema.read(&mut serde_json::Deserializer::from_reader(bytes.chain(Unplugged)))
    };
    let file = json_with(r#"[null, {"Ok": [1, "one"]}, {"Err": {"2": 0.5}}]"#);
    for len in 0..file.len() {
        let error = read(&file.as_bytes()[..len]).unwrap_err();
        assert!(error.is_io(), "{error} after {}", &file[..len]);
        assert_eq!(error.io_error_kind(), Some(io::ErrorKind::TimedOut));
    }
    for bad in [r#"[{"Ok": [300, ""]}]"#, r#"[{"Fine": 1}]"#, r#"[{"Ok": [1]}]"#, "7"] {
        let error = read(json_with(bad).as_bytes()).unwrap_err();
        assert!(error.is_data() && error.to_string().contains("\"It\""), "{error}");
    }
}
