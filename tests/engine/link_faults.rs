//! Where links, pauses and moves have gone wrong beside other features.

use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Reason};

use crate::common::{Joins, Rig, Uses};

fn is_in_ring(rig: &Rig, entity: Entity) -> bool {
    let explanation = rig.engine.explain(&rig.world, entity).unwrap();
    explanation.reasons().iter().any(|it| matches!(it, Reason::Ring { .. }))
}

#[test]
fn at_shutdown_what_a_ring_owns_outlasts_it() {
    let mut rig = Rig::unused();
    let [texture, mesh, a, b] = rig.roots(["texture", "mesh", "a", "b"]);
    for (owner, owned) in [(a, b), (b, a), (a, mesh), (mesh, texture)] {
        rig.link::<Uses>(owner, owned);
    }
    rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap();
    assert_eq!(rig.logged(), "a b ~a ~b mesh ~mesh texture ~texture");
}

#[test]
fn at_shutdown_what_a_held_ring_owns_waits_alive() {
    let mut rig = Rig::default();
    let [mesh, ring] = rig.roots(["mesh", "ring"]);
    let part = rig.child(ring, "part");
    rig.link::<Uses>(part, ring);
    rig.link::<Uses>(part, mesh);
    let hold = rig.engine.hold(&rig.world, part).unwrap();
    rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap();
    assert_eq!(rig.states(&[ring, mesh]), "DA");
    drop(hold);
    assert_eq!(rig.swept(), "ring part ~part ~ring mesh ~mesh");
}

#[test]
fn a_shutdown_does_not_look_at_each_owned_root_for_each_late_spawn() {
    const COUNT: u32 = 30_000;
    let mut rig = Rig::default();
    for entity in rig.engine.spawn_batch(&mut rig.world, (0..COUNT).map(|_| ())) {
        rig.link::<Uses>(entity, entity);
    }
    rig.engine.add_hook(|&left: &u32, t| {
        if left > 0 {
            t.commands().spawn((left - 1,));
        }
    });
    rig.engine.spawn(&mut rig.world, (COUNT,));
    let report = rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap();
    assert_eq!(report.destroyed(), 2 * COUNT as usize + 1);
}

#[test]
fn a_ring_that_a_timer_will_break_is_not_given_as_one() {
    let mut rig = Rig::default();
    let root = rig.root("root");
    let part = rig.child(root, "part");
    rig.link::<Uses>(part, root);
    let is_reported = |rig: &Rig| rig.engine.survivors(&rig.world).to_string().contains("a ring");
    assert!(is_in_ring(&rig, root) && is_reported(&rig));

    rig.engine.destroy_after(&rig.world, part, Duration::ZERO).unwrap();
    assert!(!is_in_ring(&rig, root) && !is_reported(&rig));
    assert_eq!(rig.swept(), "part ~part root ~root");
}

#[test]
fn a_ring_through_a_child_that_is_owned_from_outside_is_not_given_as_one() {
    let mut rig = Rig::default();
    let [root, outsider] = rig.roots(["root", "outsider"]);
    let part = rig.child(root, "part");
    rig.link::<Uses>(part, root);
    rig.link::<Uses>(outsider, part);
    assert!(!is_in_ring(&rig, root));
    rig.destroy(outsider);
    assert_eq!(rig.swept(), "outsider ~outsider part ~part root ~root");
}

#[test]
fn an_orphan_moves_in_whichever_way_the_engine_learns_of_the_despawn() {
    let ways: [fn(&mut Rig, [Entity; 2]); 3] = [
        |rig, [_, ghost]| rig.destroy(ghost),
        |rig, [above, _]| rig.destroy(above),
        |rig, [above, _]| rig.engine.destroy_children(&mut rig.world, above).unwrap(),
    ];
    for learn in ways {
        let mut rig = Rig::default();
        let [above, ghost, orphan, _] = rig.family();
        rig.engine.set_move_log(true);
        rig.world.despawn(ghost).unwrap();
        learn(&mut rig, [above, ghost]);
        let moves = rig.engine.take_moves().into_iter().map(|it| (it.child(), it.from(), it.to()));
        assert_eq!(Vec::from_iter(moves), [(orphan, Some(ghost), None)]);
    }
}

#[test]
fn the_turn_of_one_that_was_spared_does_not_keep_it_from_moving() {
    let (mut rig, mut abroad) = (Rig::default(), Rig::default());
    let owner = rig.root("owner");
    let mesh = rig.child(owner, "mesh");
    rig.link::<Uses>(owner, mesh);
    rig.unlink::<Uses>(owner, mesh);
    let mut transfer = |rig: &mut Rig| {
        rig.engine.transfer(&mut rig.world, owner, &mut abroad.engine, &mut abroad.world).is_ok()
    };
    assert!(!transfer(&mut rig));
    rig.link::<Uses>(owner, mesh);
    assert!(transfer(&mut rig));
    assert_eq!(rig.swept(), "");
}

#[test]
fn a_restored_game_does_not_spend_steps_on_dependents_that_were_marked_before_the_save() {
    let slices = [false, true].map(|is_restored| {
        let mut rig = Rig::default();
        let [body, joint] = [(); 2].map(|()| rig.engine.spawn(&mut rig.world, ()));
        rig.link::<Joins>(joint, body);
        rig.destroy(body);
        rig.engine.mark_within(&mut rig.world, Budget::steps(usize::MAX)).unwrap();
        if is_restored {
            let snapshot = rig.engine.snapshot(&rig.world).unwrap();
            rig.engine.restore(&mut rig.world, &snapshot).unwrap();
        }
        // They wait, keep their links, and are listed again.
        let holds = [body, joint].map(|it| rig.engine.hold_dying(&rig.world, it).unwrap());
        rig.sweep();
        drop(holds);
        (1..).find(|_| rig.slice(1).is_finished())
    });
    assert_eq!(slices[0], slices[1]);
}
