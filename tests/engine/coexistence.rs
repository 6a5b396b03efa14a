//! Living beside code that uses the world directly, and the assumptions about hecs.

use crate::common::{Counter, Dropper, Rig};
use ebbtide::hecs::{Entity, World};
use ebbtide::{Children, Error, Finding, Lifecycle};

#[test]
fn the_children_of_a_raw_despawn_become_roots() {
    let mut rig = Rig::default();
    let [a, b, c, d] = rig.family();
    rig.world.despawn(b).unwrap();
    let heir = rig.root("heir");
    assert_eq!(heir.id(), b.id());
    assert_eq!((rig.parent(c), rig.children(a)), (None, vec![d]));
    rig.destroy(a);
    assert_eq!(rig.swept(), "a d ~d ~a");
    rig.engine.attach(&mut rig.world, heir, c).unwrap();
    assert_eq!(rig.engine.audit(&rig.world), [Finding::Despawned(b)]);
}

#[test]
fn an_orphan_can_take_its_former_ancestor_as_a_child() {
    let mut rig = Rig::default();
    let [a, b, c, _] = rig.family();
    rig.world.despawn(b).unwrap();
    rig.engine.attach(&mut rig.world, c, a).unwrap();
    rig.destroy(c);
    assert_eq!(rig.swept(), "c a d ~d ~a ~c");
}

#[test]
fn a_raw_despawn_after_marking_is_skipped_and_the_rest_still_dies() {
    let mut rig = Rig::default();
    let [a, b, ..] = rig.family();
    rig.destroy(a);
    rig.world.despawn(b).unwrap();
    let plain = rig.world.spawn(());
    assert_eq!(rig.sweep().destroyed(), 3);
    assert_eq!(rig.logged(), "a c d ~d ~c ~a");
    assert!(rig.world.contains(plain));
    assert_eq!(rig.engine.audit(&rig.world), [Finding::DespawnedUnnamed(1)]);
}

#[test]
fn a_raw_despawn_drops_the_callbacks_unrun() {
    let mut rig = Rig::default();
    let (entity, drops) = (rig.root("e"), Counter::default());
    let capture = Dropper::<0>(drops.clone(), false);
    rig.engine.register_destructor(&mut rig.world, entity, |_| drop(capture)).unwrap();
    rig.world.despawn(entity).unwrap();
    assert_eq!((drops.get(), rig.swept()), (1, String::new()));
}

#[test]
fn raw_despawns_do_not_pile_up() {
    let mut rig = Rig::default();
    let parent = rig.root("p");
    for _ in 0..20_000 {
        let child = rig.engine.spawn_child(&mut rig.world, parent, ()).unwrap();
        rig.world.despawn(child).unwrap();
    }
    let findings = rig.engine.audit(&rig.world);
    let named = findings.len() - 1;
    assert!(named <= 1024);
    assert_eq!(findings[named], Finding::DespawnedUnnamed(20_000 - named as u64));
}

#[test]
fn reserved_entities_are_not_destroyables_until_adopted() {
    let mut rig = Rig::default();
    let freed = rig.world.spawn(());
    rig.world.despawn(freed).unwrap();
    let (recycled, fresh) = (rig.world.reserve_entity(), rig.world.reserve_entity());
    for entity in [recycled, fresh] {
        assert_eq!(rig.engine.is_destroyed(&rig.world, entity), Err(Error::NotDestroyable(entity)));
        assert_eq!(rig.engine.destroy(&mut rig.world, entity), Err(Error::NotDestroyable(entity)));
    }
    rig.engine.adopt(&mut rig.world, recycled).unwrap();
    rig.engine.edit(&mut rig.world, recycled).unwrap().destructor(|t| {
        let reserved = t.world().reserve_entity();
        t.commands().run(move |engine, world| engine.adopt(world, reserved));
    });
    rig.destroy(recycled);
    assert_eq!(rig.sweep().failures(), []);
    assert_eq!((rig.engine.survivors(&rig.world).len(), rig.world.len()), (1, 2));
}

#[test]
fn a_generation_that_wraps_is_a_new_entity() {
    let mut rig = Rig::default();
    let old = Entity::from_bits(u64::from(u32::MAX) << 32).unwrap();
    rig.world.spawn_at(old, ());
    rig.engine.adopt(&mut rig.world, old).unwrap();
    rig.destroy(old);
    rig.sweep();
    let new = rig.root("new");
    assert_eq!((new.id(), rig.states(&[old, new])), (old.id(), "XA".into()));
}

#[test]
fn handles_that_repeat_after_a_clear_are_not_swept() {
    let mut rig = Rig::unused();
    let old @ [a, ..] = rig.family();
    rig.destroy(a);
    rig.world.clear();
    assert_eq!(rig.family(), old);
    assert_eq!((rig.swept(), rig.states(&old)), (String::new(), "AAAA".into()));
}

#[test]
fn callbacks_run_with_no_borrow_of_the_world_held() {
    let mut rig = Rig::default();
    let [a, ..] = rig.family();
    rig.engine.edit(&mut rig.world, a).unwrap().destructor(|t| {
        type Row<'a> = (&'a mut Lifecycle, &'a mut Children, &'a mut ebbtide::Destructors);
        let rows = t.world().query::<Row>().iter().count();
        t.context().push(rows.to_string());
    });
    rig.destroy(a);
    assert_eq!(rig.swept(), "a 4 b c d ~d ~c ~b ~a");
}

#[test]
fn two_engines_share_a_world_without_touching_each_other() {
    let mut rig = Rig::default();
    let mut other = ebbtide::Engine::new();
    let theirs = other.spawn_batch(&mut rig.world, [(); 3]);
    let ours @ [a, ..] = rig.family();
    rig.destroy(a);
    assert_eq!(other.shutdown(&mut rig.world, &mut ()).unwrap().destroyed(), theirs.len());
    assert_eq!(rig.states(&ours), "DDDD");
    assert_eq!(rig.swept(), "a b c d ~d ~c ~b ~a");
}

#[test]
fn sweeping_the_wrong_world_harms_nothing_in_it() {
    let (mut rig, mut twin) = (Rig::default(), Rig::default());
    let [a, ..] = rig.family();
    twin.family();
    twin.destroy(a);
    rig.destroy(a);
    assert_eq!(rig.engine.destroy(&mut twin.world, a), Err(Error::OtherEngine(a)));
    for world in [&mut twin.world, &mut World::new()] {
        assert_eq!(rig.engine.sweep(world, &mut rig.log).unwrap().destroyed(), 0);
    }
    assert_eq!(rig.engine.audit(&rig.world), [Finding::DespawnedUnnamed(4)]);
    assert_eq!((rig.logged(), twin.swept()), (String::new(), "a b c d ~d ~c ~b ~a".into()));
}

#[test]
fn removed_components_are_found_and_break_nothing_else() {
    let mut rig = Rig::default();
    let [a, b, _, d] = rig.family();
    rig.world.remove_one::<Lifecycle>(b).unwrap();
    rig.world.remove_one::<Children>(d).unwrap();
    assert_eq!(rig.engine.audit(&rig.world), [Finding::Tampered(b), Finding::Tampered(d)]);
    rig.engine.destroy(&mut rig.world, a).unwrap();
    assert_eq!(rig.swept(), "a d ~d ~a");
    rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap();
    assert_eq!((rig.logged(), rig.world.len()), ("c ~c".into(), 1));
}
