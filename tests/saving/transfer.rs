//! Moving a subtree to another engine and world.

use std::time::Duration;

use ebbtide::hecs::Entity;
use ebbtide::{Commands, EntityMap, Error, Obstacle};

use crate::common::{Counter, Dropper, Rig};
use crate::stage::Stage;

fn transfer(from: &mut Rig, root: Entity, to: &mut Rig) -> Result<EntityMap, Error> {
    from.engine.transfer(&mut from.world, root, &mut to.engine, &mut to.world)
}

#[test]
fn a_subtree_takes_its_components_order_and_callbacks_along() {
    let (mut from, mut to, drops) = (Rig::default(), Rig::default(), Counter::default());
    let (top, _) = (from.root("top"), to.root("resident"));
    let [a, b, c, d] = from.family();
    from.engine.attach(&mut from.world, top, a).unwrap();
    for name in ["device", "atlas"] {
        let dependency = from.root(name);
        from.engine.attach_dependency(&mut from.world, a, dependency).unwrap();
    }
    from.engine.attach_before(&mut from.world, b, d).unwrap();
    from.world.insert(c, (7_u8, Dropper::<0>(drops.clone(), false))).unwrap();
    let unwanted = from.engine.register_destructor(&mut from.world, c, |_| panic!()).unwrap();

    let map = transfer(&mut from, a, &mut to).unwrap();
    let [new_a, new_c] = [a, c].map(|old| map.get(old).unwrap());
    assert_eq!((map.iter().len(), map.get(top), from.world.len()), (6, None, 1));
    assert_eq!((*to.world.get::<&u8>(new_c).unwrap(), drops.get()), (7, 0));
    assert_eq!((from.swept(), from.children(top), to.parent(new_a)), (String::new(), vec![], None));
    assert_eq!([&from, &to].map(|rig| rig.engine.audit(&rig.world)), [[], []]);

    to.log_as(new_c, "later");
    to.child(new_a, "e");
    to.engine
        .unregister_destructor(&mut to.world, new_c, map.destructor_id(unwanted).unwrap())
        .unwrap();
    to.destroy(new_a);
    assert_eq!(to.swept(), "a d b c later e atlas device ~device ~atlas ~e ~later ~c ~b ~d ~a");
    assert_eq!(drops.get(), 1);
}

#[test]
fn timers_keep_their_time_left_and_their_order() {
    let (mut from, mut to) = (Rig::default(), Rig::default());
    let [a, b, _, d] = from.family();
    for entity in [d, b] {
        from.engine.destroy_after(&from.world, entity, Duration::from_secs(3)).unwrap();
    }
    from.engine.advance_time(Duration::from_secs(1));
    to.engine.advance_time(Duration::from_secs(100));
    let map = transfer(&mut from, a, &mut to).unwrap();
    assert_eq!(
        to.engine.time_left(&to.world, map.get(b).unwrap()),
        Ok(Some(Duration::from_secs(2)))
    );

    from.family();
    [&mut from, &mut to]
        .into_iter()
        .for_each(|rig| rig.engine.advance_time(Duration::from_secs(2)));
    assert_eq!([from.swept(), to.swept()], ["", "d b c ~d ~c ~b"]);
}

#[test]
fn a_watch_moves_with_both_its_ends() {
    for (first, expected) in [(0, "d seen ~d b c ~c ~b"), (1, "b c ~c ~b d ~d")] {
        let (mut from, mut to) = (Rig::default(), Rig::default());
        let [a, b, _, d] = from.family();
        from.engine.watch(&mut from.world, b, d, |t| t.context().push("seen".into())).unwrap();
        let map = transfer(&mut from, a, &mut to).unwrap();
        from.sweep();
        for old in [[d, b][first], [b, d][first]] {
            to.destroy(map.get(old).unwrap());
            to.sweep();
        }
        assert_eq!(to.logged(), expected);
    }
}

#[test]
fn what_cannot_move_is_named_and_nothing_moves() {
    use Obstacle::*;
    for (case, obstacle) in [Teardown, Teardown, Command, Command, Hold, OwningHandle, Watch, Watch]
        .into_iter()
        .enumerate()
    {
        let (mut from, mut to) = (Rig::default(), Rig::default());
        let [a, b, c, d] = from.family();
        let Rig { engine, world, .. } = &mut from;
        let (mut commands, mut _hold, mut _owned) = (Commands::new(), None, None);
        match case {
            0 => engine.destroy(world, c).unwrap(),
            1 => engine.destroy_in_background(c),
            2 => commands.destroy(c),
            3 => commands.insert_one(c, 1_u8),
            4 => _hold = engine.hold(world, c).ok(),
            5 => _owned = engine.own(world, c).ok(),
            6 => _ = engine.watch(world, c, d, |_| ()),
            _ => _ = engine.watch(world, d, c, |_| ()),
        }
        engine.submit(commands);
        assert_eq!(
            transfer(&mut from, b, &mut to),
            Err(Error::CannotTransfer { obstacle, entity: c })
        );
        assert_eq!((from.children(a), from.children(b), to.world.len()), (vec![b, d], vec![c], 0));
    }
}

#[test]
fn a_root_that_is_not_alive_is_refused() {
    let (mut from, mut to) = (Rig::default(), Rig::default());
    let (dying, plain) = (from.root("a"), from.world.spawn(()));
    from.destroy(dying);
    assert_eq!(transfer(&mut from, dying, &mut to), Err(Error::Destroying(dying)));
    assert_eq!(transfer(&mut from, plain, &mut to), Err(Error::NotDestroyable(plain)));
}

#[test]
fn raw_despawns_on_either_side_do_no_harm() {
    let (mut from, mut to) = (Rig::default(), Rig::default());
    let ([a, b, c, d], gone) = (from.family(), to.family());
    from.world.despawn(b).unwrap();
    from.world.remove_one::<ebbtide::Parent>(d).unwrap();
    to.destroy(gone[1]);
    gone.into_iter().for_each(|entity| to.world.despawn(entity).unwrap());

    let map = transfer(&mut from, a, &mut to).unwrap();
    assert_eq!((map.get(c), from.parent(c), to.swept()), (None, None, String::new()));
    to.destroy(map.get(a).unwrap());
    from.destroy(c);
    assert_eq!([to.swept(), from.swept()], ["a d ~d ~a", "c ~c"]);
}

#[test]
fn the_watch_of_a_dead_watcher_stays_behind() {
    for is_despawned in [false, true] {
        let (mut from, mut to, drops) = (Rig::default(), Rig::default(), Counter::default());
        let [missile, ship] = [(); 2].map(|()| from.engine.spawn(&mut from.world, ()));
        let captured = Dropper::<0>(drops.clone(), true);
        from.engine.watch(&mut from.world, missile, ship, |_| drop(captured)).unwrap();
        match is_despawned {
            true => from.world.despawn(missile).unwrap(),
            false => from.destroy(missile),
        }
        let ship = transfer(&mut from, ship, &mut to).unwrap().root();
        assert!(to.engine.snapshot(&to.world).unwrap().entities().eq([ship]));
        assert_eq!((drops.get(), from.sweep().failures()), (1, &[][..]));
    }
}

#[test]
fn a_callback_is_saved_under_its_name_wherever_that_is_known() {
    let (mut loader, mut stranger, mut game) = (Stage::new(), Rig::default(), Stage::new());
    let [a, ..] = loader.family();
    let a = transfer(&mut loader, a, &mut stranger).unwrap().root();
    let refusal = stranger.engine.snapshot(&stranger.world);
    assert!(matches!(refusal, Err(Error::CannotSave { obstacle: Obstacle::Closure, .. })));

    let a = transfer(&mut stranger, a, &mut game).unwrap().root();
    drop((loader, stranger));
    let mut loaded = game.loaded(&game.snapshot());
    loaded.destroy(a);
    assert_eq!(loaded.swept(), "a b c d ~d ~c ~b ~a");
}

#[test]
fn a_name_stands_for_one_destructor_and_is_saved_once() {
    let (mut loader, mut game) = (Stage::new(), Stage::new());
    let (staged, native) = (loader.add(None, "a"), game.add(None, "b"));
    let moved = transfer(&mut loader, staged, &mut game).unwrap().root();
    for (entity, shared) in [(moved, game.first.clone()), (native, loader.first.clone())] {
        let Rig { engine, world, .. } = &mut *game;
        let again = engine.register_shared_destructor(world, entity, &shared);
        assert_eq!(again, Err(Error::AlreadyRegistered(entity)));
    }
    assert_eq!(game.snapshot().callback_names().count(), 2);
    game.destroy(moved);
    assert_eq!(game.swept(), "a ~a");
}
