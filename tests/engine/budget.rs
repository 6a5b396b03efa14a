//! Sweeps in slices, and what the program may do between them.

use std::time::Duration;

use crate::common::{Counter, Dropper, Rig};
use ebbtide::Budget;
use ebbtide::hecs::Entity;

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
    let asks: [fn(&mut Rig, Entity); 3] = [
        |rig, entity| rig.engine.destroy_deferred(entity),
        |rig, entity| rig.engine.destroy_after(&rig.world, entity, Duration::ZERO).unwrap(),
        |rig, entity| drop(rig.engine.own(&rig.world, entity)),
    ];
    for ask in asks {
        let mut rig = Rig::default();
        let first = rig.root("first");
        ask(&mut rig, first);
        for _ in 0..20 {
            for more in rig.engine.spawn_batch(&mut rig.world, [(); 3]) {
                ask(&mut rig, more);
            }
            rig.slice(2);
        }
        assert!(rig.is_destroyed(first));
    }
}

#[test]
fn mark_within_takes_entities_out_of_play_during_a_long_round() {
    let mut rig = Rig::default();
    let [a, ..] = rig.family();
    let (shot, linked) = (rig.root("shot"), rig.root("linked"));
    rig.engine.register_destructor(&mut rig.world, a, move |t| t.destroy(linked)).unwrap();
    rig.destroy(a);
    rig.slice(4);
    let mut commands = ebbtide::Commands::new();
    commands.destroy_after(shot, Duration::ZERO);
    rig.engine.submit(commands);
    for expected in ["AA", "DA"] {
        assert!(rig.engine.mark_within(&mut rig.world, Budget::steps(9)).unwrap().is_finished());
        assert_eq!(rig.states(&[shot, linked]), expected);
    }
    assert_eq!(rig.swept(), "a b c d ~d ~c ~b ~a shot linked ~shot ~linked");
}

#[test]
fn destroying_a_paused_root_gives_it_its_turn() {
    let mut rig = Rig::default();
    let [a, ..] = rig.family();
    let later = rig.root("later");
    rig.engine.destroy_deferred(a);
    rig.slice(1);
    rig.engine.destroy_batch(&mut rig.world, &[a, later]).unwrap();
    assert_eq!(rig.swept(), "a b c d later ~d ~c ~b ~a ~later");
}

#[test]
fn a_callback_of_destroy_now_leaves_what_is_already_dying_to_the_budget() {
    let mut rig = Rig::default();
    let family @ [a, ..] = rig.family();
    let owner = rig.root("o");
    rig.engine.register_destructor(&mut rig.world, owner, move |t| t.destroy(a)).unwrap();
    rig.destroy(a);
    rig.engine.destroy_now(&mut rig.world, &mut rig.log, owner).unwrap();
    assert_eq!((rig.logged(), rig.states(&family)), ("o ~o".into(), "DDDD".into()));
}

#[test]
fn taking_the_entity_under_a_paused_stage_does_not_set_it_back() {
    const CHILDREN: usize = 2000;
    for stage in ["mark", "destructors", "finalizers"] {
        let mut rig = Rig::default();
        let parent = rig.engine.spawn(&mut rig.world, ());
        let children: Vec<_> = (0..CHILDREN).map(|n| rig.child(parent, &n.to_string())).collect();
        rig.engine.destroy_deferred(parent);
        let mut slices = 0;
        while !rig.slice(10).is_finished() {
            slices += 1;
            let last = rig.log.last().map(|name| {
                (name.starts_with('~'), name.trim_start_matches('~').parse::<usize>().unwrap())
            });
            let victim = match (stage, last) {
                ("mark", None) => children.iter().rposition(|&child| rig.states(&[child]) == "D"),
                ("destructors", Some((false, n))) => Some(n + 1),
                ("finalizers", Some((true, n))) => n.checked_sub(1),
                _ => None,
            };
            if let Some(&victim) = victim.and_then(|n| children.get(n)) {
                rig.engine.destroy_now(&mut rig.world, &mut Vec::new(), victim).unwrap();
            }
        }
        assert!(slices < CHILDREN && rig.world.is_empty(), "{stage}: {slices} slices");
    }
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

#[test]
fn what_a_slice_reaches_does_not_depend_on_the_number_of_archetypes() {
    let [few, many] = [0, 15].map(|archetypes| {
        let (mut rig, mut random) = (Rig::default(), fastrand::Rng::with_seed(3));
        let mut nodes = vec![rig.root("root")];
        for _ in 1..400 {
            nodes.push(rig.child(nodes[random.usize(..nodes.len())], "node"));
        }
        rig.add_archetypes(archetypes);
        rig.engine.destroy_deferred(nodes[0]);
        let mut seen = Vec::new();
        while !rig.slice(100).is_finished() {
            seen.push(rig.states(&nodes));
        }
        seen
    });
    assert!(few.len() > 10 && few == many);
}
