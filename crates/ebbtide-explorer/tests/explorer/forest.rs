//! The rows of the tree, and the search.

use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Engine, Hold, Lifecycle, Name};
use serde_json::{Value, json};

use crate::rig::{Rig, Uses, column, handle};

/// What the tree should show, from the engine's hierarchy.
fn expected_rows(rig: &Rig, roots: &[Entity], open: &[Entity], holds: &[Hold]) -> Vec<Value> {
    let hierarchy = rig.engine.hierarchy(&rig.world);
    let (mut stack, mut rows) = (Vec::from_iter(roots.iter().rev().copied()), Vec::new());
    while let Some(entity) = stack.pop() {
        let children = Vec::from_iter(hierarchy.children(entity).unwrap());
        let life = rig.world.get::<&Lifecycle>(entity).unwrap();
        let state = if life.is_destroying() {
            "dying"
        } else if life.is_paused() {
            "paused"
        } else {
            "alive"
        };
        rows.push(json!([
            handle(entity),
            rig.world.get::<&Name>(entity).unwrap().as_str(),
            hierarchy.ancestors(entity).unwrap().count(),
            children.len(),
            hierarchy.descendants(entity).unwrap().count(),
            state,
            holds.iter().any(|it| it.entity() == entity),
        ]));
        stack.extend(children.into_iter().rev().filter(|_| open.contains(&entity)));
    }
    rows
}

fn shown_rows(window: &Value) -> Vec<Value> {
    let fields = ["handle", "name", "depth", "children", "descendants", "state", "held"];
    window["rows"].as_array().unwrap().iter().map(|row| json!(fields.map(|it| &row[it]))).collect()
}

/// The engine refuses many of these, which is as good.
fn play(rig: &mut Rig, all: &mut Vec<Entity>, holds: &mut Vec<Hold>, random: &mut fastrand::Rng) {
    let Rig { engine, world, .. } = rig;
    all.retain(|&it| world.contains(it));
    let name = (Name::new(format!("né {}", random.u8(..))),);
    let (Some(&one), Some(&other)) = (random.choice(&*all), random.choice(&*all)) else {
        return all.push(engine.spawn(world, name));
    };
    match random.u8(..30) {
        0 => _ = engine.destroy(world, one),
        1 => engine.destroy_in_background(one),
        2 => _ = engine.destroy_after(world, one, Duration::ZERO),
        3 => _ = engine.pause(world, one),
        4 => _ = engine.reparent(world, one, other),
        5 => _ = engine.attach_dependency(world, one, other),
        6 => _ = engine.link::<Uses>(world, one, other),
        7 => holds.extend(engine.hold(world, one)),
        8 => holds.truncate(holds.len() / 2),
        9 | 10 => _ = engine.sweep_within(world, &mut (), Budget::steps(random.usize(..9))),
        11..14 => all.push(engine.spawn(world, name)),
        _ => all.extend(engine.spawn_child(world, one, name)),
    }
}

#[test]
fn each_window_of_a_random_game_is_that_part_of_its_hierarchy() {
    for seed in 0..6 {
        let (mut rig, mut random) = (Rig::new(), fastrand::Rng::with_seed(seed));
        let (mut all, mut holds) = (Vec::new(), Vec::new());
        for _ in 0..8 {
            (0..60).for_each(|_| play(&mut rig, &mut all, &mut holds, &mut random));
            rig.settle();
            let mut open = Vec::from_iter(all.iter().copied().filter(|_| random.u8(..4) > 0));
            let list = Vec::from_iter(open.iter().map(|&it| handle(it))).join(",");
            let (mut roots, shown) =
                (rig.engine.survivors(&rig.world).roots().to_vec(), rig.get("forest"));
            roots.sort_by_key(|&it| {
                column(&shown["rows"], "/handle").iter().position(|&row| *row == handle(it))
            });
            let expected = expected_rows(&rig, &roots, &open, &holds);
            for from in (0..expected.len().saturating_sub(4)).step_by(2) {
                let window = rig.get(&format!("forest?open={list}&from={from}&count=5"));
                assert_eq!(window["total"], expected.len());
                assert_eq!(shown_rows(&window), expected[from..from + 5], "seed {seed}");
            }

            let Some(&target) = all.iter().rfind(|&&it| rig.world.contains(it)) else { continue };
            open.extend(rig.engine.hierarchy(&rig.world).ancestors(target).unwrap());
            let window = rig.get(&format!("forest?open={list}&reveal={target:?}"));
            assert_eq!(
                shown_rows(&window),
                expected_rows(&rig, &roots, &open, &holds),
                "seed {seed}"
            );
            let row = window["revealed"]["row"].as_u64().unwrap() as usize;
            assert_eq!(window["rows"][row]["handle"], handle(target));
            assert_eq!(rig.entity(target)["state"], window["rows"][row]["state"]);
        }
    }
}

#[test]
fn a_large_parent_is_read_over_many_frames_in_the_order_of_its_children() {
    let mut rig = Rig::new();
    let sky = rig.spawn(None, "sky");
    let stars = (0..50_000).map(|it| (Name::new(format!("star {it}")), it));
    rig.engine.spawn_children(&mut rig.world, sky, stars).unwrap();
    let backwards = |world: &ebbtide::hecs::World, it| -*world.get::<&i32>(it).unwrap();
    rig.engine.sort_children_by_key(&mut rig.world, sky, backwards).unwrap();
    rig.settle();
    let window = rig.get(&format!("forest?open={sky:?}&from=99999&count=2"));
    assert_eq!((&window["total"], &window["from"]), (&json!(50_001), &json!(49_999)));
    assert_eq!(column(&window["rows"], "/name"), ["star 1", "star 0"]);
}

#[test]
fn an_entity_too_deep_to_reveal_is_still_explained() {
    let mut rig = Rig::new();
    let leaf = (0..20_000).fold(None, |parent, _| Some(rig.spawn(parent, "link"))).unwrap();
    rig.settle();
    let window = rig.get(&format!("forest?reveal={leaf:?}"));
    assert_eq!(
        (&window["revealed"], &window["rows"][0]["descendants"]),
        (&Value::Null, &json!(19_999))
    );
    let detail = rig.entity(leaf);
    assert!(detail["ancestors"]["has_more"] == true && detail["reasons"]["has_more"] == true);
}

#[test]
fn the_search_puts_a_handle_and_whole_names_first_and_ignores_case() {
    let mut rig = Rig::new();
    let long = "ü".repeat(5000);
    let [_, _, third, ..] = ["Öl 2", "öl", "pump", "2", &long].map(|it| rig.spawn(None, it));
    rig.settle();
    let mut names =
        |text: &str| json!(column(&rig.get(&format!("search?text={text}"))["rows"], "/name"));
    assert_eq!(names("%C3%96L"), json!(["öl", "Öl 2"]));
    assert_eq!(names("2"), json!(["pump", "2", "Öl 2"]));
    assert_eq!(names(&handle(third)), json!(["pump"]));
    assert_eq!([names("2v9"), names("+"), names("%FF")], [json!([]), json!([]), json!([])]);
    assert_eq!(names("%C3%BC"), json!(["ü".repeat(100) + "…"]));
}

#[test]
fn a_new_engine_takes_the_place_of_the_old() {
    let mut rig = Rig::new();
    rig.spawn(None, "old");
    rig.settle();
    (rig.engine, rig.world) = (Engine::new(), Default::default());
    rig.spawn(None, "new");
    rig.settle();
    assert_eq!(column(&rig.get("forest")["rows"], "/name"), ["new"]);
}

#[test]
fn roots_keep_their_order_and_their_conditions_need_no_census() {
    let mut rig = Rig::new();
    let [gone, level] = ["gone", "level"].map(|it| rig.spawn(None, it));
    rig.settle();
    rig.engine.destroy_now(&mut rig.world, &mut (), gone).unwrap();
    assert_eq!(rig.spawn(None, "shot").id(), gone.id());
    rig.engine.pause(&mut rig.world, level).unwrap();
    let paused = json!({"state": "paused", "held": false, "dependency": false});
    assert_eq!(rig.get(&format!("conditions?of={gone:?},{level:?}")), json!([null, paused]));
    rig.settle();
    assert_eq!(column(&rig.get("forest")["rows"], "/name"), ["level", "shot"]);
}
