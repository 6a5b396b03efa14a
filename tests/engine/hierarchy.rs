//! Building, moving and reading the hierarchy.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::common::Rig;
use ebbtide::hecs::{EntityBuilder, World};
use ebbtide::{Children, Destructors, Engine, Error, Lifecycle, Parent};

#[test]
fn destroyables_carry_four_components_that_queries_can_read() {
    let mut rig = Rig::default();
    let [a, b, c, _] = rig.family();
    rig.destroy(c);
    let mut row = |entity| {
        type Row<'a> = (&'a Lifecycle, &'a Parent, &'a Children, &'a Destructors);
        let (life, parent, children, callbacks) = rig.world.query_one_mut::<Row>(entity).unwrap();
        (life.is_alive(), parent.get(), children.len(), callbacks.len())
    };
    assert_eq!(row(a), (true, None, 2, 2));
    assert_eq!(row(c), (false, Some(b), 0, 2));
    rig.sweep();
    assert!(rig.world.get::<&Children>(b).unwrap().is_empty());
}

#[test]
fn a_child_that_hecs_refuses_is_not_counted() {
    let mut rig = Rig::default();
    let (parent, repeated) = (rig.root("parent"), (1_u8, 2_u8));
    let child = rig.child(parent, "child");
    let Rig { engine, world, .. } = &mut rig;
    let one = catch_unwind(AssertUnwindSafe(|| engine.spawn_child(world, parent, repeated)));
    assert!(one.is_err());
    for count in [2, 100] {
        let bundles = vec![repeated; count];
        assert!(
            catch_unwind(AssertUnwindSafe(|| engine.spawn_children(world, parent, bundles)))
                .is_err()
        );
    }
    assert_eq!(world.get::<&Children>(parent).unwrap().len(), 1);
    assert_eq!(rig.children(parent), [child]);
}

#[test]
fn adopt_keeps_components_and_does_nothing_twice() {
    let mut rig = Rig::default();
    let entity = rig.world.spawn((7_u32,));
    rig.engine.adopt(&mut rig.world, entity).unwrap();
    rig.log_as(entity, "e");
    let child = rig.child(entity, "c");
    rig.engine.adopt(&mut rig.world, entity).unwrap();
    rig.engine.adopt(&mut rig.world, child).unwrap();
    assert_eq!(*rig.world.get::<&u32>(entity).unwrap(), 7);
    rig.destroy(entity);
    assert_eq!(rig.swept(), "e c ~c ~e");
}

#[test]
fn a_child_has_one_parent_until_it_is_moved() {
    let mut rig = Rig::unused();
    let [a, b, c, d] = rig.family();
    let error = rig.engine.attach(&mut rig.world, d, c).unwrap_err();
    assert_eq!(error, Error::AlreadyAttached { child: c, parent: b, requested: d });
    assert_eq!(
        error.to_string(),
        "cannot attach 2v1 to 3v1: it already has the parent 1v1; move it with `Engine::reparent`"
    );
    rig.engine.reparent(&mut rig.world, a, c).unwrap();
    assert_eq!((rig.children(a), rig.children(b)), (vec![b, d, c], vec![]));
    assert_eq!(rig.engine.audit(&rig.world), []);
}

#[test]
fn a_detached_child_survives() {
    let mut rig = Rig::default();
    let family @ [a, b, ..] = rig.family();
    rig.engine.detach(&mut rig.world, b).unwrap();
    rig.engine.detach(&mut rig.world, b).unwrap();
    rig.destroy(a);
    rig.sweep();
    assert_eq!((rig.states(&family), rig.parent(b)), ("XAAX".into(), None));
}

#[test]
fn cycles_are_refused_and_change_nothing() {
    let mut rig = Rig::unused();
    let [a, b, c, d] = rig.family();
    for (parent, child) in [(a, a), (c, a), (d, a)] {
        assert_eq!(
            rig.engine.attach(&mut rig.world, parent, child),
            Err(Error::Cycle { parent, child })
        );
    }
    let error = rig.engine.reparent(&mut rig.world, c, b).unwrap_err();
    assert_eq!(error.to_string(), "cannot attach 1v1 to its own descendant 2v1");
    rig.destroy(a);
    assert_eq!(rig.swept(), "a b c d ~d ~c ~b ~a");
}

#[test]
fn siblings_keep_their_order_as_others_leave() {
    let mut rig = Rig::default();
    let parent = rig.root("p");
    let mut children = rig.engine.spawn_children(&mut rig.world, parent, [(); 200]).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    while !children.is_empty() {
        let child = children.remove(random.usize(..children.len()));
        if random.bool() {
            rig.engine.detach(&mut rig.world, child).unwrap();
        } else {
            rig.destroy(child);
            rig.sweep();
        }
        assert_eq!(rig.children(parent), children);
    }
}

#[test]
fn dependencies_go_after_ordinary_children_and_newest_first() {
    let mut rig = Rig::default();
    let parent = rig.root("p");
    for (dependency, ordinary) in [("x", "a"), ("y", "b")] {
        let dependency = rig.root(dependency);
        rig.engine.attach_dependency(&mut rig.world, parent, dependency).unwrap();
        rig.child(parent, ordinary);
    }
    rig.destroy(parent);
    assert_eq!(rig.swept(), "p a b y x ~x ~y ~b ~a ~p");
}

#[test]
fn bundles_built_at_run_time_or_taken_from_another_world_are_spawned_whole() {
    let mut rig = Rig::default();
    let built = rig.engine.spawn(&mut rig.world, EntityBuilder::new().add(1_u8).add(2_u64).build());

    let (mut engine, mut world) = (Engine::new(), World::new());
    let emigrant = engine.spawn(&mut world, (3_u8, 4_u64));
    let moved =
        rig.engine.spawn_child(&mut rig.world, built, world.take(emigrant).unwrap()).unwrap();

    assert_eq!(rig.world.query_one_mut::<(&u8, &u64)>(built), Ok((&1, &2)));
    assert_eq!(rig.world.query_one_mut::<(&u8, &u64)>(moved), Ok((&3, &4)));
    assert_eq!((rig.children(built), rig.engine.audit(&rig.world)), (vec![moved], vec![]));
}

#[test]
fn components_of_any_size_and_alignment_keep_their_values() {
    #[repr(align(64))]
    #[derive(Debug, PartialEq)]
    struct Wide(u8);
    let mut rig = Rig::default();
    let bundles = (0..100_u8).map(|n| (n, Wide(n), (), n.to_string()));
    for (n, entity) in (0..).zip(rig.engine.spawn_batch(&mut rig.world, bundles)) {
        let row = rig.world.query_one_mut::<(&u8, &Wide, &String)>(entity);
        assert_eq!(row, Ok((&n, &Wide(n), &n.to_string())));
    }
}

#[test]
fn a_child_goes_before_a_sibling_as_the_same_kind_of_child() {
    let mut rig = Rig::default();
    let ([a, b, c, d], device) = (rig.family(), rig.root("device"));
    let Rig { engine, world, .. } = &mut rig;
    engine.attach_dependency(world, a, device).unwrap();
    assert_eq!(engine.attach_before(world, a, c), Err(Error::NoParent(a)));
    assert_eq!(engine.attach_before(world, c, a), Err(Error::Cycle { parent: b, child: a }));
    for (sibling, child) in [(b, d), (device, c), (b, b)] {
        engine.attach_before(world, sibling, child).unwrap();
    }
    let kinds = [a, b, c, device].map(|it| engine.hierarchy(world).is_dependency(it).unwrap());
    let last = rig.child(a, "last");
    assert_eq!((rig.children(a), kinds), (vec![d, b, last, c, device], [false, false, true, true]));
}

#[test]
fn a_walk_gives_parents_and_skips_what_it_is_told_to() {
    let mut rig = Rig::default();
    let [a, b, c, d] = rig.family();
    let walk = || rig.engine.hierarchy(&rig.world).walk(a).unwrap();
    assert!(walk().eq([(a, b), (b, c), (a, d)]));
    for (taken, rest) in [(0, &[][..]), (1, &[(a, d)]), (2, &[(a, d)]), (3, &[]), (4, &[])] {
        let mut walk = walk();
        walk.by_ref().take(taken).for_each(drop);
        walk.skip_children();
        assert_eq!(walk.collect::<Vec<_>>(), rest);
    }
}

#[test]
fn a_walk_gives_the_depth_of_each_child() {
    let mut rig = Rig::default();
    let [a, b, _, d] = rig.family();
    rig.child(d, "e");
    for (skipped, expected) in [(None, &[1, 2, 1, 2][..]), (Some(b), &[1, 1, 2])] {
        let (mut walk, mut depths) =
            (rig.engine.hierarchy(&rig.world).walk(a).unwrap(), Vec::new());
        while let Some((_, child)) = walk.next() {
            depths.push(walk.depth());
            if skipped == Some(child) {
                walk.skip_children();
            }
        }
        assert_eq!(depths, expected);
    }
}
