//! Files in tests/data, each written by the first release that could. Never change them.

use std::collections::BTreeMap;
use std::ffi::CString;

use ebbtide::Name;
use ebbtide::hecs::Entity;
use serde::{Deserialize, Serialize};

use crate::game::Game;
use crate::saves::{root_value, schema_of};

fn path_of(name: &str) -> String {
    format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn the_trees_and_worlds_of_each_version_open_whole() {
    let mut original = Game::new();
    let [ship, turret, ..] = original.ship();
    original.world.insert_one(turret, Name::new("gun")).unwrap();
    let handle = |generation: u64, id: u64| Entity::from_bits(generation << 32 | id).unwrap();
    for ending in ["v1.ron", "v1.json", "v2.ron", "v2.json", "v2.bin"] {
        let mut game = Game::new();
        let [tree, world] = ["tree", "world"]
            .map(|kind| game.schema.load(path_of(&format!("{kind}-{ending}"))).unwrap());
        let copy = game.spawn(&tree).unwrap();
        assert_eq!(game.describe(copy.root()), original.describe(ship));
        assert_eq!(game.world.get::<&Name>(copy.by_id(1).unwrap()).unwrap().as_str(), "gun");

        game.restore(&world).unwrap();
        assert_eq!(game.describe(handle(1, 0)), original.describe(ship));
        assert_eq!(*game.world.get::<&String>(handle(1, 8)).unwrap(), "plain");
        assert_eq!((game.world.spawn(()), game.swept()), (handle(2, 6), "doomed ~doomed".into()));
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Variant {
    Unit,
    Newtype(u8),
    Tuple(i8, bool),
    Struct { field: char },
}

/// It has what each format writes in a way of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Values {
    integers: (u64, i64, u128, i128),
    floats: (f32, f64),
    texts: [String; 3],
    bytes: CString,
    options: [Option<u8>; 2],
    variants: [Variant; 4],
    keys: BTreeMap<i8, ()>,
    beyond_json: Option<(Option<Option<u8>>, f32, ByPairs)>,
}

type ByPairs = BTreeMap<(u8, u8), u8>;

fn values(is_json: bool) -> Values {
    Values {
        integers: (u64::MAX, i64::MIN, u128::MAX, i128::MIN),
        floats: (0.1, 5e-324),
        texts: ["#0", "#f80", "\"é\"\\\n\0"].map(String::from),
        bytes: c"a\xFF".into(),
        options: [None, Some(1)],
        variants: [
            Variant::Unit,
            Variant::Newtype(1),
            Variant::Tuple(-1, true),
            Variant::Struct { field: '\'' },
        ],
        keys: [(-1, ())].into(),
        beyond_json: (!is_json).then(|| (Some(None), f32::INFINITY, [((1, 2), 3)].into())),
    }
}

#[test]
fn each_kind_of_value_of_version_2_is_read() {
    for ending in ["ron", "json", "bin"] {
        let scene = schema_of::<Values>().load(path_of(&format!("values-v2.{ending}"))).unwrap();
        assert_eq!(root_value::<Values>(&scene), values(ending == "json"));
    }
}
