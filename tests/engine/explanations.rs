//! Why an entity is still there.

use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Budget, Cause, Error, Name, Phase, Reason};

use crate::common::{Joins, Rig, Uses};

fn why(rig: &Rig, entity: Entity) -> String {
    rig.engine.explain(&rig.world, entity).unwrap().to_string()
}

#[test]
fn a_leak_is_a_chain_up_to_a_root_and_its_source_line() {
    let mut rig = Rig::unused();
    rig.engine.set_tracking(true);
    let (line, level) = (line!(), rig.engine.spawn(&mut rig.world, (Name::new("a \"level\""),)));
    let chain: Vec<_> = (0..100)
        .scan(level, |last, _| Some(rig.child(*last, "")).inspect(|&it| *last = it))
        .collect();
    let explanation = rig.engine.explain(&rig.world, chain[1]).unwrap();
    assert_eq!(explanation.chain(), [chain[1], chain[0], level]);
    let [Reason::Root { entity, site: Some(site), .. }] = *explanation.reasons() else { panic!() };
    assert_eq!((entity, site.line()), (level, line));
    let root = r#"0v1 "a \"level\"""#;
    assert_eq!(
        explanation.to_string(),
        format!(
            "2v1, under 1v1, under {root}, is still there because {root} is a root that nothing has destroyed, made at {site}"
        )
    );
    assert!(why(&rig, chain[99]).contains(&format!("under 88v1, under 87 more, under {root}, is")));
}

#[test]
fn whatever_is_set_to_end_it_or_an_ancestor_is_a_reason() {
    let mut rig = Rig::unused();
    let [a, b, c, d] = rig.family();
    rig.engine.destroy_after(&rig.world, b, Duration::from_secs(2)).unwrap();
    rig.link::<Uses>(d, c);
    rig.link::<Joins>(c, d);
    let handle = rig.engine.own(&rig.world, a).unwrap();
    rig.pause(a);
    assert_eq!(
        why(&rig, c),
        "2v1, under 1v1, under 0v1, is still there because it is owned by 3v1 through \"Uses\", and it is to go with \
         3v1 through \"Joins\", and 1v1 is timed to go in 2s, and 0v1 is owned by a handle, and 0v1 is paused"
    );
    drop(handle);
    rig.resume(a);
    assert_eq!(why(&rig, a), "0v1 is still there because it is queued for a sweep");
    rig.sweep();
    assert_eq!(rig.engine.explain(&rig.world, a).err(), Some(Error::Destroyed(a)));
}

#[test]
fn the_dying_name_the_hold_that_their_teardown_waits_for() {
    let mut rig = Rig::unused();
    rig.engine.set_tracking(true);
    let [a, _, c, d] = rig.family();
    let (line, _hold) = (line!(), rig.engine.hold(&rig.world, c).unwrap());
    rig.destroy(a);
    rig.sweep();
    let explanation = rig.engine.explain(&rig.world, d).unwrap();
    let [
        Reason::Destroying { entity: root, cause, .. },
        Reason::Held { entity, site: Some(site), .. },
    ] = *explanation.reasons()
    else {
        panic!("{explanation}")
    };
    assert_eq!((root, cause, entity, site.line()), (a, Cause::Requested, c, line));
}

#[test]
fn a_leak_report_tells_a_ring_from_the_owned_the_timed_and_the_queued() {
    let mut rig = Rig::unused();
    let [yin, yang, oak, mesh, spark, shot] = rig.roots([""; 6]);
    let part = rig.child(yang, "");
    [(yin, yang), (part, yin), (oak, mesh)].into_iter().for_each(|(a, b)| rig.link::<Uses>(a, b));
    rig.engine.destroy_after(&rig.world, spark, Duration::from_secs(1)).unwrap();
    rig.engine.destroy_in_background(shot);
    let report = rig.engine.survivors(&rig.world).to_string();
    let expected = r#"
0v1 (owned by 6v1 through "Uses") (kept only by a ring that owns itself)
1v1 (owned by 0v1 through "Uses") (kept only by a ring that owns itself)
  6v1
2v1
3v1 (owned by 2v1 through "Uses")
4v1 (timed to go in 1s)
5v1 (queued for a sweep)
"#;
    assert!(report.contains(expected), "{report}");
    assert!(why(&rig, part).ends_with("1v1 is kept only by a ring that owns itself"));

    rig.link::<Uses>(mesh, yin);
    assert!(!why(&rig, part).contains("ring"));
    assert!(!rig.engine.survivors(&rig.world).to_string().contains("ring"));
}

#[test]
fn within_a_limit_it_finds_the_hold_of_a_large_teardown_and_no_other() {
    let mut rig = Rig::default();
    let [level, bystander] = rig.roots(["level", "bystander"]);
    let all = rig.engine.spawn_children(&mut rig.world, level, (0..1000).map(|_| ())).unwrap();
    let mut holds =
        Vec::from([bystander, all[999]].map(|it| rig.engine.hold(&rig.world, it).unwrap()));
    rig.destroy(level);
    let held = |rig: &Rig| {
        let why = rig.engine.explain_within(&rig.world, all[0], 10).unwrap();
        (Vec::from_iter(why.reasons()[1..].iter().map(Reason::entity)), why.is_complete())
    };
    assert_eq!(held(&rig), (vec![all[999]], true));
    holds.extend(all[500..].iter().map(|&it| rig.engine.hold_dying(&rig.world, it).unwrap()));
    assert!(matches!(held(&rig), (some, false) if (1..=10).contains(&some.len())));
}

#[test]
fn a_search_that_stops_at_its_limit_does_not_call_anything_a_leak() {
    let mut rig = Rig::unused();
    let [a, _, c, _] = rig.family();
    let [first, ring] = rig.roots(["first", "ring"]);
    rig.link::<Uses>(ring, ring);
    let part =
        |rig: &Rig, entity| rig.engine.explain_within(&rig.world, entity, 1).unwrap().to_string();
    assert_eq!(
        part(&rig, c),
        "2v1, under 1v1, is still there; the search for reasons stopped at its limit"
    );
    assert_eq!([a, ring].map(|it| part(&rig, it)), [a, ring].map(|it| why(&rig, it)));

    [first, a, ring].into_iter().for_each(|it| rig.engine.destroy_deferred(it));
    assert_eq!(rig.engine.requested_teardowns_within(&rig.world, 1), [first]);
    assert_eq!(rig.engine.queue_len(), 3);
    assert!(!part(&rig, a).contains("root") && !part(&rig, ring).contains("a ring"));
}

#[test]
fn a_status_follows_a_teardown_through_its_phases() {
    let mut rig = Rig::default();
    let [a, b, ..] = rig.family();
    let status = |rig: &Rig, entity: Entity| {
        rig.engine.status_of_id(&rig.world, entity.id()).map(|it| (it.phase(), it.teardown_cause()))
    };
    let hold = rig.engine.hold(&rig.world, b).unwrap();
    rig.engine.destroy_in_background(a);
    assert_eq!(status(&rig, a), Some((Phase::Alive, None)));
    while !rig.is_destroying(a) {
        rig.slice(1);
    }
    assert_eq!(status(&rig, a), Some((Phase::Background, Some(Cause::Requested))));
    rig.sweep();
    assert_eq!(status(&rig, b), Some((Phase::Waiting, None)));
    drop(hold);
    rig.sweep();
    assert_eq!([a, b].map(|it| status(&rig, it)), [None, None]);
    assert_eq!(rig.engine.status_of_id(&rig.world, u32::MAX), None);
}

#[test]
fn a_profiled_report_has_its_time_budget() {
    let (mut rig, time) = (Rig::default(), Duration::from_millis(3));
    let budget = |rig: &mut Rig, budget| {
        rig.engine.sweep_within(&mut rig.world, &mut rig.log, budget).unwrap().time_budget()
    };
    assert_eq!(budget(&mut rig, Budget::time(time)), None);
    rig.engine.set_profiling(true);
    assert_eq!(
        [Budget::time(time), Budget::steps(9)].map(|it| budget(&mut rig, it)),
        [Some(time), None]
    );
}
