//! Teardowns, and what sweeps report.

use std::time::Duration;

use ebbtide::{Budget, Commands};
use serde_json::json;

use crate::rig::{Rig, column, handle};

#[test]
fn each_is_listed_in_its_phase_and_one_that_waits_has_its_hold() {
    let mut rig = Rig::new();
    let [level, region, shot, door] =
        ["level", "region", "shot", "door"].map(|it| rig.spawn(None, it));
    let boss = rig.spawn(Some(level), "boss");
    let (line, hold) = (line!(), rig.engine.hold(&rig.world, boss).unwrap());
    for dying in [boss, level] {
        rig.engine.destroy(&mut rig.world, dying).unwrap();
        rig.sweep();
        rig.settle();
    }
    rig.engine.spawn_children(&mut rig.world, region, (0..500).map(|_| ())).unwrap();
    rig.engine.destroy_in_background(region);
    rig.engine.sweep_within(&mut rig.world, &mut (), Budget::steps(50)).unwrap();
    rig.engine.destroy(&mut rig.world, shot).unwrap();
    rig.engine.destroy_deferred(door);
    rig.settle();

    let all = rig.get("teardowns");
    let roots =
        ["waiting", "background", "foreground"].map(|it| column(&all[it]["oldest"], "/root/name"));
    assert_eq!(json!(roots), json!([["boss", "level"], ["region"], ["shot"]]));
    assert_eq!(column(&all["waiting"]["oldest"], "/hold/entity/name"), ["boss", "boss"]);
    let site = all["waiting"]["oldest"][1]["hold"]["site"].as_str().unwrap();
    assert!(site.contains(&format!("teardowns.rs:{line}:")));
    assert_eq!(all["background"]["oldest"][0]["entities"], 501);
    assert_eq!(column(&rig.get("pulse")["game"]["queued"], "/name"), ["door"]);

    drop(hold);
    rig.sweep();
    rig.settle();
    let all = rig.get("teardowns");
    assert_eq!(["waiting", "background", "foreground"].map(|it| &all[it]["count"]), [0, 0, 0]);
}

#[test]
fn frames_failures_and_panics_from_before_the_page_was_opened_are_there() {
    let mut rig = Rig::new();
    (0..1000).for_each(|_| rig.sweep());
    let [bomb, _] = ["bomb", "bystander"].map(|it| rig.spawn(None, it));
    let explode =
        |_: &mut ebbtide::Teardown<'_, ()>| std::panic::resume_unwind(Box::new("<b>bang</b>"));
    rig.engine.register_destructor(&mut rig.world, bomb, explode).unwrap();
    rig.engine.destroy(&mut rig.world, bomb).unwrap();
    let mut commands = Commands::new();
    (0..10).for_each(|_| commands.spawn_child(bomb, ()));
    rig.engine.submit(commands);
    rig.engine.set_profiling(true);
    let outcome =
        rig.engine.sweep_within(&mut rig.world, &mut (), Budget::time(Duration::from_secs(60)));
    rig.explorer.update(&rig.engine, &rig.world, &outcome);

    let game = &rig.get("pulse?since=1000")["game"];
    let sample = &game["samples"][0];
    assert_eq!(
        [&sample["budget"], &sample["destroyed"], &sample["entities"]],
        [60_000.0, 1.0, 1.0]
    );
    assert_eq!(sample["stages"].as_array().unwrap().len(), 5);
    assert_eq!(game["incident_count"], 11);
    assert_eq!(
        column(&game["incidents"], "/kind"),
        ["failure", "failure", "failure", "failure", "panic"]
    );
    assert_eq!(game["incidents"][4]["entity"], handle(bomb));
    assert!(game["incidents"][4]["message"].as_str().unwrap().ends_with("<b>bang</b>"));
    assert_eq!(rig.get("pulse")["game"]["samples"].as_array().unwrap().len(), 600);
    assert_eq!(rig.get("pulse?since=1001")["game"]["incidents"], json!([]));
}
