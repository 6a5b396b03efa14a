//! Prefabs, and the values of components.

use ebbtide::hecs::Entity;
use ebbtide_explorer::Explorer;
use ebbtide_scene::{Library, Schema};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Value, json};

use crate::rig::{Rig, column};

#[derive(Clone, Serialize, Deserialize)]
struct Aim {
    at: Entity,
    spread: f32,
}

#[derive(Clone, Deserialize)]
struct Faulty(bool);

impl Serialize for Faulty {
    fn serialize<S: Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            true => std::panic::resume_unwind(Box::new(())),
            false => Err(serde::ser::Error::custom("not now")),
        }
    }
}

fn rig_with(schema: &Schema) -> Rig {
    let mut rig = Rig::new();
    rig.explorer = Explorer::start(0).unwrap().with_schema(schema);
    rig
}

#[test]
fn values_are_ron_and_what_has_none_is_named_or_counted() {
    let mut schema = Schema::new();
    schema.add::<Aim>().saved_as("Aim");
    schema.add::<u8>();
    schema.add_resource(|it: &u16, _| *it, |it, _, _| *it).saved_as("Body");
    let mut rig = rig_with(&schema);
    let [turret, chest] = ["turret", "chest"].map(|it| rig.spawn(None, it));
    rig.world
        .insert(turret, (Aim { at: chest, spread: f32::NAN }, 1_u8, 2_u16, true, 'x'))
        .unwrap();

    let components = &rig.entity(turret)["scene"]["components"];
    assert_eq!(column(&components["listed"], "/type_name"), ["explorer::scenes::Aim", "u16", "u8"]);
    let aim = json!(format!("(\n  at: {},\n  spread: NaN,\n)", chest.to_bits()));
    assert_eq!(column(&components["listed"], "/value"), [&aim, &Value::Null, &Value::Null]);
    assert_eq!(column(&components["listed"][0]["references"], "/name"), ["chest"]);
    assert_eq!(components["unlisted"], 2);
}

#[test]
fn a_long_value_is_cut_and_one_that_fails_or_panics_does_not_end_the_game() {
    let mut schema = Schema::new();
    schema.add::<Faulty>().saved_as("Faulty");
    schema.add::<Vec<u32>>().saved_as("Tiles");
    let mut rig = rig_with(&schema);
    for (panics, words) in [(false, "not now"), (true, "its Serialize panicked")] {
        let entity = rig.engine.spawn(&mut rig.world, (vec![7_u32; 1_000_000], Faulty(panics)));
        let listed = &rig.entity(entity)["scene"]["components"]["listed"];
        let tiles = listed[0]["value"].as_str().unwrap();
        assert!(tiles.starts_with("[7, 7") && tiles.ends_with('…') && tiles.len() < 1010);
        assert_eq!(listed[1]["error"], words);
        assert!(rig.world.get::<&mut Faulty>(entity).is_ok());
    }
}

#[test]
fn an_entity_of_a_nested_instance_has_the_innermost_prefab() {
    let mut library = Library::new(Schema::new());
    let tank = r#"(version: 2, entities: [(id: "tank"), (id: "turret", parent: "tank")])"#;
    let level =
        r#"(version: 2, entities: [(id: "level"), (id: "boss", parent: "level", prefab: "tank")])"#;
    library.insert("tank", tank.as_bytes()).unwrap();
    library.insert("level", level.as_bytes()).unwrap();
    let mut rig = Rig::new();
    let level =
        library.scene("level").unwrap().spawn(&mut rig.engine, &mut rig.world, &mut ()).unwrap();
    let [boss, turret] = ["boss", "boss/turret"].map(|it| level.find(it).unwrap());
    let extra = rig.spawn(Some(turret), "attached by the game");

    let root = json!({"handle": format!("{boss:?}"), "name": ""});
    assert_eq!(
        rig.entity(turret)["scene"]["prefab"],
        json!({"name": "tank", "root": root, "path": "boss/turret"})
    );
    assert_eq!(rig.entity(extra)["scene"], json!({"prefab": null, "components": null}));
}
