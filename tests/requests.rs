//! Commands, timers and owning handles.

mod common;

use std::time::Duration;

use common::Rig;
use ebbtide::{Commands, Error};

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn commands_apply_in_order_and_failures_are_listed() {
    let mut rig = Rig::default();
    let [a, b, c, d] = rig.family();
    let gone = rig.root("gone");
    rig.destroy(gone);
    rig.swept();
    rig.world.insert_one(c, 1_u8).unwrap();

    let (mut first, mut second) = (Commands::new(), Commands::new());
    first.reparent(d, c);
    first.detach(d);
    first.remove::<(u8,)>(c);
    first.destroy(a);
    second.destroy(b);
    second.destroy(gone);
    second.spawn_child(b, ());
    second.insert(gone, (1_u8,));
    second.remove::<(u8,)>(c);
    rig.engine.submit(first.merge(second));

    let missing = Error::MissingComponent(c, ebbtide::hecs::MissingComponent::new::<u8>());
    assert_eq!(rig.sweep().failures(), [Error::Destroying(b), Error::Destroyed(gone), missing]);
    assert_eq!((rig.logged(), rig.children(d)), ("a b ~b ~a".into(), vec![c]));
}

#[test]
fn timers_fire_by_deadline_and_then_in_the_order_set() {
    let mut rig = Rig::default();
    for (name, seconds) in [("late", 3), ("b", 2), ("c", 2), ("a", 1)] {
        let entity = rig.root(name);
        rig.engine.destroy_after(&rig.world, entity, seconds * SECOND).unwrap();
    }
    assert_eq!(rig.swept(), "");
    rig.engine.advance_time(2 * SECOND);
    assert_eq!(rig.swept(), "a b c ~a ~b ~c");
    rig.engine.advance_time(Duration::MAX);
    assert_eq!(rig.swept(), "late ~late");
}

#[test]
fn a_timer_can_be_replaced_or_cancelled_and_dies_with_its_entity() {
    let mut rig = Rig::default();
    let family @ [a, b, c, d] = rig.family();
    for entity in [a, c, d] {
        rig.engine.destroy_after(&rig.world, entity, SECOND).unwrap();
    }
    rig.engine.destroy_after(&rig.world, d, 5 * SECOND).unwrap();
    rig.destroy(b);
    assert_eq!(rig.engine.time_left(&rig.world, c), Ok(None));
    rig.engine.advance_time(2 * SECOND);
    assert_eq!(rig.engine.cancel_timer(&rig.world, a), Ok(Some(Duration::ZERO)));
    assert_eq!(rig.engine.cancel_timer(&rig.world, a), Ok(None));
    rig.sweep();
    assert_eq!(rig.states(&family), "AXXA");
    assert_eq!(rig.engine.time_left(&rig.world, d), Ok(Some(3 * SECOND)));
}

#[test]
fn the_last_of_all_handles_destroys_the_entity() {
    let mut rig = Rig::default();
    let entity = rig.root("e");
    let first = rig.engine.own(&rig.world, entity).unwrap();
    for handle in [first.clone(), rig.engine.own(&rig.world, entity).unwrap(), first] {
        assert_eq!(rig.swept(), "");
        drop(handle);
    }
    assert_eq!(rig.swept(), "e ~e");
}

#[test]
fn a_handle_in_a_dying_component_is_followed_in_the_same_sweep() {
    let mut rig = Rig::default();
    let (holder, held) = (rig.root("holder"), rig.root("held"));
    let handle = rig.engine.own(&rig.world, held).unwrap();
    rig.world.insert_one(holder, handle).unwrap();
    rig.destroy(holder);
    assert_eq!(rig.swept(), "holder ~holder held ~held");
}

#[test]
fn a_handle_may_outlive_its_entity_and_its_engine() {
    let mut rig = Rig::default();
    let old = rig.root("old");
    let stale = rig.engine.own(&rig.world, old).unwrap();
    rig.destroy(old);
    rig.swept();
    let new = rig.root("new");
    let kept = rig.engine.own(&rig.world, new).unwrap();
    drop(stale);
    assert_eq!(rig.swept(), "");
    drop(rig);
    assert_eq!(kept.entity(), new);
}
