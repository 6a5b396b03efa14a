//! Saves that were written by earlier versions of a game.

use ebbtide::hecs::Entity;
use ebbtide_scene::{Error, Scene, Schema};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::common::{read_scene, write_scene};
use crate::saves::{OWN_FORMATS, Stage, assert_refused, ron_with, root_value, scene_of, schema_of};

mod first {
    use super::*;

    #[derive(Clone, Serialize, Deserialize)]
    enum Weapon {
        Sword { edge: u8, weight: u8 },
        Bow,
    }

    #[derive(Clone, Serialize, Deserialize)]
    pub(super) struct Hero {
        pub(super) health: u32,
        pub(super) pet: Entity,
    }

    pub(super) fn game() -> (Stage, Entity) {
        let mut schema = Schema::new();
        schema.add::<Weapon>().saved_as("Weapon");
        schema.add::<Hero>().saved_as("Hero").with_entities(|it, visit| visit(&mut it.pet));
        schema.add::<bool>().saved_as("Tutorial");
        let mut stage = Stage::new(&schema);
        let hero = stage.add(None, (Weapon::Sword { edge: 3, weight: 9 }, true));
        let pet = stage.add(Some(hero), (Weapon::Bow,));
        stage.world.insert_one(hero, Hero { health: 40, pet }).unwrap();
        (stage, hero)
    }
}

/// It has a new variant, reorders fields, splits `Hero` and drops the tutorial.
mod second {
    use super::*;

    #[derive(Clone, Serialize, Deserialize)]
    enum Weapon {
        Axe,
        Bow,
        Sword { weight: u8, edge: u8 },
    }

    pub(super) fn schema() -> Schema {
        let mut schema = Schema::new();
        schema.add::<u32>().saved_as("Health").migrate_from("Hero", |it: &first::Hero| it.health);
        let pet = schema.add::<Entity>().saved_as("Pet").with_entities(|it, visit| visit(it));
        pet.migrate_from("Hero", |it: &first::Hero| it.pet);
        schema.add::<Weapon>().saved_as("Weapon");
        schema.pass_over::<bool>("Tutorial");
        schema
    }

    pub(super) fn game() -> (Stage, Entity) {
        let mut stage = Stage::new(&schema());
        let hero = stage.add(None, (Weapon::Sword { edge: 3, weight: 9 }, 40_u32));
        let pet = stage.add(Some(hero), (Weapon::Bow,));
        stage.world.insert_one(hero, pet).unwrap();
        (stage, hero)
    }
}

/// It renames a component, adds a field and drops one, and changes two types.
mod third {
    use super::*;

    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    pub(super) enum Weapon {
        Bow,
        Wand,
        Sword {
            #[serde(default)]
            runes: Vec<char>,
            edge: f32,
        },
    }

    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    pub(super) struct Health {
        now: u32,
        max: u32,
    }

    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    pub(super) struct Party(Vec<Entity>);

    pub(super) fn schema() -> Schema {
        let mut schema = Schema::new();
        schema.add::<Weapon>().saved_as("Arms").saved_as("Weapon");
        schema
            .add::<Health>()
            .saved_as("Health2")
            .migrate_from("Health", |&now: &u32| Health { now, max: 100 })
            .migrate_from("Hero", |it: &first::Hero| Health { now: it.health, max: 100 });
        schema
            .add::<Party>()
            .saved_as("Party")
            .with_entities(|it, visit| it.0.iter_mut().for_each(visit))
            .migrate_from("Pet", |&pet: &Entity| Party(vec![pet]))
            .migrate_from("Hero", |it: &first::Hero| Party(vec![it.pet]));
        schema.pass_over::<IgnoredAny>("Tutorial");
        schema
    }

    fn hero(pet: Entity) -> (Weapon, Health, Party) {
        let sword = Weapon::Sword { runes: Vec::new(), edge: 3.0 };
        (sword, Health { now: 40, max: 100 }, Party(vec![pet]))
    }

    pub(super) fn game() -> (Stage, Entity) {
        let mut stage = Stage::new(&schema());
        let root = stage.add(None, ());
        let pet = stage.add(Some(root), (Weapon::Bow,));
        stage.world.insert(root, hero(pet)).unwrap();
        (stage, root)
    }

    /// Restores `world`, and spawns `tree` beside it.
    pub(super) fn check(world: &Scene, tree: &Scene, root: Entity) {
        let mut stage = Stage::new(&schema());
        stage.restore(world);
        for root in [root, stage.spawn(tree).root()] {
            let hierarchy = stage.engine.hierarchy(&stage.world);
            let pet = hierarchy.descendants(root).unwrap().next().unwrap();
            assert_eq!((stage.get(root), stage.get(root), stage.get(root)), hero(pet));
            assert_eq!(stage.get::<Weapon>(pet), Weapon::Bow);
        }
        assert_eq!((stage.world.len(), stage.engine.audit(&stage.world)), (4, Vec::new()));
    }
}

#[test]
fn the_last_version_of_a_game_opens_the_saves_of_each() {
    for (old, hero) in [first::game(), second::game(), third::game()] {
        for format in OWN_FORMATS {
            let open = |scene: &Scene| third::schema().from_bytes(&scene.to_bytes(format)?);
            let [world, tree] = [old.whole(), old.tree(hero)].map(|it| open(&it).unwrap());
            third::check(&world, &tree, hero);
            third::check(&open(&world).unwrap(), &open(&tree).unwrap(), hero);
        }
    }
}

#[test]
fn a_save_is_migrated_by_each_version_in_turn() {
    let (old, hero) = first::game();
    for format in OWN_FORMATS {
        let open = |scene: Scene, schema: &Schema| {
            schema.from_bytes(&scene.to_bytes(format).unwrap()).unwrap()
        };
        let [world, tree] = [old.whole(), old.tree(hero)]
            .map(|scene| [second::schema(), third::schema()].iter().fold(scene, open));
        third::check(&world, &tree, hero);
    }
}

#[test]
fn files_of_version_1_are_migrated_too() {
    let (old, hero) = first::game();
    for format in ["json", "ron"] {
        let files = [old.whole(), old.tree(hero)].map(|it| write_scene(format, &it));
        let [world, tree] = files.each_ref().map(|it| third::schema().from_bytes(it).unwrap());
        third::check(&world, &tree, hero);

        let mut stage = Stage::new(&second::schema());
        let [world, tree] = files.map(|it| read_scene(format, &stage.schema, &it).unwrap());
        stage.restore(&world);
        let copy = stage.spawn(&tree);
        assert_eq!((stage.get(hero), stage.get(copy.root())), (40_u32, 40_u32));
        assert_eq!(Some(stage.get(copy.root())), copy.by_id(1));
    }
}

#[test]
fn read_migrates_from_a_format_that_does_not_describe_itself() {
    let mut schema = Schema::new();
    schema
        .add::<String>()
        .saved_as("Text")
        .migrate_from("It", |old: &(u8, bool)| format!("{old:?}"));
    let file = write_scene("postcard", &scene_of((7_u8, true)));
    assert_eq!(root_value::<String>(&read_scene("postcard", &schema, &file).unwrap()), "(7, true)");
}

#[test]
fn a_migration_that_is_ambiguous_is_refused() {
    let mut schema = schema_of::<u8>();
    schema.add::<u32>().saved_as("Wide").migrate_from("It", |&old: &u8| old.into());
    let refusal = schema.from_bytes(ron_with("1").as_bytes()).unwrap_err();
    assert_eq!(refusal, Error::NameTaken("It".into()));

    let both = br#"(entities: [(components: {"Health": 1, "Health2": (now: 1, max: 2)})])"#;
    assert_refused(third::schema().from_bytes(both), &["\"Health2\" twice"]);
    let bad = br#"(entities: [(components: {"Hero": (health: "full")})])"#;
    assert_refused(third::schema().from_bytes(bad), &["\"Hero\"", "`health`", "expected u32"]);
}
