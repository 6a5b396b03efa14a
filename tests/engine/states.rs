//! Alive, destroying and destroyed, and what each refuses.

use std::time::Duration;

use crate::common::Rig;
use ebbtide::hecs::Entity;
use ebbtide::{Budget, Commands, DestructorId, Engine, Error, Owned, SharedDestructor, SweepError};

#[test]
fn destroy_marks_the_subtree_and_runs_nothing() {
    let mut rig = Rig::default();
    let family @ [_, b, ..] = rig.family();
    rig.destroy(b);
    assert_eq!((rig.states(&family), rig.logged()), ("ADDA".into(), String::new()));
    rig.destroy(b);
    assert_eq!(rig.swept(), "b c ~c ~b");
    assert_eq!(rig.states(&family), "AXXA");
}

#[test]
fn destroy_children_spares_the_parent_and_its_later_children() {
    let mut rig = Rig::default();
    let [a, ..] = rig.family();
    rig.engine.destroy_children(&mut rig.world, a).unwrap();
    let late = rig.child(a, "late");
    assert_eq!(rig.swept(), "b c d ~c ~b ~d");
    assert_eq!(rig.children(a), [late]);
}

#[test]
fn a_dead_handle_never_aliases_a_later_entity() {
    let mut rig = Rig::default();
    let old = rig.root("old");
    rig.destroy(old);
    rig.swept();
    let new = rig.root("new");
    let child = rig.child(new, "child");
    assert_eq!(new.id(), old.id());
    rig.destroy(old);
    rig.engine.destroy_children(&mut rig.world, old).unwrap();
    assert_eq!((rig.swept(), rig.states(&[old, new, child])), (String::new(), "XAA".into()));
}

/// The outcome of each operation that needs `entity` alive.
fn changes(rig: &mut Rig, entity: Entity) -> Vec<Option<Error>> {
    let other = rig.root("other");
    let Rig { engine, world, .. } = rig;
    let id = engine.register_destructor(world, other, |_| ()).unwrap();
    let shared = SharedDestructor::new(|_| ());
    vec![
        engine.spawn_child(world, entity, ()).err(),
        engine.spawn_children(world, entity, [(); 0]).err(),
        engine.edit(world, entity).err(),
        engine.attach(world, entity, other).err(),
        engine.attach(world, other, entity).err(),
        engine.attach_dependency(world, entity, other).err(),
        engine.reparent(world, entity, other).err(),
        engine.reparent(world, other, entity).err(),
        engine.detach(world, entity).err(),
        engine.register_destructor(world, entity, |_| ()).err(),
        engine.register_finalizer(world, entity, |_| ()).err(),
        engine.register_shared_destructor(world, entity, &shared).err(),
        engine.unregister_destructor(world, entity, id).err(),
        engine.destroy_after(world, entity, Duration::ZERO).err(),
        engine.own(world, entity).err(),
        engine.hold(world, entity).err(),
    ]
}

#[test]
fn changes_to_the_dying_and_the_dead_are_refused() {
    let mut rig = Rig::default();
    let entity = rig.root("e");
    rig.destroy(entity);
    for expected in [Error::Destroying(entity), Error::Destroyed(entity)] {
        assert_eq!(changes(&mut rig, entity), vec![Some(expected.clone()); 16]);
        assert_eq!(rig.engine.adopt(&mut rig.world, entity), Err(expected));
        assert_eq!(rig.engine.audit(&rig.world), []);
        rig.sweep();
    }
    assert_eq!(rig.logged(), "e ~e");
}

#[test]
fn every_operation_refuses_an_entity_that_is_not_ours() {
    let mut rig = Rig::unused();
    let plain = rig.world.spawn((1_u8,));
    let foreign = Engine::new().spawn(&mut rig.world, ());
    for (entity, expected) in
        [(plain, Error::NotDestroyable(plain)), (foreign, Error::OtherEngine(foreign))]
    {
        let mut errors = changes(&mut rig, entity);
        let bystander = rig.root("bystander");
        let Rig { engine, world, log } = &mut rig;
        errors.extend([
            engine.destroy(world, entity).err(),
            engine.destroy_children(world, entity).err(),
            engine.destroy_batch(world, &[bystander, entity]).err(),
            engine.destroy_now(world, log, entity).err(),
            engine.is_destroying(world, entity).err(),
            engine.is_destroyed(world, entity).err(),
            engine.cancel_timer(world, entity).err(),
            engine.hierarchy(world).parent(entity).err(),
            engine.tree(world, entity).err(),
        ]);
        assert_eq!(errors, vec![Some(expected.clone()); 25]);
        engine.destroy_deferred(entity);
        assert_eq!(rig.sweep().failures(), [expected]);
        assert!(rig.world.contains(entity) && rig.log.is_empty());
    }
    assert_eq!(
        Error::NotDestroyable(plain).to_string(),
        "entity 0v1 is not a destroyable; make it one with `Engine::adopt`"
    );
}

#[test]
fn an_id_unregisters_once_and_only_on_its_entity() {
    let mut rig = Rig::default();
    let (a, b) = (rig.root("a"), rig.root("b"));
    let Rig { engine, world, .. } = &mut rig;
    let id = engine.register_finalizer(world, a, |t| t.context().push("no".into())).unwrap();
    assert_eq!(
        engine.unregister_destructor(world, b, id),
        Err(Error::NotRegistered { entity: b, id })
    );
    assert_eq!(engine.unregister_destructor(world, a, id), Ok(()));
    engine.register_finalizer(world, a, |t| t.context().push("yes".into())).unwrap();
    assert_eq!(
        engine.unregister_destructor(world, a, id),
        Err(Error::NotRegistered { entity: a, id })
    );
    rig.destroy(a);
    assert_eq!(rig.swept(), "a yes ~a");
}

#[test]
fn a_shared_destructor_goes_on_many_entities_and_on_each_once() {
    let mut rig = Rig::default();
    let shared = SharedDestructor::<crate::common::Log>::new(|t| t.context().push("s".into()));
    let (a, b) = (rig.engine.spawn(&mut rig.world, ()), rig.root("b"));
    let Rig { engine, world, .. } = &mut rig;
    engine.register_shared_destructor(world, a, &shared).unwrap();
    engine.register_shared_finalizer(world, b, &shared).unwrap();
    for entity in [a, b] {
        let again = engine.register_shared_destructor(world, entity, &shared.clone());
        assert_eq!(again, Err(Error::AlreadyRegistered(entity)));
    }
    engine.destroy_batch(world, &[a, b]).unwrap();
    assert_eq!(rig.swept(), "s b s ~b");
}

const _: () = {
    const fn crosses_threads<T: Send + Sync>() {}
    const fn is_copy<T: Copy>() {}
    const fn is_error<T: std::error::Error + Send + Sync + 'static>() {}
    type NotSend = std::rc::Rc<()>;
    crosses_threads::<(Engine<NotSend>, Commands<NotSend>, SharedDestructor<NotSend>, Owned)>();
    crosses_threads::<ebbtide::Hold>();
    is_copy::<(DestructorId, Budget)>();
    is_error::<Error>();
    is_error::<SweepError>();
};
