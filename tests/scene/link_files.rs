//! Links and pauses in the files of trees and worlds.

use ebbtide::hecs::Entity;
use ebbtide::{LinkKind, LinkPolicy, LinkRef};
use ebbtide_scene::Scene;

use crate::common::{FORMATS, OWN_FORMATS, read_scene, write_scene};
use crate::game::{Game, Physics};
use crate::saves::assert_refused;

const KINDS: [(&str, LinkPolicy); 3] =
    [("Likes", LinkPolicy::Weak), ("Joins", LinkPolicy::Needs), ("Uses", LinkPolicy::Owns)];

fn link(game: &mut Game, kind: usize, source: Entity, target: Entity) {
    let kind = LinkKind::new(KINDS[kind].0, KINDS[kind].1);
    game.engine.link_by_kind(&mut game.world, &kind, source, target).unwrap();
}

/// Each entity's pause, and its links in both directions.
fn links(game: &Game, root: Entity) -> Vec<String> {
    let (all, hierarchy) = (game.subtree(root), game.engine.hierarchy(&game.world));
    let describe = |link: LinkRef<'_>| {
        let ends = [link.source(), link.target()].map(|end| all.iter().position(|&it| it == end));
        format!("{} {:?} {ends:?}", link.kind().name(), link.kind().policy())
    };
    let of_one = |&it: &Entity| {
        let both = hierarchy.links_from(it).unwrap().chain(hierarchy.links_to(it).unwrap());
        format!("{:?} {:?}", hierarchy.has_pause(it), Vec::from_iter(both.map(describe)))
    };
    all.iter().map(of_one).collect()
}

fn linked_ship() -> (Game, Entity) {
    let mut game = Game::new();
    let [ship, turret, barrel, hull] = game.ship();
    for (kind, source, target) in [
        (0, hull, barrel),
        (0, ship, barrel),
        (0, ship, turret),
        (1, barrel, hull),
        (2, ship, hull),
    ] {
        link(&mut game, kind, source, target);
    }
    game.engine.pause(&mut game.world, turret).unwrap();
    (game, ship)
}

/// As a schema that has met no link reads it from each kind of file.
fn through_each_file(scene: &Scene<Physics>) -> Vec<Scene<Physics>> {
    let schema = Game::new().schema;
    let [json, ron, _] = FORMATS.map(|it| write_scene(it, scene));
    let own = OWN_FORMATS.map(|it| scene.to_bytes(it).unwrap()).into_iter().chain([json, ron]);
    let streamed = FORMATS.map(|it| read_scene(it, &schema, &write_scene(it, scene)).unwrap());
    let sorted = schema.read(serde_json::to_value(scene).unwrap()).unwrap();
    own.map(|it| schema.from_bytes(&it).unwrap()).chain(streamed).chain([sorted]).collect()
}

#[test]
fn trees_and_worlds_keep_their_pauses_and_the_order_of_targets_and_sources() {
    for seed in 0..20 {
        let (mut original, mut random) = (Game::new(), fastrand::Rng::with_seed(seed));
        let root = original.random_tree(&mut random, 8);
        let all = original.subtree(root);
        for _ in 0..seed * 3 {
            let [source, target] = [(); 2].map(|()| all[random.usize(..8)]);
            link(&mut original, random.usize(..3), source, target);
        }
        original.engine.pause(&mut original.world, all[random.usize(..8)]).unwrap();
        let tree = original.prefab(root).unwrap();
        for read in through_each_file(&tree) {
            let mut game = Game::new();
            let copy = game.spawn(&read).unwrap().root();
            assert_eq!(links(&game, copy), links(&original, root), "seed {seed}");
            assert_eq!(
                read.to_bytes(OWN_FORMATS[0]).unwrap(),
                tree.to_bytes(OWN_FORMATS[0]).unwrap()
            );
        }
        for read in through_each_file(&original.capture().unwrap()) {
            let mut game = Game::new();
            game.restore(&read).unwrap();
            assert_eq!(links(&game, root), links(&original, root), "seed {seed}");
        }
    }
}

#[test]
fn the_fixtures_open_whole() {
    let (original, ship) = linked_ship();
    for ending in ["ron", "json", "bin", "postcard"] {
        let mut game = Game::new();
        let [tree, world] = ["tree", "world"].map(|kind| {
            let path =
                format!("{}/tests/data/{kind}-links-v2.{ending}", env!("CARGO_MANIFEST_DIR"));
            match ending {
                "postcard" => {
                    read_scene(ending, &game.schema, &std::fs::read(path).unwrap()).unwrap()
                }
                _ => game.schema.load(path).unwrap(),
            }
        });
        let copy = game.spawn(&tree).unwrap().root();
        assert_eq!(links(&game, copy), links(&original, ship));
        game.restore(&world).unwrap();
        let restored = game.engine.survivors(&game.world).roots()[0];
        assert_eq!(links(&game, restored), links(&original, ship));
    }
}

#[test]
fn a_link_to_the_outside_changes_no_file() {
    let mut game = Game::new();
    let ([ship, ..], stranger) = (game.ship(), game.add(None, "stranger"));
    let files = |scene| {
        (
            FORMATS.map(|it| write_scene(it, &scene)),
            OWN_FORMATS.map(|it| scene.to_bytes(it).unwrap()),
        )
    };
    let before = files(game.prefab(ship).unwrap());
    link(&mut game, 2, ship, stranger);
    assert_eq!(files(game.prefab(ship).unwrap()), before);

    game.engine.pause(&mut game.world, ship).unwrap();
    let paused = write_scene("postcard", &game.prefab(ship).unwrap());
    assert_eq!([before.0[2][0], paused[0]], [1, 2], "the versions");
}

#[test]
fn each_mistake_is_named_with_its_place() {
    let schema = Game::new().schema;
    for (of_tree, of_plain, words) in [
        (r##"owns: {"Uses": ["#tre"]}"##, "", r#"no entity "tre" (did you mean "tree"?)"#),
        (r##"owns: {"Uses": ["#"]}"##, "", r##"no entity "#""##),
        (r##"owns: {"Uses": ["#rock"]}"##, "", "which is a plain entity"),
        ("", r##"weak: {"Likes": ["#tree"]}"##, "cannot have the link"),
        ("", "paused: true", "no pause"),
        (r#"owns: {"Uses": []}, weak: {"Uses": []}"#, "", "a name has one policy"),
        (r#"owns: {"Uses": [], "Uses": []}"#, "", r#"the link "Uses" twice"#),
        (r##"owns: {"Uses": ["#tree", "tree"]}"##, "", "a target of the link"),
        (r##"sources: {"Uses": ["#tree"]}"##, "", "no such link"),
    ] {
        let text = format!(
            r#"(entities: [
            (id: "tree", components: {{"ebbtide::Root": (plain: false)}}, {of_tree}),
            (id: "rock", components: {{"ebbtide::Root": (plain: true)}}, {of_plain})])"#
        );
        let line = if of_tree.is_empty() { "line 3" } else { "line 2" };
        assert_refused(schema.from_bytes(text.as_bytes()), &[line, words]);
    }
    let streamed = br#"{"entities": [{"owns": {"Uses": [7]}}]}"#;
    assert_refused(read_scene("json", &schema, streamed), &["number 1", "no entity has that id"]);

    let mut world = serde_json::to_value(linked_ship().0.capture().unwrap()).unwrap();
    world["entities"][0]["owns"] = serde_json::json!({"Uses": [1]});
    assert_refused(schema.from_bytes(world.to_string().as_bytes()), &["more than an id"]);
}
