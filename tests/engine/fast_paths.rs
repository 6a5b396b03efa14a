//! What is done differently for large teardowns must not show.

use crate::common::{Counter, Dropper, Rig};
use ebbtide::hecs::Entity;
use ebbtide::{Children, Destructors, Engine, Error, Finding, Name};

const COUNT: usize = 12_000;

/// Two random trees whose nodes alternate, over several archetypes.
fn two_trees(rig: &mut Rig) -> Vec<Entity> {
    let mut random = fastrand::Rng::with_seed(9);
    let mut entities = vec![rig.root("0"), rig.root("1")];
    for n in 2..COUNT {
        let entity = rig.child(entities[2 * random.usize(..n / 2) + n % 2], &n.to_string());
        match random.u8(..4) {
            0 => rig.world.insert_one(entity, n).unwrap(),
            1 => rig.world.insert_one(entity, Box::new(n)).unwrap(),
            2 => rig.world.insert_one(entity, Name::new(n.to_string())).unwrap(),
            _ => {}
        }
        entities.push(entity);
    }
    entities
}

#[test]
fn a_scattered_tree_has_the_same_order_whether_marked_at_once_or_in_slices() {
    let oddities: [fn(&mut Rig, Entity); 4] = [
        |_, _| (),
        |rig, entity| rig.world.despawn(entity).unwrap(),
        |rig, entity| rig.destroy(entity),
        |rig, entity| rig.engine.destroy_after(&rig.world, entity, Default::default()).unwrap(),
    ];
    for (kind, oddity) in oddities.into_iter().enumerate() {
        let [at_once, sliced] = [usize::MAX, 100].map(|steps| {
            let mut rig = Rig::default();
            let entities = two_trees(&mut rig);
            let odd = rig.children(entities[0])[2];
            oddity(&mut rig, odd);
            rig.engine.destroy_deferred(entities[0]);
            while !rig.slice(steps).is_finished() {}
            let findings = rig.engine.audit(&rig.world);
            assert_eq!(findings, if kind == 1 { vec![Finding::Despawned(odd)] } else { vec![] });
            (rig.logged(), rig.states(&entities))
        });
        assert!(at_once == sliced && at_once.1.starts_with("XA"), "oddity {kind}");
    }
}

#[test]
fn later_ids_depend_neither_on_what_is_known_of_types_nor_on_the_order_of_archetypes() {
    for steps in [usize::MAX, 1000] {
        let [plain, disguised] = [false, true].map(|is_disguised| {
            let mut rig = Rig::unused();
            if is_disguised {
                rig.engine.declare_plain::<usize>();
                rig.engine.set_abort_on_drop_panic(true);
                rig.engine.set_tracking(true);
                rig.engine.spawn(&mut rig.world, (Name::new("first"),));
                rig.engine.spawn(&mut rig.world, (Box::new(0_usize),));
                rig.add_archetypes(100);
                rig.world.clear();
            }
            let entities = two_trees(&mut rig);
            rig.destroy(entities[0]);
            while !rig.slice(steps).is_finished() {}
            rig.engine.spawn_batch(&mut rig.world, [(); COUNT])
        });
        assert!(plain == disguised, "{steps} steps");
    }
}

#[test]
fn a_large_sweep_takes_its_own_entities_and_accounts_for_the_rest() {
    for is_tracking in [false, true] {
        let (mut rig, drops) = (Rig::default(), Counter::default());
        rig.engine.set_tracking(is_tracking);
        let keeper = rig.root("keeper");
        let bundles = (0..COUNT).map(|n| (Dropper::<0>(drops.clone(), n == 7),));
        let level = rig.engine.spawn_children(&mut rig.world, keeper, bundles).unwrap();
        let _hold = rig.engine.hold(&rig.world, level[0]).unwrap();
        rig.engine.destroy_children(&mut rig.world, keeper).unwrap();

        // Three lose their handles: to nobody, to one of ours, and to another engine's dying entity.
        let mut other = Engine::new();
        rig.world.despawn(level[1]).unwrap();
        level[2..4].iter().for_each(|&entity| rig.world.spawn_at(entity, ()));
        rig.engine.adopt(&mut rig.world, level[2]).unwrap();
        other.adopt(&mut rig.world, level[3]).unwrap();
        other.destroy(&mut rig.world, level[3]).unwrap();
        let [a, b] = rig.world.query_disjoint_mut::<&mut Destructors, 2>([keeper, level[4]]);
        std::mem::swap(a.unwrap(), b.unwrap());

        let error = rig.engine.sweep(&mut rig.world, &mut rig.log).unwrap_err();
        let report = error.report();
        assert_eq!((report.destroyed(), report.missing(), report.waiting()), (COUNT - 4, 3, 1));
        assert_eq!(report.failures(), [Error::CallbacksSkipped { entity: level[4], count: 2 }]);
        assert_eq!((error.panics()[0].entity(), drops.get()), (Some(level[7]), COUNT - 1));
        assert_eq!((rig.world.len(), rig.children(keeper)), (4, vec![level[0]]));
        assert_eq!(rig.world.get::<&Children>(keeper).unwrap().len(), 1);
        let named = level[1..4].iter().copied().map(Finding::Despawned).collect();
        let expected = if is_tracking { named } else { vec![Finding::DespawnedUnnamed(3)] };
        assert_eq!(rig.engine.audit(&rig.world), expected);
    }
}

#[test]
fn a_callbacks_own_get_borrows_as_the_worlds_does() {
    let mut rig = Rig::default();
    rig.engine.build(&mut rig.world, (7_u32, 1_u8)).destructor(|t| {
        let (first, copy) = (t.get::<&u32>().unwrap(), t.get::<&u32>().unwrap().clone());
        let write = || t.world().get::<&mut u32>(t.entity()).map(drop);
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(write)).is_err());
        *t.get::<&mut u8>().unwrap() += 1;
        assert_eq!((*first, *copy, *t.get::<&u8>().unwrap()), (7, 7, 2));
        assert_eq!(t.get::<&u64>().err(), t.world().get::<&u64>(t.entity()).err());
        drop((first, copy));
        write().unwrap();
        t.context().push("ran".into());
    });
    rig.engine.shutdown(&mut rig.world, &mut rig.log).unwrap();
    assert_eq!(rig.logged(), "ran");
}

#[test]
fn a_batch_is_spawned_as_it_would_be_one_by_one() {
    #[repr(align(64))]
    #[derive(Debug, PartialEq)]
    struct Wide(u8);
    // The second half has no known length, and so no room made for it.
    let bundles =
        || (0..100_u8).chain((100..200).filter(|_| true)).map(|n| (n, Wide(n), (), n.to_string()));
    let [batch, single] = [true, false].map(|is_batch| {
        let mut rig = Rig::default();
        let Rig { engine, world, .. } = &mut rig;
        let old = engine.spawn_batch(world, bundles());
        let parent = old[0];
        world.despawn(old[1]).unwrap();
        engine.destroy_batch(world, &old[150..]).unwrap();
        engine.sweep(world, &mut Vec::new()).unwrap();
        let children = match is_batch {
            true => engine.spawn_children(world, parent, bundles()).unwrap(),
            false => bundles().map(|it| engine.spawn_child(world, parent, it).unwrap()).collect(),
        };
        for (n, &child) in (0..).zip(&children) {
            let row = world.query_one_mut::<(&u8, &Wide, &String)>(child);
            assert_eq!(row, Ok((&n, &Wide(n), &n.to_string())));
        }
        assert_eq!(engine.audit(world), [Finding::Despawned(old[1])]);
        assert_eq!(rig.children(parent), children);
        children
    });
    assert_eq!(batch, single);
}

#[test]
fn a_batch_whose_iterator_panics_keeps_what_it_has_spawned() {
    let mut rig = Rig::default();
    let parent = rig.root("p");
    let bundles =
        (0..100).map(|n| if n < 50 { (Box::new(n),) } else { crate::common::explode("no more") });
    let spawning = || rig.engine.spawn_children(&mut rig.world, parent, bundles);
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(spawning)).is_err());
    assert_eq!((rig.children(parent).len(), rig.engine.audit(&rig.world)), (50, vec![]));
}

#[test]
fn a_large_sweep_drops_children_first_however_their_ids_lie() {
    struct Logged(usize, std::sync::mpsc::Sender<usize>);
    impl Drop for Logged {
        fn drop(&mut self) {
            self.1.send(self.0).unwrap();
        }
    }
    // Node `n` is under `n / 2`, and the prime spreads them over the ids.
    const COUNT: usize = 5003;
    let (mut engine, mut world) = (ebbtide::Engine::new(), ebbtide::hecs::World::new());
    let (log, dropped) = std::sync::mpsc::channel();
    let mut nodes = vec![Entity::DANGLING; COUNT];
    for n in (0..COUNT).map(|turn| turn * 1777 % COUNT) {
        nodes[n] = engine.spawn(&mut world, (Logged(n, log.clone()),));
    }
    (1..COUNT).for_each(|n| engine.attach(&mut world, nodes[n / 2], nodes[n]).unwrap());
    // Teardowns inside one another.
    [700, 43, 2, 0].into_iter().for_each(|n| engine.destroy(&mut world, nodes[n]).unwrap());
    assert_eq!(engine.sweep(&mut world, &mut ()).unwrap().destroyed(), COUNT);

    let mut is_gone = vec![false; COUNT];
    for n in dropped.try_iter() {
        assert!(!is_gone[n] && !is_gone[n / 2], "{n} went twice, or after its parent");
        is_gone[n] = true;
    }
    assert!(is_gone.iter().all(|&it| it));
}

#[test]
fn a_batch_frees_as_many_orphans_whether_or_not_it_knows_its_length() {
    let roots = [true, false].map(|knows_length| {
        let (mut engine, mut world) = (Engine::new(), ebbtide::hecs::World::new());
        let parent = engine.spawn(&mut world, ());
        engine.spawn_children(&mut world, parent, [(); 5000]).unwrap();
        world.despawn(parent).unwrap();
        engine.spawn(&mut world, ());
        match knows_length {
            true => engine.spawn_batch(&mut world, [(); 50]),
            false => engine.spawn_batch(&mut world, [(); 50].into_iter().filter(|()| true)),
        };
        world.query_mut::<&ebbtide::Parent>().into_iter().filter(|it| it.is_root()).count()
    });
    assert_eq!(roots[0], roots[1]);
}
