//! hecs repeats its handles. The heir to one gets nothing of the entity that had it.

use std::time::Duration;

use crate::common::Rig;
use ebbtide::hecs::{Entity, World};
use ebbtide::{Children, Engine, Error, Finding, Lifecycle, Parent};

/// Ways to end the only entity of a world, and to give its handle to a new destroyable.
const SUCCESSIONS: [fn(&mut Rig, Entity) -> Entity; 4] = [
    |rig, _| {
        rig.world = World::new();
        rig.root("heir")
    },
    |rig, _| {
        rig.world.clear();
        rig.root("heir")
    },
    |rig, old| {
        rig.world.despawn(old).unwrap();
        rig.world.set_freelist(&[old]);
        rig.root("heir")
    },
    |rig, old| replace(rig, old, "heir"),
];

fn replace(rig: &mut Rig, old: Entity, name: &str) -> Entity {
    rig.world.spawn_at(old, ());
    rig.engine.adopt(&mut rig.world, old).unwrap();
    rig.log_as(old, name)
}

fn count(world: &World, entity: Entity) -> usize {
    world.get::<&Children>(entity).unwrap().len()
}

#[test]
fn an_heir_gets_no_timer_handle_or_hold() {
    for succeed in SUCCESSIONS {
        let mut rig = Rig::unused();
        let shot = rig.root("shot");
        rig.engine.destroy_after(&rig.world, shot, Duration::from_secs(1)).unwrap();
        let (owned, _hold) = (rig.engine.own(&rig.world, shot), rig.engine.hold(&rig.world, shot));
        let heir = succeed(&mut rig, shot);
        assert_eq!((heir, rig.engine.time_left(&rig.world, heir)), (shot, Ok(None)));

        let own_handle = rig.engine.own(&rig.world, heir).unwrap();
        drop(owned);
        rig.engine.advance_time(Duration::from_secs(2));
        assert_eq!(rig.swept(), "");
        drop(own_handle);
        assert_eq!(rig.swept(), "heir ~heir");
        assert_eq!(rig.engine.audit(&rig.world), [Finding::Despawned(shot)]);
    }
}

#[test]
fn a_plain_heir_is_not_touched() {
    let mut rig = Rig::default();
    let [a, b, c, d] = rig.family();
    rig.engine.destroy_after(&rig.world, b, Duration::ZERO).unwrap();
    rig.world.spawn_at(b, ());
    assert_eq!((rig.children(a), rig.parent(c)), (vec![d], None));
    assert_eq!(rig.sweep().failures(), []);
    assert_eq!(rig.engine.audit(&rig.world), [Finding::Despawned(b)]);
    rig.destroy(a);
    assert_eq!((rig.swept(), rig.world.len()), ("a d ~d ~a".into(), 2));
}

#[test]
fn an_heir_has_no_parent_and_no_children() {
    let mut rig = Rig::default();
    let [a, b, c, d] = rig.family();
    replace(&mut rig, b, "heir");
    assert_eq!((rig.parent(b), rig.children(b), count(&rig.world, a)), (None, vec![], 1));
    assert_eq!(rig.world.get::<&Parent>(c).unwrap().get(), None);
    rig.engine.reparent(&mut rig.world, a, b).unwrap();
    assert_eq!(rig.children(a), [d, b]);
}

#[test]
fn an_heir_can_go_below_the_orphan_of_its_predecessor() {
    let mut rig = Rig::default();
    let a = rig.root("a");
    let child = rig.child(a, "child");
    rig.world.despawn(a).unwrap();
    replace(&mut rig, a, "heir");
    rig.engine.attach(&mut rig.world, child, a).unwrap();
    assert_eq!((rig.parent(a), rig.parent(child)), (Some(child), None));
    rig.destroy(child);
    assert_eq!(rig.swept(), "child heir ~heir ~child");
}

#[test]
fn a_level_that_is_cleared_and_built_again_has_its_own_counts() {
    let mut rig = Rig::default();
    for _ in 0..50 {
        rig.world.clear();
        let level = rig.root("level");
        rig.engine.spawn_children(&mut rig.world, level, [(); 999]).unwrap();
        assert_eq!((count(&rig.world, level), rig.children(level).len()), (999, 999));
    }
    assert!(format!("{:?}", rig.engine).contains("destroyables: 1000,"), "{:?}", rig.engine);
}

#[test]
fn a_sweep_of_the_wrong_world_changes_no_count_there_and_says_what_it_missed() {
    let (mut rig, mut twin) = (Rig::default(), Rig::default());
    let [a, b, ..] = rig.family();
    twin.family();
    rig.destroy(b);
    let report = rig.engine.sweep(&mut twin.world, &mut rig.log).unwrap();
    assert_eq!((report.destroyed(), report.missing()), (0, 2));
    assert_eq!((count(&twin.world, a), twin.engine.audit(&twin.world)), (2, vec![]));
}

#[test]
fn the_world_before_a_restart_is_a_wrong_world() {
    let mut rig = Rig::unused();
    let mut old_worlds = Vec::new();
    for _ in 0..5 {
        let player = rig.root("player");
        for world in &mut old_worlds {
            assert_eq!(rig.engine.destroy(world, player), Err(Error::OtherEngine(player)));
        }
        old_worlds.push(std::mem::take(&mut rig.world));
    }
}

#[test]
fn an_entity_that_is_taken_from_another_world_keeps_its_callbacks() {
    let (mut rig, mut abroad) = (Rig::default(), Rig::default());
    let [a, b, ..] = abroad.family();
    abroad.log_as(b, "b2");
    let spawned = rig.engine.spawn(&mut rig.world, abroad.world.take(b).unwrap());

    let moved = rig.world.spawn(abroad.world.take(a).unwrap());
    let refusal = rig.engine.adopt(&mut rig.world, moved).unwrap_err().to_string();
    assert!(refusal.contains("moved with `World::take`"), "{refusal}");
    assert!(refusal.ends_with("remove its `Lifecycle` and call `Engine::adopt`"), "{refusal}");
    rig.world.remove_one::<Lifecycle>(moved).unwrap();
    rig.engine.adopt(&mut rig.world, moved).unwrap();

    assert_eq!(rig.engine.audit(&rig.world), []);
    rig.engine.destroy_batch(&mut rig.world, &[spawned, moved]).unwrap();
    assert_eq!(rig.swept(), "b b2 a ~b2 ~b ~a");
}

#[test]
fn a_callback_that_was_written_for_another_context_is_reported() {
    let (mut engine, mut world, mut abroad) = (Engine::new(), World::new(), Rig::default());
    let emigrant = abroad.root("e");
    engine.spawn(&mut world, abroad.world.take(emigrant).unwrap());
    let error = engine.shutdown(&mut world, &mut ()).unwrap_err();
    assert_eq!((error.panics().len(), world.len()), (2, 0));
    assert!(error.panics()[0].message().contains("another context type"), "{error}");
}
