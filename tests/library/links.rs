//! Links, pauses and moves in prefabs.

use ebbtide::hecs::Entity;
use ebbtide::{LinkKind, LinkPolicy};
use ebbtide_scene::Format;

use crate::game::{Game, edited, find};

const CART: &str = r##"(entities: [
    (id: "cart", owns: {"Uses": ["#mesh"]}, weak: {"Likes": ["#wheel", "#axle"]}),
    (id: "mesh", parent: "cart"),
    (id: "wheel", parent: "cart", paused: true),
    (id: "axle", parent: "cart", needs: {"Joins": ["#wheel", "#cart"]}),
])"##;

const YARD: &str = r##"(entities: [
    (id: "yard", weak: {"Likes": ["#one/axle"]}),
    (id: "one", parent: "yard", prefab: "cart", weak: {"Likes": ["#yard"]}, overrides: {"wheel": (paused: false)}),
    (id: "two", parent: "yard", prefab: "cart", owns: {"Uses": []}, overrides: {"wheel": (removed: true)}),
])"##;

fn game() -> Game {
    let mut game = Game::without_files();
    game.insert("cart", CART);
    game.insert("yard", YARD);
    game
}

impl Game {
    fn targets(&self, source: Entity, name: &str) -> Vec<Entity> {
        let all = self.engine.hierarchy(&self.world).links_from(source).unwrap();
        all.filter(|it| it.kind().name() == name).map(|it| it.target()).collect()
    }

    fn has_pause(&self, entity: Entity) -> bool {
        self.engine.hierarchy(&self.world).has_pause(entity).unwrap()
    }
}

#[test]
fn an_outer_list_replaces_and_a_removed_target_is_dropped() {
    let mut game = game();
    let level = game.spawn("yard");
    let [yard, one, axle, wheel, mesh] =
        find(&level, ["yard", "one", "one/axle", "one/wheel", "one/mesh"]);
    assert_eq!([yard, one].map(|it| game.targets(it, "Likes")), [[axle], [yard]]);
    assert_eq!((game.targets(one, "Uses"), game.has_pause(wheel)), (vec![mesh], false));
    let [two, axle] = find(&level, ["two", "two/axle"]);
    assert_eq!((game.targets(two, "Uses"), game.targets(axle, "Joins")), (vec![], vec![two]));
}

#[test]
fn each_mistake_is_named_with_its_place() {
    for (old, new, words) in [
        ("#one/axle", "#one/axel", ["yard:2:", r#"did you mean "axle""#]),
        ("#one/axle", "#two/wheel", ["yard:2:", "is removed"]),
        (r##""#yard""##, r##""#yard", "yard""##, ["yard:3:", "listed twice"]),
        ("owns", "weak", ["yard:4:", "a name has one policy"]),
        (r#"owns: {"Uses": []"#, r#"sources: {"Uses": ["one"]"#, ["yard:4:", "has no link"]),
    ] {
        let mut game = game();
        game.insert("yard", &edited(YARD, old, new));
        let refusal = game.library.check().unwrap_err().to_string();
        assert!(words.iter().all(|it| refusal.contains(it)), "{refusal}");
    }
}

#[test]
fn an_instance_inherits_the_order_of_sources() {
    let mut game = game();
    let said =
        r##"(id: "mesh", owns: {"Uses": ["#mesh"]}, sources: {"Uses": ["#mesh", "#cart"]},"##;
    game.insert("cart", &edited(CART, r#"(id: "mesh","#, said));
    let [one, mesh] = find(&game.spawn("yard"), ["one", "one/mesh"]);
    let sources = game.engine.hierarchy(&game.world).links_to(mesh).unwrap();
    assert_eq!(Vec::from_iter(sources.map(|it| it.source())), [mesh, one]);
}

#[test]
fn an_owned_target_outlives_a_change_of_hands_and_not_its_last_owner() {
    let mut game = game();
    let [mesh, axle] = find(&game.spawn("cart"), ["mesh", "axle"]);
    let unowned = edited(CART, r##"owns: {"Uses": ["#mesh"]}, "##, "");
    game.edit("cart", &edited(&unowned, "needs", r##"owns: {"Uses": ["#mesh"]}, needs"##));
    assert_eq!(game.targets(axle, "Uses"), [mesh]);
    game.edit("cart", &unowned);
    assert!(!game.world.contains(mesh));
}

#[test]
fn a_reload_after_a_load_keeps_the_links_and_pauses_of_play() {
    let mut played = game();
    let [cart, mesh, wheel, axle] = find(&played.spawn("cart"), ["cart", "mesh", "wheel", "axle"]);
    let (Game { engine, world, physics, library }, likes) =
        (&mut played, LinkKind::new("Likes", LinkPolicy::Weak));
    engine.unlink_by_kind(world, &likes, cart, wheel).unwrap();
    engine.link_by_kind(world, &likes, cart, cart).unwrap();
    engine.pause(world, mesh).unwrap();
    let save = library.schema().capture(engine, world, physics).unwrap().to_bytes(Format::Binary);

    let mut game = game();
    game.library.check().unwrap();
    let save = game.library.schema().from_bytes(&save.unwrap()).unwrap();
    save.restore(&mut game.engine, &mut game.world, &mut game.physics).unwrap();
    let text = edited(CART, r##""#axle""##, r##""#mesh", "#tie""##);
    let text = edited(&text, r#"id: "axle""#, r#"id: "tie", was: ["axle"]"#);
    game.edit("cart", &edited(&text, "paused: true", ""));
    assert_eq!(game.targets(cart, "Likes"), [mesh, axle, cart]);
    assert_eq!([mesh, wheel].map(|it| game.has_pause(it)), [true, false]);
}

#[test]
fn a_reload_takes_a_new_policy() {
    let mut game = game();
    let [wheel, axle] = find(&game.spawn("cart"), ["wheel", "axle"]);
    game.edit("cart", &edited(CART, "needs", "weak"));
    game.destroy(wheel);
    assert!(game.world.contains(axle));
}

#[test]
fn a_reload_logs_a_move_once_and_no_spawn() {
    let mut game = game();
    let [cart, mesh] = find(&game.spawn("cart"), ["cart", "mesh"]);
    game.engine.set_move_log(true);
    let moved = r#"(id: "box", parent: "cart", dependency: true), (id: "mesh", parent: "box", dependency: true)"#;
    game.edit("cart", &edited(CART, r#"(id: "mesh", parent: "cart")"#, moved));
    let moves = Vec::from_iter(game.engine.take_moves().iter().map(|it| (it.child(), it.from())));
    assert_eq!(moves, [(mesh, Some(cart))]);
}

#[test]
fn links_and_pauses_are_written_as_differences() {
    let mut game = game();
    let root = game.spawn("yard").root();
    let text = game.write(root, Format::Ron);
    let said = [r##""Likes": ["#one/axle"]"##, r#""Uses": []"#, "paused: false"];
    assert!(said.iter().all(|it| text.contains(it)) && !text.contains("Joins"), "{text}");
    game.insert("yard", &text);
    let root = game.spawn("yard").root();
    assert_eq!(game.write(root, Format::Ron), text);
}
