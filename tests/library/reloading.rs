//! A reload applies what has changed in the files, and nothing else.

use std::time::Duration;

use ebbtide::Budget;
use ebbtide_scene::Error;

use crate::game::{Aim, Game, Gear, Health, Joint, LEVEL, Shield, TANK, Weapon, edited, find};

#[test]
fn a_changed_field_arrives_and_play_keeps_the_others() {
    let mut game = Game::new();
    let (tank, [boss, guard]) =
        (game.spawn("tank").root(), find(&game.spawn("level"), ["boss", "guard"]));
    game.world.get::<&mut Health>(guard).unwrap().now = 4;
    game.world.remove_one::<Shield>(guard).unwrap();
    let body = game.body(guard);
    game.edit("tank", &edited(&edited(TANK, "max: 10", "max: 20"), "(3)", "(4)"));
    let health = |now, max| Some(Health { now, max });
    assert_eq!(
        [tank, boss, guard].map(|it| game.get(it)),
        [health(10, 20), health(10, 500), health(4, 20)]
    );
    assert_eq!([tank, boss, guard].map(|it| game.get(it)), [Some(Shield(4)), None, None]);
    assert_eq!(game.body(guard), body);

    game.world.get::<&mut Health>(guard).unwrap().max = 1;
    game.reload().unwrap();
    assert_eq!(game.get(guard), health(4, 1));
}

#[test]
fn a_variant_and_a_tuple_have_fields_and_a_list_has_none() {
    let mut game = Game::without_files();
    let chest = r#"(entities: [(components: {"Gear": (tags: ["a", "b"], weapon: Gun(range: 1, rounds: (2, 3)))})])"#;
    game.insert("chest", chest);
    let roots =
        [Weapon::Gun { range: 10, rounds: [20, 30] }, Weapon::Bow { pull: 1 }].map(|weapon| {
            let root = game.spawn("chest").root();
            let gear = Gear {
                tags: vec!["x".into(), "b".into()],
                weapon: Some(weapon),
                ..Gear::default()
            };
            game.world.insert_one(root, gear).unwrap();
            root
        });
    game.edit("chest", &edited(&edited(chest, "3", "4"), r#""b""#, r#""c""#));
    let [same, other] = roots.map(|it| game.get::<Gear>(it).unwrap());
    assert_eq!(
        (same.weapon, same.tags),
        (Some(Weapon::Gun { range: 10, rounds: [20, 4] }), vec!["a".into(), "c".into()])
    );
    assert_eq!(other.weapon, Some(Weapon::Gun { range: 1, rounds: [2, 4] }));
}

#[test]
fn entities_come_go_and_move_as_a_fresh_spawn_has_them() {
    let mut game = Game::new();
    let level = game.spawn("level");
    let [hull, turret] = find(&level, ["guard/hull", "guard/turret"]);
    let tank = r##"(entities: [
        (id: "tank", components: {"Shield": (3), "Body": 100, "Health": (now: 1, max: 1)}),
        (id: "radar", parent: "tank", dependency: true, components: {"Body": 1, "Joint": "#gun"}),
        (id: "flare", parent: "tank", timer: 3, finalizers: ["log"]),
        (id: "mast", parent: "tank"),
        (id: "gun", was: ["turret"], parent: "mast", components: {"Aim": ("#radar"), "Body": 5}),
    ])"##;
    game.edit("tank", tank);
    let fresh = game.spawn("level").root();
    assert_eq!(game.describe(level.root()), game.describe(fresh));
    assert_eq!([hull, turret].map(|it| game.world.contains(it)), [false, true]);

    game.edit("tank", TANK);
    assert_eq!(game.describe(level.root()), game.describe(fresh));
}

#[test]
fn what_goes_is_destroyed_through_the_engine() {
    let mut game = Game::new();
    let [guard, turret] = find(&game.spawn("level"), ["guard", "guard/turret"]);
    game.insert(
        "level",
        &edited(LEVEL, r#"{ "id": "guard", "parent": "level", "prefab": "tank" },"#, ""),
    );
    game.reload().unwrap();
    assert_eq!(game.engine.is_destroying(&game.world, guard), Ok(true));
    game.sweep();
    assert_eq!((game.physics.destroyed, game.world.len()), (vec![turret], 6));
}

#[test]
fn what_the_game_destroyed_stays_dead_and_what_it_attached_stays() {
    let mut game = Game::new();
    let [tank, hull, flare] = find(&game.spawn("tank"), ["tank", "hull", "flare"]);
    let rider = game.add(tank, "rider");
    game.destroy(hull);
    let more = r##"(id: "hatch", parent: "hull"), (id: "horn", parent: "tank", components: {"Body": 1, "Joint": "#turret"}), (id: "flare""##;
    game.edit(
        "tank",
        &edited(&edited(TANK, r#"(id: "flare""#, more), r#""Body": 5"#, r#""Body": 6"#),
    );
    let [horn, rest @ ..] = &game.children(tank)[..] else { panic!() };
    assert_eq!((rest, game.world.len()), (&[flare, rider][..], 4));
    assert!(game.world.get::<&Joint>(*horn).is_err());
}

#[test]
fn a_resource_is_kept_or_made_again_with_those_that_need_it() {
    for keeps_bodies in [false, true] {
        let mut game = Game::new();
        game.physics.keeps_bodies = keeps_bodies;
        let [tank, turret] = find(&game.spawn("tank"), ["tank", "turret"]);
        let before = game.body(tank);
        game.edit("tank", &edited(TANK, "100", "200"));
        assert_eq!(
            (game.body(tank) == before, game.physics.masses[game.body(tank)]),
            (keeps_bodies, Some(200))
        );
        assert_eq!(
            game.world.get::<&Joint>(turret).unwrap().ends,
            [turret, tank].map(|it| game.body(it))
        );
    }
}

#[test]
fn a_bad_file_changes_nothing() {
    let mut game = Game::new();
    let roots = ["level", "tank"].map(|it| game.spawn(it).root());
    let (before, len) = (roots.map(|it| game.describe(it)), game.world.len());
    let good = edited(
        &edited(TANK, "max: 10", "max: 11"),
        r#"(id: "hull""#,
        r#"(parent: "tank", components: {"Body": 1}), (id: "hull""#,
    );
    let refusals =
        [("#flare", "#nothing"), (r#""Body": 5"#, r#""Body": 0"#), (r#""log""#, r#""gol""#)].map(
            |(old, new)| {
                game.insert("tank", &edited(&good, old, new));
                let refusal = game.reload().unwrap_err();
                game.sweep();
                assert_eq!((&roots.map(|it| game.describe(it)), game.world.len()), (&before, len));
                refusal
            },
        );
    assert!(matches!(refusals, [Error::File(_), Error::Make { .. }, Error::UnknownDestructor(_)]));
    game.edit("tank", &good);
    assert_eq!(game.get(roots[1]), Some(Health { now: 10, max: 11 }));
}

#[test]
fn a_timer_runs_on_unless_the_file_changes_it() {
    let mut game = Game::new();
    let with_timer =
        |seconds| edited(TANK, r#"id: "flare","#, &format!(r#"id: "flare", timer: {seconds},"#));
    game.insert("tank", &with_timer(5));
    let [flare] = find(&game.spawn("tank"), ["flare"]);
    game.engine.advance_time(Duration::from_secs(1));
    for (text, left) in [
        (edited(&with_timer(5), "max: 1)", "max: 2)"), Some(4)),
        (with_timer(9), Some(9)),
        (TANK.into(), None),
    ] {
        game.edit("tank", &text);
        assert_eq!(game.engine.time_left(&game.world, flare), Ok(left.map(Duration::from_secs)));
    }
}

#[test]
fn a_dying_instance_is_passed_over_and_a_streaming_one_waits() {
    let mut game = Game::new();
    let (dying, scene) = (game.spawn("tank").root(), game.library.scene("tank").unwrap());
    game.engine.destroy(&mut game.world, dying).unwrap();
    let mut stream = scene.stream(&mut game.engine, &mut game.world, &mut game.physics).unwrap();
    game.insert("tank", &edited(&edited(TANK, "(3)", "(4)"), "#flare", "#hull"));
    game.reload().unwrap();
    assert_eq!([dying, stream.root()].map(|it| game.get(it)), [Some(Shield(3)), Some(Shield(3))]);

    while !stream
        .advance(&mut game.engine, &mut game.world, &mut game.physics, Budget::steps(1))
        .unwrap()
    {}
    game.reload().unwrap();
    let [tank, turret, hull] = find(stream.instance(), ["tank", "turret", "hull"]);
    assert_eq!((game.get(tank), game.get(turret)), (Some(Shield(4)), Some(Aim(hull))));
}
