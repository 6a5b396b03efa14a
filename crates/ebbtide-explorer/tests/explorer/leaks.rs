//! The leak hunt.

use serde_json::json;

use crate::rig::{Rig, column};

fn mark(rig: &mut Rig) {
    rig.request("POST", "mark");
    while rig.get("leaks?by=site")["mark"] != "set" {}
}

#[test]
fn it_lists_what_was_made_since_the_mark_and_is_still_there_largest_first() {
    let mut rig = Rig::new();
    rig.engine.set_tracking(true);
    let old = rig.spawn(None, "old");
    rig.settle();
    assert_eq!(rig.get("leaks?by=site"), json!({"mark": "none"}));
    rig.spawn(None, "made after the last census, and before the mark");
    mark(&mut rig);

    // The first smoke gets the id of an old one.
    rig.engine.destroy_now(&mut rig.world, &mut (), old).unwrap();
    let (line, _) =
        (line!(), ["smoke 1", "smoke 22", "smoke 3", "ash"].map(|it| rig.spawn(None, it)));
    rig.settle();
    let shots = ["shot"; 9].map(|it| rig.spawn(None, it));
    rig.settle();
    rig.engine.destroy_batch(&mut rig.world, &shots[2..]).unwrap();
    rig.sweep();
    rig.settle();

    let hunt = rig.get("leaks?by=site");
    assert_eq!(column(&hunt["groups"], "/count"), [4, 2]);
    assert!(hunt["groups"][0]["key"].as_str().unwrap().contains(&format!("leaks.rs:{line}:")));
    assert!(hunt["groups"][0]["seconds"].as_f64() > hunt["groups"][1]["seconds"].as_f64());
    let hunt = rig.get("leaks?by=name");
    assert_eq!(column(&hunt["groups"], "/key"), ["smoke #", "shot", "ash"]);

    mark(&mut rig);
    assert_eq!(rig.get("leaks?by=name")["entities"], 0);
}

#[test]
fn a_rollback_makes_nothing_new() {
    let mut rig = Rig::new();
    let [gone, level] = ["gone", "level"].map(|it| rig.spawn(None, it));
    rig.spawn(Some(level), "guard");
    rig.engine.destroy_now(&mut rig.world, &mut (), gone).unwrap();
    let checkpoint = ebbtide_scene::Schema::new().capture(&rig.engine, &rig.world, &()).unwrap();
    mark(&mut rig);
    let mut count = |change: &dyn Fn(&mut Rig)| {
        change(&mut rig);
        rig.settle();
        rig.get("leaks?by=site")["entities"].take()
    };
    assert_eq!(count(&|rig| _ = rig.spawn(None, "shot")), 1);
    assert_eq!(
        count(&|rig| checkpoint.restore(&mut rig.engine, &mut rig.world, &mut ()).unwrap()),
        0
    );
}
