//! Sweeps in slices, and what the program may do between them.

mod common;

use std::time::Duration;

use common::{Counter, Dropper, Rig};
use ebbtide::Budget;

#[test]
fn a_zero_budget_of_either_kind_gets_there_in_the_usual_order() {
    for budget in [Budget::steps(0), Budget::time(Duration::ZERO)] {
        let mut rig = Rig::default();
        let [a, ..] = rig.family();
        rig.engine.destroy_deferred(a);
        assert!(!rig.is_destroying(a));
        let mut reports = Vec::new();
        while reports.last().is_none_or(|report: &ebbtide::Report| !report.is_finished()) {
            reports.push(rig.engine.sweep_within(&mut rig.world, &mut rig.log, budget).unwrap());
            assert!(reports.len() < 100);
        }
        assert!(reports.len() >= 8);
        assert_eq!(reports.iter().map(ebbtide::Report::destroyed).sum::<usize>(), 4);
        assert_eq!(rig.logged(), "a b c d ~d ~c ~b ~a");
    }
}

#[test]
fn no_stage_takes_more_steps_than_it_is_given() {
    const STEPS: usize = 7;
    let mut rig = Rig::default();
    let (work, root) = (Counter::default(), rig.root("root"));
    for _ in 0..300 {
        rig.log_as(root, "more");
    }
    let mut all = vec![root];
    for _ in 0..300 {
        let child = rig.child(root, "child");
        rig.world.insert_one(child, Dropper::<0>(work.clone(), false)).unwrap();
        all.push(child);
    }
    rig.engine.add_hook(|found: &Dropper<0>, _| found.0.bump());
    let done = |rig: &Rig| {
        all.iter().filter(|&&entity| rig.is_destroying(entity)).count() + rig.log.len() + work.get()
    };

    rig.engine.destroy_deferred(root);
    loop {
        let (before, report) = (done(&rig), rig.slice(STEPS));
        assert!(done(&rig) - before <= STEPS);
        assert!(!rig.is_destroyed(root) || rig.world.is_empty());
        if report.is_finished() {
            break;
        }
    }
    assert_eq!(done(&rig), 301 + 2 * 601 + 2 * 300);
}

#[test]
fn what_marking_has_not_reached_is_fully_alive() {
    let mut rig = Rig::default();
    let family @ [a, b, c, d] = rig.family();
    rig.engine.destroy_deferred(a);
    rig.slice(1);
    assert_eq!(rig.states(&family), "DAAA");
    rig.engine.detach(&mut rig.world, b).unwrap();
    rig.child(d, "e");
    assert_eq!(rig.swept(), "a d e ~e ~d ~a");
    assert_eq!(rig.states(&[b, c]), "AA");
}

#[test]
fn destroy_during_a_pause_marks_its_whole_subtree_and_no_more() {
    let mut rig = Rig::default();
    let family @ [a, b, ..] = rig.family();
    rig.engine.destroy_deferred(a);
    rig.slice(2);
    assert_eq!(rig.states(&family), "DDAA");
    rig.destroy(b);
    assert_eq!(rig.states(&family), "DDDA");
    assert_eq!(rig.swept(), "a b c d ~d ~c ~b ~a");
}

#[test]
fn destroying_above_a_paused_marking_finishes_it_first() {
    let mut rig = Rig::default();
    let family @ [a, b, ..] = rig.family();
    rig.engine.destroy_deferred(b);
    rig.slice(1);
    rig.destroy(a);
    assert_eq!(rig.states(&family), "DDDD");
    assert_eq!(rig.swept(), "b c a d ~c ~b ~d ~a");
}

#[test]
fn a_stream_of_requests_cannot_keep_a_round_from_starting() {
    let mut rig = Rig::default();
    let first = rig.root("first");
    rig.engine.destroy_deferred(first);
    for _ in 0..20 {
        for more in rig.engine.spawn_batch(&mut rig.world, [(); 3]) {
            rig.engine.destroy_deferred(more);
        }
        rig.slice(2);
    }
    assert!(rig.is_destroyed(first));
}

#[test]
fn shrinking_between_slices_loses_nothing() {
    let mut rig = Rig::default();
    let [a, ..] = rig.family();
    rig.engine.destroy_deferred(a);
    while !rig.slice(1).is_finished() {
        rig.engine.shrink_to_fit();
    }
    assert_eq!(rig.logged(), "a b c d ~d ~c ~b ~a");
}
