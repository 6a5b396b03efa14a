//! Commands, timers and owning handles.

use std::time::Duration;

use crate::common::Rig;
use ebbtide::hecs::Entity;
use ebbtide::{Commands, Engine, Error};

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

#[test]
fn a_reserved_handle_is_a_target_for_every_command_whether_its_id_is_new_or_recycled() {
    type Record = fn(&mut Commands<crate::common::Log>, Entity);
    let firsts: [Record; 4] = [
        |_, _| (),
        |commands, entity| commands.insert(entity, (1_u8, 'a')),
        |commands, entity| commands.insert_one(entity, "replaced"),
        |commands, entity| commands.remove::<()>(entity),
    ];
    for (mut engine, mut world) in [Default::default(), crate::common::used()] {
        for first in firsts {
            let (mut commands, mut log) = (Commands::new(), Vec::new());
            let plain = world.reserve_entity();
            first(&mut commands, plain);
            let decal = commands.spawn_reserved(&world, ("decal", 7_u32));
            commands.spawn_child(decal, ());
            commands.register_destructor(decal, |t| t.context().push("faded".into()));
            Engine::submit(&mut engine, commands);
            assert_eq!(engine.sweep(&mut world, &mut log).unwrap().failures(), []);
            assert_eq!(world.query_one_mut::<(&&str, &u32)>(decal), Ok((&"decal", &7)));

            assert_eq!(engine.destroy_now(&mut world, &mut log, decal).unwrap().destroyed(), 2);
            assert_eq!(log, ["faded"]);
        }
    }
}

#[test]
fn a_reserved_child_is_usable_at_once_and_leaves_nothing_if_its_parent_has_died() {
    for is_parent_alive in [true, false] {
        let (mut rig, mut commands) = (Rig::default(), Commands::new());
        let [a, b, _, d] = rig.family();
        let [bare, used] =
            [(); 2].map(|()| commands.spawn_child_reserved(&rig.world, a, ("loot",)));
        commands.spawn_child(bare, ());
        rig.world.insert_one(used, 1_u8).unwrap();
        rig.engine.submit(commands);
        if is_parent_alive {
            assert_eq!(rig.sweep().failures(), []);
            assert_eq!((rig.children(a), rig.children(bare).len()), (vec![b, d, bare, used], 1));
            assert_eq!(*rig.world.get::<&&str>(bare).unwrap(), "loot");
        } else {
            rig.destroy(a);
            let failures = [Error::Destroying(a), Error::Destroying(a), Error::Destroyed(bare)];
            assert_eq!(rig.sweep().failures(), failures);
            assert!(rig.world.is_empty());
        }
    }
}
