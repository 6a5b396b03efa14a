//! One entity.

use std::time::Duration;

use ebbtide::SharedDestructor;
use serde_json::json;

use crate::rig::{Rig, Uses, column, handle};

#[test]
fn it_has_its_reasons_links_timer_callbacks_and_source_line() {
    let mut rig = Rig::new();
    rig.engine.set_tracking(true);
    let (line, level) = (line!(), rig.spawn(None, "level"));
    let [guard, mesh] = [rig.spawn(Some(level), "guard"), rig.spawn(None, "mesh")];
    let Rig { engine, world, .. } = &mut rig;
    let farewell = SharedDestructor::new(|_| {});
    engine.name_destructor("farewell", &farewell).unwrap();
    engine.register_shared_finalizer(world, guard, &farewell).unwrap();
    engine.edit(world, guard).unwrap().destructor(|_| {}).destructor(|_| {});
    engine.destroy_after(world, guard, Duration::from_secs(2)).unwrap();
    engine.link::<Uses>(world, guard, mesh).unwrap();

    let detail = rig.entity(guard);
    let reasons = &detail["reasons"]["items"];
    assert_eq!(column(reasons, "/subject/name"), ["guard", "level"]);
    assert_eq!(reasons[0]["words"], "is timed to go in 2.0s");
    assert!(reasons[1]["site"].as_str().unwrap().contains(&format!("entities.rs:{line}:")));
    assert_eq!(detail["timer"], 2.0);
    assert_eq!(detail["destructors"], json!({"count": 2, "names": []}));
    assert_eq!(detail["finalizers"], json!({"count": 1, "names": ["farewell"]}));
    let link = json!({"name": "Uses", "policy": "owns", "other": {"handle": handle(mesh), "name": "mesh"}});
    assert_eq!(detail["links_from"], json!({"items": [link], "has_more": false}));

    let detail = rig.entity(mesh);
    assert_eq!(column(&detail["reasons"]["items"], "/object/name"), ["guard"]);
    assert_eq!(column(&detail["links_to"]["items"], "/other/name"), ["guard"]);
}

#[test]
fn a_hub_gives_only_its_first_links() {
    let mut rig = Rig::new();
    let mesh = rig.spawn(None, "mesh");
    for _ in 0..1000 {
        let user = rig.spawn(None, "user");
        rig.engine.link::<Uses>(&mut rig.world, user, mesh).unwrap();
    }
    let links = &rig.entity(mesh)["links_to"];
    assert!(links["has_more"] == true && links["items"].as_array().unwrap().len() == 24);
}

#[test]
fn one_that_is_gone_or_no_destroyable_is_said_to_be() {
    let mut rig = Rig::new();
    let (despawned, plain) = (rig.spawn(None, "despawned"), rig.world.spawn(()));
    rig.world.despawn(despawned).unwrap();
    let mut words =
        |handle: &str| rig.get(&format!("entity?handle={handle}"))["missing"].to_string();
    assert!(words(&handle(despawned)).contains("not in the world"));
    assert!(words("4294967295v4294967295").contains("not in the world"));
    assert!(words(&handle(plain)).contains("not a destroyable"));
}

#[test]
fn looking_changes_nothing_that_a_replay_could_see() {
    let traces = [false, true].map(|is_watched| {
        let (mut rig, mut trace) = (Rig::new(), Vec::new());
        for turn in 0..12 {
            let parent = rig.spawn(None, "parent");
            let child = rig.spawn(Some(parent), "child");
            let (owned, hold) =
                (rig.engine.own(&rig.world, parent), rig.engine.hold(&rig.world, child));
            rig.world.reserve_entity();
            drop(owned);
            if is_watched {
                rig.settle();
                assert_eq!(rig.entity(child)["held"], true);
            }
            drop(hold);
            if turn % 3 == 0 {
                rig.sweep();
            }
            let entities = Vec::from_iter(rig.world.iter().map(|it| it.entity()));
            trace.push(format!(
                "{entities:?} {:?} {}",
                rig.engine,
                rig.engine.survivors(&rig.world)
            ));
        }
        trace
    });
    assert_eq!(traces[0], traces[1]);
}
