//! Teardowns that wait.

use crate::common::Rig;
use ebbtide::hecs::Entity;
use ebbtide::{Error, Hold};

fn hold(rig: &mut Rig, entity: Entity) -> Hold {
    rig.engine.hold(&rig.world, entity).unwrap()
}

#[test]
fn a_teardown_runs_its_destructors_and_waits_for_every_hold_in_it() {
    let mut rig = Rig::default();
    let family @ [a, _, c, d] = rig.family();
    let (first, other) = (hold(&mut rig, c), rig.root("other"));
    let holds = [first.clone(), hold(&mut rig, c), hold(&mut rig, d), first];
    rig.engine.destroy_batch(&mut rig.world, &[a, other]).unwrap();
    assert_eq!(rig.engine.hold(&rig.world, c).err(), Some(Error::Destroying(c)));
    assert_eq!(rig.swept(), "a b c d other ~other");
    for hold in holds {
        let report = rig.sweep();
        assert_eq!((report.waiting(), report.is_finished()), (1, true));
        assert_eq!((rig.logged(), rig.states(&family)), (String::new(), "DDDD".into()));
        std::thread::spawn(|| drop(hold)).join().unwrap();
    }
    let report = rig.sweep();
    assert_eq!((report.waiting(), report.destroyed(), rig.logged()), (0, 4, "~d ~c ~b ~a".into()));
}

#[test]
fn it_delays_only_its_ancestors_and_only_past_their_destructors() {
    for is_same_round in [false, true] {
        let mut rig = Rig::default();
        let family @ [a, b, c, d] = rig.family();
        let held = hold(&mut rig, b);
        rig.engine.destroy_batch(&mut rig.world, &[c, b, d]).unwrap();
        if !is_same_round {
            rig.sweep();
        }
        rig.destroy(a);
        assert_eq!((rig.sweep().waiting(), rig.states(&family)), (2, "DDXX".into()));
        assert_eq!(rig.logged(), if is_same_round { "c b d a ~c ~d" } else { "c b d ~c ~d a" });
        drop(held);
        assert_eq!(rig.swept(), "~b ~a");
    }
}

#[test]
fn a_destructor_can_take_a_hold_and_a_later_stage_is_told_that_it_cannot() {
    let mut rig = Rig::default();
    let [a, b, ..] = rig.family();
    let (sender, holds) = std::sync::mpsc::channel();
    let take = move |t: &mut ebbtide::Teardown<'_, _>| sender.send(t.hold()).unwrap();
    rig.engine.edit(&mut rig.world, b).unwrap().destructor(take.clone()).finalizer(take);
    rig.destroy(a);
    assert_eq!((rig.sweep().waiting(), rig.logged()), (1, "a b c d".into()));
    assert_eq!(holds.recv().unwrap().entity(), b);
    assert_eq!(rig.sweep().failures(), [Error::HeldTooLate(b)]);
    assert!(rig.world.is_empty());
}

#[test]
fn destroy_now_does_all_that_need_not_wait() {
    let mut rig = Rig::default();
    let family @ [a, b, _, d] = rig.family();
    let held = hold(&mut rig, d);
    rig.destroy(b);
    let now = |rig: &mut Rig| rig.engine.destroy_now(&mut rig.world, &mut rig.log, a).unwrap();
    for expected in ["a b c d ~c ~b", ""] {
        assert_eq!((now(&mut rig).waiting(), rig.logged()), (1, expected.into()));
        assert_eq!(rig.states(&family), "DXXD");
    }
    drop(held);
    assert_eq!((now(&mut rig).waiting(), rig.logged()), (0, "~d ~a".into()));
}

#[test]
fn shutdown_leaves_what_is_held_and_the_leak_report_says_where() {
    let mut rig = Rig::unused();
    let [held, _] = ["held", "free"].map(|name| rig.root(name));
    rig.engine.set_tracking(true);
    let (hold, line) = (rig.engine.hold(&rig.world, held).unwrap(), line!());
    let report = rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap();
    assert_eq!((report.waiting(), rig.logged()), (1, "held free ~free".into()));
    let leaks = rig.engine.survivors(&rig.world).to_string();
    assert!(leaks.contains(&format!("0v1 (destroying) (held at {}:{line}:", file!())), "{leaks}");
    rig.engine.set_tracking(false);
    assert_eq!(rig.engine.tree(&rig.world, held).unwrap().to_string(), "0v1 (destroying) (held)\n");
    drop(hold);
    assert_eq!(rig.swept(), "~held");
}

#[test]
fn a_background_teardown_that_waits_lets_the_next_go_and_stays_in_the_background() {
    let mut rig = Rig::default();
    let [first, second] = ["first", "second"].map(|name| rig.root(name));
    let held = hold(&mut rig, first);
    [first, second].into_iter().for_each(|level| rig.engine.destroy_in_background(level));
    assert_eq!(rig.swept(), "first second ~second");
    drop(held);
    let shot = rig.root("shot");
    rig.engine.destroy_deferred(shot);
    assert_eq!(rig.swept(), "shot ~shot ~first");
}

/// At this size, anything quadratic would never end.
#[test]
fn holds_that_go_one_by_one_cost_no_pass_over_their_teardown() {
    const MANY: usize = 200_000;
    for is_chain in [false, true] {
        let mut rig = Rig::default();
        let mut entities = vec![rig.root("top")];
        for index in 0..MANY {
            let parent = entities[if is_chain { index } else { 0 }];
            entities.push(rig.engine.spawn_child(&mut rig.world, parent, ()).unwrap());
        }
        let holds: Vec<_> = entities.iter().map(|&entity| hold(&mut rig, entity)).collect();
        entities.reverse();
        let targets = if is_chain { &entities[..] } else { &entities[MANY..] };
        rig.engine.destroy_batch(&mut rig.world, targets).unwrap();
        for hold in holds {
            assert_eq!(rig.sweep().waiting(), targets.len());
            drop(hold);
        }
        assert_eq!(rig.sweep().destroyed(), MANY + 1);
    }
}

#[test]
fn a_teardown_does_not_wait_for_a_later_hold_on_a_node_that_it_has_lost() {
    let mut rig = Rig::default();
    let [a, _, _, d] = rig.family();
    let held = hold(&mut rig, d);
    rig.destroy(a);
    rig.swept();
    drop(held);
    rig.engine.destroy_now(&mut rig.world, &mut rig.log, d).unwrap();
    let newcomer = rig.root("newcomer");
    let _held = hold(&mut rig, newcomer);
    assert_eq!(rig.swept(), "~d ~c ~b ~a");
}

#[test]
fn the_leak_report_shows_a_hold_whose_dying_entity_was_despawned() {
    let mut rig = Rig::default();
    let [a, _, c, _] = rig.family();
    let hold = rig.engine.hold(&rig.world, c).unwrap();
    rig.destroy(a);
    rig.sweep();
    rig.world.despawn(c).unwrap();
    let line = format!("{c:?} was despawned while destroying, and is still held");
    assert!(rig.engine.survivors(&rig.world).to_string().contains(&line));
    drop(hold);
    assert!(!rig.engine.survivors(&rig.world).to_string().contains(&line));
    assert_eq!(rig.sweep().destroyed(), 3);
}

#[test]
fn destroy_now_finishes_if_one_of_its_commands_drops_the_hold() {
    let mut rig = Rig::default();
    let [a, _, c, _] = rig.family();
    let held = hold(&mut rig, c);
    rig.engine.edit(&mut rig.world, a).unwrap().destructor(|t| {
        t.commands().run(|_, _| {
            drop(held);
            Ok(())
        });
    });
    let report = rig.engine.destroy_now(&mut rig.world, &mut rig.log, a).unwrap();
    assert_eq!((report.destroyed(), report.waiting()), (4, 0));
    assert_eq!(rig.logged(), "a b c d ~d ~c ~b ~a");
}
