//! Leak reports, trees and DOT graphs.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::common::Rig;
use ebbtide::{Commands, Finding, Name};

#[test]
fn survivors_are_listed_as_a_tree_with_names_and_source_lines() {
    let mut rig = Rig::unused();
    rig.engine.assert_all_destroyed(&rig.world);
    rig.engine.set_tracking(true);
    let line = line!();
    let ship = rig.engine.spawn(&mut rig.world, (Name::new("ship"),));
    rig.engine.spawn_children(&mut rig.world, ship, [()]).unwrap();
    let mut commands = Commands::new();
    commands.spawn_child(ship, ());
    rig.engine.submit(commands);
    rig.sweep();

    let check = AssertUnwindSafe(|| rig.engine.assert_all_destroyed(&rig.world));
    let message = catch_unwind(check).unwrap_err().downcast::<String>().unwrap();
    let without_column = |text: &str| text.rsplit_once(':').unwrap().0.to_owned();
    let at = |offset| format!("at {}:{}", file!(), line + offset);
    assert_eq!(
        message.lines().map(without_column).collect::<Vec<_>>(),
        [
            "3 destroyables were not destroyed".to_owned(),
            format!("0v1 \"ship\" {}", at(1)),
            format!("  1v1 {}", at(2)),
            format!("  2v1 {}", at(4)),
        ]
    );
}

#[test]
fn tracking_names_every_raw_despawn() {
    let mut rig = Rig::default();
    rig.engine.set_tracking(true);
    let [a, b, ..] = rig.family();
    rig.destroy(a);
    rig.world.despawn(b).unwrap();
    rig.sweep();
    assert_eq!(rig.engine.audit(&rig.world), [Finding::Despawned(b)]);
}

#[test]
fn a_name_stays_text_in_both_views() {
    let mut rig = Rig::unused();
    let [a, b, c, _] = rig.family();
    rig.world.insert_one(b, Name::new("x\"]; \\N &lt;\n\u{1b}é\\")).unwrap();
    rig.destroy(c);
    assert_eq!(
        rig.engine.tree(&rig.world, a).unwrap().to_string(),
        r#"0v1
  1v1 "x\"]; \\N &lt;\n\u{1b}é\\"
    2v1 (destroying)
  3v1
"#
    );
    assert_eq!(
        rig.engine.dot(&rig.world, b).unwrap().to_string(),
        r#"digraph {
  "1v1" [label="1v1\nx\"]; \\N &amp;lt;\n\\u{1b}é\\"];
  "2v1" [label="2v1", style=dashed];
  "1v1" -> "2v1";
}
"#
    );
}
