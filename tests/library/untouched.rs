//! What a reload leaves alone, right beside what it changes.

use std::collections::HashSet;

use ebbtide::hecs::Entity;
use ebbtide::{Destructors, SharedDestructor};
use ebbtide_scene::{Error, Format, Library};
use serde::{Deserialize, Serialize};

use crate::game::{Aim, Game, TANK, edited, find};

#[derive(Clone, Serialize, Deserialize)]
struct Squad(HashSet<Entity>);

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "type")]
enum Mood {
    Idle,
    Patrol { pace: u32, range: u32 },
    Flee { pace: u32, fear: u32 },
}

#[derive(Clone, Serialize, Deserialize)]
struct Mind {
    wit: u32,
    mood: Mood,
}

fn game_with(text: &str) -> Game {
    let mut game = Game::without_files();
    let mut schema = game.library.schema().clone();
    schema.add::<Mind>().saved_as("Mind");
    schema.add::<Squad>().saved_as("Squad").with_entities(|squad, visit| {
        let mut all = Vec::from_iter(squad.0.drain());
        all.iter_mut().for_each(visit);
        squad.0.extend(all);
    });
    schema.keep_unknown();
    game.library = Library::new(schema);
    game.insert("it", text);
    game
}

#[test]
fn a_tagged_enum_that_does_not_fit_the_edit_is_replaced_alone() {
    let text = r#"(entities: [(components: {"Mind": (wit: 1, mood: (type: "Patrol", pace: 1, range: 2))})])"#;
    let mut game = game_with(text);
    let root = game.spawn("it").root();
    game.world.insert_one(root, Mind { wit: 9, mood: Mood::Idle }).unwrap();
    game.edit("it", &edited(text, r#""Patrol", pace: 1, range"#, r#""Flee", pace: 1, fear"#));
    let mind = game.get::<Mind>(root).unwrap();
    assert!(matches!(mind, Mind { wit: 9, mood: Mood::Flee { pace: 1, fear: 2 } }));
}

#[test]
fn a_set_of_references_has_not_changed_with_the_order_of_rows() {
    let text = |rows| {
        format!(r##"(entities: [(id: 0, components: {{"Squad": (["#a", "#b"])}}), {rows}])"##)
    };
    let mut game = game_with(&text(r#"(id: "a", parent: 0), (id: "b", parent: 0)"#));
    let root = game.spawn("it").root();
    game.world.insert_one(root, Squad([root].into())).unwrap();
    game.edit("it", &text(r#"(id: "b", parent: 0), (id: "a", parent: 0)"#));
    assert_eq!(game.get::<Squad>(root).unwrap().0, [root].into());
}

#[test]
fn the_reference_of_an_unknown_component_stays_one() {
    let text = r##"(entities: [(id: "it", components: {"Leash": (to: "#dog", length: 1)}), (id: "dog", parent: "it")])"##;
    let mut game = game_with(text);
    let root = game.spawn("it").root();
    game.edit("it", &edited(text, "length: 1", "length: 2"));
    let written = game.write(root, Format::Ron);
    assert!(written.contains(r##"(to: "#dog", length: 2)"##), "{written}");
}

#[test]
fn a_reference_from_one_destroyed_entity_to_another_has_changed() {
    let text = r##"(entities: [(id: 0, components: {"Aim": ("#a")}), (id: "a", parent: 0), (id: "b", parent: 0)])"##;
    let mut game = game_with(text);
    let root = game.spawn("it").root();
    game.children(root).into_iter().for_each(|it| game.destroy(it));
    game.world.insert_one(root, Aim(root)).unwrap();
    game.edit("it", &edited(text, "#a", "#b"));
    assert_eq!(game.get(root), Some(Aim(Entity::DANGLING)));
}

#[test]
fn a_resource_that_is_already_as_the_file_says_is_not_made_again() {
    let mut game = game_with(TANK);
    let root = game.spawn("it").root();
    let body = game.body(root);
    game.physics.masses[body] = Some(70);
    game.edit("it", &game.write(root, Format::Ron));
    assert_eq!(game.body(root), body);
}

#[test]
fn a_joint_that_cannot_follow_its_body_fails_the_reload_unless_its_other_end_is_dead() {
    let mut game = game_with(TANK);
    let tank = game.spawn("it");
    let [turret] = find(&tank, ["turret"]);
    let body = game.body(tank.root());
    game.insert("it", &edited(TANK, r#", "Body": 100"#, ""));
    assert!(matches!(game.reload(), Err(Error::Make { .. })));
    assert_eq!(game.body(tank.root()), body);

    let text = edited(TANK, r##""Joint": "#tank""##, r##""Joint": "#flare""##);
    let text = edited(&text, "max: 1)", r#"max: 1), "Body": 1"#);
    game.edit("it", &text);
    game.destroy(tank.find("flare").unwrap());
    game.edit("it", &edited(&text, r#""Body": 5"#, r#""Body": 6"#));
    assert_eq!(game.physics.masses[game.body(turret)], Some(6));
}

#[test]
fn destructors_keep_their_order_through_a_new_finalizer_and_a_write() {
    let mut game = game_with(TANK);
    let [own, _] = ["own", "last"].map(|name| {
        let callback = SharedDestructor::new(|_| ());
        game.engine.name_destructor(name, &callback).map(|_| callback).unwrap()
    });
    let [root, turret] = find(&game.spawn("it"), ["tank", "turret"]);
    game.engine.register_shared_destructor(&mut game.world, turret, &own).unwrap();
    game.edit("it", &edited(TANK, r#"["log"],"#, r#"["log"], finalizers: ["last"],"#));
    game.edit("it", &game.write(root, Format::Ron));
    let callbacks = game.world.get::<&Destructors>(turret).unwrap();
    assert!(game.engine.destructor_names(&callbacks).eq(["log", "own"]));
}
