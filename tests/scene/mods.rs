//! `keep_unknown`: the components of a mod that is switched off.

use std::collections::BTreeMap;

use ebbtide::hecs::Entity;
use ebbtide_scene::{Format, Schema};
use serde::{Deserialize, Serialize};

use crate::common::read_scene;
use crate::saves::{OWN_FORMATS, Stage, assert_refused, json_with, ron_with, schema_of};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Spell {
    Rest,
    Heal(f32),
    Link(Entity, u128),
    Curse { words: String, größe: Option<char> },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Book(Vec<Spell>, BTreeMap<i8, ()>);

fn book(target: Entity) -> Book {
    let curse = |words: &str| Spell::Curse { words: words.into(), größe: Some('#') };
    // In the end, the first of these texts is the path of an entity, and the second no longer.
    let mut spells = vec![curse("#2"), curse("#1"), curse("#f80"), Spell::Rest, Spell::Heal(0.1)];
    spells.push(Spell::Link(target, u128::MAX));
    Book(spells, BTreeMap::from([(-1, ())]))
}

fn with_mod() -> Schema {
    let mut schema = schema_of::<u32>();
    schema.add::<bool>().saved_as("mod::Lit");
    schema.add::<Book>().saved_as("mod::Book").with_entities(|book, visit| {
        for spell in &mut book.0 {
            if let Spell::Link(target, _) = spell {
                visit(target);
            }
        }
    });
    schema
}

fn without_mod() -> Schema {
    let mut schema = schema_of::<u32>();
    schema.keep_unknown();
    schema
}

/// A wizard whose book refers to the second of two children.
fn modded_game() -> (Stage, [Entity; 3]) {
    let mut stage = Stage::new(&with_mod());
    let wizard = stage.add(None, (1_u32, true));
    let [candle, cat] = [false, true].map(|is_lit| stage.add(Some(wizard), (is_lit,)));
    stage.world.insert_one(wizard, book(cat)).unwrap();
    (stage, [wizard, candle, cat])
}

#[test]
fn a_world_keeps_them_through_play_and_they_die_with_their_entity() {
    for format in OWN_FORMATS {
        let (mut modded, [wizard, candle, cat]) = modded_game();
        let (file, mut plain) =
            (modded.whole().to_bytes(format).unwrap(), Stage::new(&without_mod()));
        assert_refused(schema_of::<u32>().from_bytes(&file), &["\"mod::Lit\"", "keep_unknown"]);
        plain.restore_file(file);
        plain.world.insert_one(wizard, 2_u32).unwrap();
        plain.engine.destroy_now(&mut plain.world, &mut (), candle).unwrap();
        let newcomer = plain.add(None, ());
        assert_eq!(newcomer.id(), candle.id());
        plain.restore(&plain.whole());
        plain.restore_file(plain.whole().to_bytes(format).unwrap());

        modded.restore_file(plain.whole().to_bytes(format).unwrap());
        assert_eq!((modded.get(wizard), modded.get(wizard)), (2_u32, book(cat)));
        let lit = [wizard, cat, newcomer].map(|it| modded.world.get::<&bool>(it).is_ok());
        assert_eq!(lit, [true, true, false]);
    }
}

#[test]
fn their_references_follow_the_copies_of_a_tree() {
    for format in OWN_FORMATS {
        let (mut modded, [wizard, ..]) = modded_game();
        let mut plain = Stage::new(&without_mod());
        plain.add(None, ());
        let copy = plain.spawn_file(modded.tree(wizard).to_bytes(format).unwrap());
        let [wizard, candle, cat] = [0, 1, 2].map(|id| copy.by_id(id).unwrap());
        plain.engine.destroy_now(&mut plain.world, &mut (), candle).unwrap();
        let tower = plain.add(None, ());
        let second = plain.spawn(&plain.tree(wizard)).root();
        plain.engine.attach(&mut plain.world, tower, second).unwrap();

        let copy = modded.spawn_file(plain.tree(tower).to_bytes(format).unwrap());
        assert_eq!(modded.get::<Book>(copy.by_id(1).unwrap()), book(copy.by_id(2).unwrap()));
        modded.restore_file(plain.whole().to_bytes(format).unwrap());
        assert_eq!(modded.get::<Book>(wizard), book(cat));

        plain.engine.destroy_now(&mut plain.world, &mut (), cat).unwrap();
        let root = modded.spawn_file(plain.tree(wizard).to_bytes(format).unwrap()).root();
        assert_eq!(modded.get::<Book>(root), book(Entity::DANGLING));
    }
}

#[test]
fn what_was_typed_by_hand_is_written_again_as_it_was_meant() {
    let mut schema = Schema::new();
    schema.keep_unknown();
    let ron = "[Rest, Heal(0.5), Curse(größe: Some('x')), Größe, r#None, Pair((1,), ()), {(1, 2): -inf}, b\"\\xff\"]";
    let json = r#"{"a": [null, -0.0, 1e300, 340282366920938463463374607431768211455], "b": {}}"#;
    for (format, file, value) in
        [(Format::Ron, ron_with(ron), ron), (Format::Json, json_with(json), json)]
    {
        let again = schema.from_bytes(file.as_bytes()).unwrap().to_bytes(format).unwrap();
        let again = String::from_utf8(again).unwrap();
        assert!(again.contains(value), "{again}");
    }
}

#[test]
fn another_format_holds_them_or_refuses() {
    let (mut modded, [wizard, _, cat]) = modded_game();
    let (original, mut refusals) = (modded.whole(), 0);
    for from in OWN_FORMATS {
        let kept = without_mod().from_bytes(&original.to_bytes(from).unwrap()).unwrap();
        for to in OWN_FORMATS {
            match kept.to_bytes(to) {
                Ok(file) => modded.restore_file(file),
                refusal => {
                    assert_refused(refusal, &["entity 0v1", "\"mod::Book\"", "cannot hold"]);
                    refusals += 1;
                }
            }
            assert_eq!(modded.get::<Book>(wizard), book(cat));
        }
        assert_refused(serde_json::to_string(&kept), &["to_bytes"]);
    }
    assert!((1..=6).contains(&refusals));
    let version_1 = serde_json::to_vec(&original).unwrap();
    assert_refused(read_scene("json", &without_mod(), &version_1), &["from_bytes"]);
}
