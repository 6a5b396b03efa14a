//! An `Entity` in the crate's own formats, and what only looks like one.

use std::collections::BTreeMap;
use std::fmt::Debug;

use ebbtide::hecs::Entity;
use ebbtide_scene::Schema;
use serde::{Deserialize, Serialize};

use crate::saves::{OWN_FORMATS, Saved, Stage, assert_refused, ron_with, schema_of, through};

type Visit<T> = fn(&mut T, &mut dyn FnMut(&mut Entity));

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Aim {
    at: Entity,
    seed: u64,
    label: String,
}

fn aim(at: Entity) -> Aim {
    Aim { at, seed: 1 << 32, label: "#0".into() }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Flat {
    #[serde(flatten)]
    aim: Aim,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Goal {
    Entity(Entity),
    Place(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "order")]
enum Order {
    Attack(Aim),
}

/// Without `visit` a tree is refused and a world is not. With it, the reference follows the copy.
#[track_caller]
fn check_holder<T: Saved + PartialEq + Debug>(make: fn(Entity) -> T, visit: Visit<T>) {
    for format in OWN_FORMATS {
        let mut stage = Stage::new(&schema_of::<T>());
        let outside = stage.add(None, ());
        let root = stage.add(None, ());
        let child = stage.add(Some(root), (make(outside),));
        stage.world.insert_one(root, make(child)).unwrap();
        let words = ["entity 1v1", std::any::type_name::<T>(), "with_entities"];
        assert_refused(stage.tree(root).to_bytes(format), &words);
        stage.restore_file(stage.whole().to_bytes(format).unwrap());
        assert_eq!([root, child].map(|it| stage.get::<T>(it)), [child, outside].map(make));

        stage.schema.add::<T>().with_entities(visit);
        let copy = stage.spawn_file(stage.tree(root).to_bytes(format).unwrap());
        let [root, child] = [0, 1].map(|id| copy.by_id(id).unwrap());
        assert_eq!([root, child].map(|it| stage.get::<T>(it)), [child, Entity::DANGLING].map(make));
    }
}

#[test]
fn a_reference_follows_the_copy_wherever_it_is_and_a_forgotten_one_is_caught() {
    check_holder(|it| it, |it, visit| visit(it));
    check_holder(aim, |it, visit| visit(&mut it.at));
    check_holder(Some, |it, visit| it.iter_mut().for_each(visit));
    check_holder(|it| vec![it; 100], |it, visit| it.iter_mut().for_each(visit));
    check_holder(|it| Flat { aim: aim(it) }, |it, visit| visit(&mut it.aim.at));
    check_holder(|it| Order::Attack(aim(it)), |Order::Attack(it), visit| visit(&mut it.at));
    check_holder(
        |it| [Goal::Place("#1".into()), Goal::Entity(it)],
        |goals, visit| {
            if let Goal::Entity(it) = &mut goals[1] {
                visit(it);
            }
        },
    );
    check_holder(
        |it| BTreeMap::from([(it, 5_u8)]),
        |map, visit| {
            let (mut key, value) = map.pop_first().unwrap();
            visit(&mut key);
            map.insert(key, value);
        },
    );
}

#[test]
fn a_visit_that_misses_one_of_two_references_is_caught() {
    let mut schema = Schema::new();
    schema.add::<[Entity; 2]>().saved_as("Ends").with_entities(|ends, visit| visit(&mut ends[0]));
    let mut stage = Stage::new(&schema);
    let root = stage.add(None, ());
    stage.add(Some(root), ([root; 2],));
    for format in OWN_FORMATS {
        assert_refused(stage.tree(root).to_bytes(format), &["\"Ends\"", "with_entities"]);
    }
}

#[test]
fn large_numbers_and_text_like_a_path_are_no_references() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Loose {
        Number(u64),
        Text(String),
    }
    let numbers = [1 << 32, 1 << 32 | 1, u64::MAX];
    let texts = ["#0", "#", "##0", "#ff8000"].map(String::from);
    let loose = (numbers.map(Loose::Number), texts.clone().map(Loose::Text));
    let keys = BTreeMap::from(texts.clone().map(|it| (it, 0)));
    let value = (numbers, texts, loose, keys, std::num::NonZeroU64::MAX);
    for format in OWN_FORMATS {
        assert_eq!(through(format, &value).as_ref(), Ok(&value));
    }
}

#[test]
fn a_reference_that_is_typed_wrongly_is_refused_with_the_remedy() {
    let mut schema = schema_of::<Entity>();
    let file = |aim: &str| {
        let root = r#"(id: "ship")"#;
        format!(
            r#"(version: 2, entities: [{root}, (parent: "ship", components: {{"It": {aim}}})])"#
        )
    };
    assert_refused(schema.from_bytes(file("\"#ship\"").as_bytes()), &["with_entities"]);
    schema.add::<Entity>().with_entities(|it, visit| visit(it));
    for (aim, words) in [
        ("\"#shop\"", "did you mean \"ship\""),
        ("\"ship\"", "a reference is \"#ship\""),
        ("4294967301", "names no entity"),
    ] {
        assert_refused(schema.from_bytes(file(aim).as_bytes()), &["line 1", "\"It\"", words]);
    }
    let mut stage = Stage::new(&schema);
    let root = stage.spawn_file(ron_with("\"#\"")).root();
    assert_eq!(stage.get::<Entity>(root), Entity::DANGLING);
}

#[test]
fn several_roots_and_plain_ones_come_back() {
    let mut schema = schema_of::<Aim>();
    schema.add::<Aim>().with_entities(|it, visit| visit(&mut it.at));
    let mut stage = Stage::new(&schema);
    let ship = stage.add(None, ());
    let turret = stage.add(Some(ship), ());
    let marker = stage.world.spawn((aim(turret),));
    stage.world.insert_one(ship, aim(marker)).unwrap();
    let [both, plain] = [&[marker, ship][..], &[marker]]
        .map(|roots| schema.capture_trees(&stage.engine, &stage.world, &(), roots).unwrap());
    for format in OWN_FORMATS {
        let copy = stage.spawn_file(both.to_bytes(format).unwrap());
        let [marker, ship, turret] = Vec::from_iter(copy.iter())[..] else { panic!() };
        assert_eq!(Vec::from_iter(copy.roots()), [marker, ship]);
        assert_eq!([marker, ship].map(|it| stage.get::<Aim>(it)), [turret, marker].map(aim));
        assert_eq!(stage.engine.hierarchy(&stage.world).parent(turret), Ok(Some(ship)));

        let alone = stage.spawn_file(plain.to_bytes(format).unwrap()).root();
        assert_eq!(stage.get::<Aim>(alone), aim(Entity::DANGLING));
        assert_eq!([marker, alone].map(|it| stage.world.entity(it).unwrap().len()), [1, 1]);
    }
}
