//! Spawning by shapes.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ebbtide::hecs::Entity;
use ebbtide::{Error, Finding, Parent, Shape, Slots};

use crate::common::{Counter, Dropper, Rig, explode};

#[repr(align(64))]
struct Aligned(usize);
struct Tag;

#[test]
fn it_gives_the_same_entities_as_single_spawns_while_archetypes_grow() {
    let named = Shape::new().with::<String>().with::<Tag>().with::<Aligned>();
    // The second is the same archetype by another shape.
    let shapes =
        [named, Shape::new().with::<Aligned>().with::<String>().with::<Tag>(), Shape::new()];
    let [shaped, single] = [true, false].map(|is_shaped| {
        let (mut rig, mut random, mut all) =
            (Rig::default(), fastrand::Rng::with_seed(3), Vec::new());
        let mut spawner = rig.engine.spawner(&mut rig.world);
        for n in 0..3000 {
            let (kind, parent) = (
                [0, 0, 0, 0, 0, 2, 2, 1][random.usize(..7 + n / 2000)],
                random.choice(&all).copied(),
            );
            let (name, is_whole) = (n.to_string(), kind < 2);
            // Another's spawns move the columns too.
            all.push(if is_shaped && n % 500 >= 100 {
                let fill = |_, slots: &mut Slots<'_>| {
                    if is_whole {
                        slots.put(name);
                        slots.put(Aligned(n));
                        slots.put(Tag);
                    }
                };
                spawner.spawn(&shapes[kind], parent, fill).unwrap()
            } else {
                let (engine, world) = spawner.engine();
                let entity = if is_whole {
                    engine.spawn(world, (name, Aligned(n), Tag))
                } else {
                    engine.spawn(world, ())
                };
                parent.inspect(|&parent| engine.attach(world, parent, entity).unwrap());
                entity
            });
        }
        assert_eq!(rig.engine.audit(&rig.world), []);
        let rows = rig.world.query_mut::<(Entity, &Parent, &String, &Aligned)>().into_iter();
        let rows = Vec::from_iter(
            rows.map(|(entity, parent, name, n)| (entity, parent.get(), name.clone(), n.0)),
        );
        (rows, rig.engine.tree(&rig.world, all[0]).unwrap().to_string())
    });
    assert!(shaped == single && shaped.0.len() > 2000);
}

#[test]
fn a_fill_that_fails_leaves_no_entity_and_drops_what_it_has_put() {
    type Fill = fn(&mut Slots<'_>);
    let mistakes: [(Fill, &str); 4] = [
        (|_| explode("no texture"), "no texture"),
        (|_| (), "a component of the shape was not put"),
        (|slots| slots.put(0_u8), "the shape has no room for this `u8`"),
        (|slots| (0..2).for_each(|_| slots.put(String::from("twice"))), "String`"),
    ];
    let (mut rig, drops) = (Rig::default(), Counter::default());
    let (root, shape) = (rig.root("root"), Shape::new().with::<String>().with::<Dropper<0>>());
    for (count, (mistake, expected)) in (1..).zip(mistakes) {
        let fill = |_, slots: &mut Slots<'_>| {
            slots.put(Dropper::<0>(drops.clone(), count == 1));
            mistake(slots);
        };
        let spawn = || rig.engine.spawner(&mut rig.world).spawn(&shape, Some(root), fill);
        let payload = catch_unwind(AssertUnwindSafe(spawn)).unwrap_err();
        let text =
            payload.downcast_ref::<String>().map(|it| &**it).or(payload.downcast_ref().copied());
        assert!(text.unwrap().ends_with(expected), "{text:?}");
        assert_eq!((drops.get(), rig.world.len(), rig.children(root)), (count, 1, Vec::new()));
    }
    assert_eq!(rig.engine.audit(&rig.world), []);
    assert!(catch_unwind(|| shape.with::<Parent>()).is_err());
}

#[test]
fn it_refuses_a_parent_that_is_not_alive_and_takes_over_the_id_of_a_ghost() {
    let mut rig = Rig::unused();
    let ([_, dying, _, ghost], plain, shape) = (rig.family(), rig.world.spawn(()), Shape::new());
    rig.destroy(dying);
    rig.world.despawn(ghost).unwrap();
    let mut spawner = rig.engine.spawner(&mut rig.world);
    assert_eq!(
        [dying, ghost, plain].map(|parent| spawner.spawn(
            &shape,
            Some(parent),
            |_, _| unreachable!()
        )),
        [Error::Destroying(dying), Error::Destroyed(ghost), Error::NotDestroyable(plain)].map(Err)
    );
    assert_eq!(spawner.spawn(&shape, None, |_, _| ()).unwrap().id(), ghost.id());
    assert_eq!(rig.engine.audit(&rig.world), [Finding::Despawned(ghost)]);
}

#[test]
fn copies_that_cannot_be_made_leave_nothing_and_drop_what_was_written() {
    let (mut rig, drops) = (Rig::default(), Counter::default());
    let shapes = [Shape::new().with::<Dropper<0>>(), Shape::new().with::<u8>()];
    for (members, written) in [
        ([(0, None), (1, Some(0))], 3),
        ([(0, None), (2, None)], 0),
        ([(0, Some(0)), (1, None)], 0),
    ] {
        let before = drops.get();
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            rig.engine.spawner(&mut rig.world).spawn_copies(&shapes, &members, 3, |_, batch| {
                if let Some(mut column) = batch.writer() {
                    (0..3).for_each(|_| {
                        assert!(column.push(Dropper::<0>(drops.clone(), false)).is_ok())
                    });
                }
            })
        }));
        assert_eq!((outcome.is_err(), drops.get() - before, rig.world.len()), (true, written, 0));
    }
}
