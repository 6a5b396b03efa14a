//! A mistake is an error that says where it is.

use allocation_counter::measure;
use ebbtide_scene::Error;

use crate::game::{Game, LEVEL, TANK, edited};

fn refusal(game: &Game, name: &str) -> String {
    game.library.scene(name).unwrap_err().to_string()
}

#[test]
fn each_kind_is_named_with_its_place() {
    let cases = [
        (
            r#""prefab": "tank" }"#,
            r#""prefab": "tnak" }"#,
            r#"level:7:49: entity "guard": the library has no prefab "tnak" (did you mean "tank"?)"#,
        ),
        (r#""prefab": "tank" }"#, r#""prefab": "../tank" }"#, r#"has no prefab "../tank""#),
        (r#""prefab": "tank" }"#, r#""prefab": "level" }"#, "form a cycle: level > level"),
        (
            r#""max": 500"#,
            r#""mxa": 500"#,
            r#"level:4:33: entity "boss", component "Health": there is no field `mxa` (did you mean "max"?)"#,
        ),
        (r#""max": 500"#, r#""max": -1"#, "field `max`: invalid value: integer `-1`"),
        (r#""Health""#, r#""Helth""#, r#"(did you mean "Health"?)"#),
        (r#"["Shield"]"#, r#"["Gear"]"#, r#"component "Gear": `without` names it"#),
        (
            r#""turret": {"#,
            r#""turet": {"#,
            r#"in "tank", there is no entity "turet" (did you mean "turret"?)"#,
        ),
        (
            "#player",
            "#plaier",
            r#"entity "boss/turret", component "Aim": there is no entity "plaier""#,
        ),
        ("#player", "#turret", r#"(did you mean "boss/turret"?)"#),
        (r#""turret": {"#, r#""boss/turret": {"#, r#"(did you mean "turret"?)"#),
        ("#player", "player", r##"a reference is "#player""##),
        (r##""#player""##, "4294967300", "names no entity"),
        ("#player", "#boss/flare", r#"the entity "boss/flare" is removed"#),
        ("#player", "#level/boss", "a path goes through instances only"),
        (r#""parent": "boss/turret""#, r#""parent": "boss/flare""#, "its parent is removed"),
        (r#""parent": "boss/turret""#, r#""parent": "flag""#, "its parents form a cycle"),
        (r#", "parent": "boss/turret""#, "", "a prefab has one root"),
        (r#""id": "flag""#, r#""id": "hero""#, r#"the id "hero" is there twice"#),
        (r#""id": "flag""#, r#""id": "a/b""#, "cannot be an id"),
        (
            r#""id": "flag""#,
            r#""id": "flag", "overrides": {"a": {}}"#,
            "only an entity with a `prefab`",
        ),
        (r#""id": "flag""#, r#""id": "flag", "children": ["boss"]"#, "is not its child"),
        (
            r#""id": "flag""#,
            r#""id": "flag", "destructors": ["log", "log"]"#,
            r#"the callback "log" twice"#,
        ),
        (
            r#""id": "flag""#,
            r#""id": "flag", "components": {"Gear": {"spare": {"now": 1, "max": 1, "min": 0}}}"#,
            "no field `min`",
        ),
        (
            r#""id": "flag""#,
            r#""id": "flag", "components": {"Gear": {"outline": {"type": "Square", "side": 1, "radius": 1}}}"#,
            "no field `radius`",
        ),
    ];
    let mut game = Game::new();
    for (old, new, cause) in cases {
        game.insert("level", &edited(LEVEL, old, new));
        let refusal = refusal(&game, "level");
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_misspelt_field_is_named_though_the_right_one_is_missing() {
    let mut game = Game::new();
    game.insert("tank", &edited(TANK, "max: 10", "mxa: 10"));
    let place = r#"tank:2:51: entity "tank", component "Health""#;
    assert_eq!(
        refusal(&game, "tank"),
        format!(r#"{place}: there is no field `mxa` (did you mean "max"?): missing field `max`"#)
    );
    game.insert("tank", r#"(entities: [(components: {"Gear": (spare: Some(now: 1, max: 1))})])"#);
    assert!(refusal(&game, "tank").ends_with("`Some((…))`"));
}

#[test]
fn a_mistake_names_the_chain_of_files() {
    let mut game = Game::new();
    game.insert("world", r#"(entities: [(prefab: "level")])"#);
    game.insert("tank", &edited(TANK, "#flare", "#smoke"));
    let Err(Error::File(error)) = game.library.scene("world") else { panic!() };
    assert_eq!(
        (error.file(), error.position(), error.component()),
        (Some("tank"), Some((4, 79)), Some("Aim"))
    );
    assert!(error.used_by().eq(["level", "world"]));
    assert!(
        error
            .to_string()
            .ends_with(r#"give the old one in `was`; used by "level"; used by "world""#)
    );
}

#[test]
fn a_file_that_does_not_parse_leaves_the_old_one() {
    let mut game = Game::new();
    for (text, cause) in [
        (&TANK[..90], "ends too soon"),
        ("(entities: [(prefabb: 1)])", r#"(did you mean "prefab"?)"#),
    ] {
        let refusal = game.library.insert("tank", text.as_bytes()).unwrap_err().to_string();
        assert!(refusal.starts_with("tank:") && refusal.contains(cause), "{refusal}");
    }
    assert_eq!(game.library.check(), Ok(()));
    assert!(
        game.library
            .schema()
            .from_bytes(LEVEL.as_bytes())
            .unwrap_err()
            .to_string()
            .contains("needs a `Library`")
    );
}

#[test]
fn one_call_lists_each_mistake_once() {
    let mut game = Game::new();
    game.insert("tank", &edited(&edited(TANK, "#flare", "#smoke"), "now: 10", "now: true"));
    game.insert("lonely", r#"(entities: [(prefab: "nothing")])"#);
    let Err(Error::Several(all)) = game.library.check() else { panic!() };
    let places = all.iter().map(|it| it.to_string().split(": ").next().unwrap().to_owned());
    assert_eq!(Vec::from_iter(places), ["tank:2:47", "tank:4:79", "lonely:1:22"]);
}

#[test]
fn what_would_expand_past_a_limit_is_refused_before_it_is() {
    let nested = |game: &mut Game, levels: usize, width: usize, leaf: &str| {
        game.insert("0", leaf);
        for level in 1..levels {
            let row = format!(r#"(parent: 0, prefab: "{}"),"#, level - 1);
            game.insert(
                &level.to_string(),
                &format!("(entities: [(id: 0), {}])", row.repeat(width)),
            );
        }
        (levels - 1).to_string()
    };
    let large =
        format!(r#"(entities: [(components: {{"ebbtide::Name": "{}"}})])"#, "x".repeat(20_000));
    for (levels, width, leaf, cause) in [
        (40, 10, "(entities: [()])", "1111111 entities, and the limit is 1000000"),
        (6, 10, &large, "the limit is 1 GiB"),
        (2000, 1, "(entities: [()])", "nested too deeply, and the limit is 64"),
    ] {
        let mut game = Game::without_files();
        let top = nested(&mut game, levels, width, leaf);
        let heap =
            measure(|| assert!(refusal(&game, &top).contains(cause), "{}", refusal(&game, &top)));
        assert!(heap.bytes_max < 1 << 20);
    }
    let mut game = Game::without_files();
    let top = nested(&mut game, 64, 1, "(entities: [()])");
    assert_eq!(game.library.scene(&top).unwrap().entity_count(), 64);
}
