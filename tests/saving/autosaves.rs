//! Snapshots in the middle of a teardown or a wait. The model has random ones.

use ebbtide::{Error, Obstacle, SnapshotOptions};

use crate::common::Rig;
use crate::stage::Stage;

fn autosaved(stage: &Stage, left_out: Obstacle) -> Stage {
    let options = SnapshotOptions::new().leave_out(left_out);
    stage.loaded(&stage.engine.snapshot_with(&stage.world, options).unwrap())
}

#[test]
fn the_remaining_callbacks_keep_their_order_after_any_step() {
    for steps in 0..24 {
        let mut stage = Stage::new();
        let [a, b, later] = ["a", "b", "later"].map(|label| stage.add(None, label));
        [(a, "a1"), (b, "b1")]
            .into_iter()
            .for_each(|(parent, label)| _ = stage.add(Some(parent), label));
        stage.engine.destroy_deferred(a);
        stage.destroy(b);
        (0..steps).for_each(|_| _ = stage.slice(1));
        stage.engine.destroy_deferred(later);
        stage.log.clear();
        assert_eq!(autosaved(&stage, Obstacle::Teardown).swept(), stage.swept(), "after {steps}");
    }
}

#[test]
fn a_corpse_is_saved_as_the_error_advises_and_is_held_again() {
    let mut stage = Stage::new();
    let [a, _, c, _] = stage.family();
    let Rig { engine, world, log } = &mut *stage;
    let _hold = engine.hold(world, c).unwrap();
    engine.destroy_now(world, log, a).unwrap();
    let refusal = Error::CannotSave { obstacle: Obstacle::Hold, entity: Some(c) };
    assert_eq!(engine.snapshot(world), Err(refusal));
    assert_eq!(autosaved(&stage, Obstacle::Hold).swept(), "~d ~c ~b ~a");

    let mut loaded = autosaved(&stage, Obstacle::Hold);
    let Rig { engine, world, .. } = &mut *loaded;
    assert_eq!(engine.hold(world, c).unwrap_err(), Error::Destroying(c));
    let hold = engine.hold_dying(world, c).unwrap();
    assert_eq!((loaded.sweep().waiting(), loaded.logged()), (1, String::new()));
    drop(hold);
    assert_eq!(loaded.swept(), "~d ~c ~b ~a");
}

#[test]
fn a_hold_on_the_dying_is_either_refused_or_kept_to() {
    let mut refusals = 0;
    for (steps, which) in (0..30).flat_map(|steps| (0..4).map(move |which| (steps, which))) {
        let mut stage = Stage::new();
        let (family, held) = (stage.family(), stage.add(None, "held"));
        let Rig { engine, world, .. } = &mut *stage;
        let _gives_the_gate_work = engine.hold(world, held).unwrap();
        [family[0], held].into_iter().for_each(|it| engine.destroy_deferred(it));
        (0..steps).for_each(|_| _ = stage.slice(1));

        let Rig { engine, world, log } = &mut *stage;
        let hold = engine.hold_dying(world, family[which]);
        let has_finalized = |log: &[String]| log.iter().any(|it| it.starts_with('~'));
        engine.sweep(world, log).unwrap();
        match hold {
            Ok(_hold) => assert!(!has_finalized(log) && world.len() == 5, "after {steps}"),
            Err(Error::PastItsWait(_) | Error::Destroyed(_)) => refusals += 1,
            Err(error) => panic!("{error}"),
        }
    }
    assert!((1..60).contains(&refusals), "{refusals}");
}
