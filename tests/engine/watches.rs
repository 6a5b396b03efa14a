//! Destructors that belong to another entity.

use crate::common::Rig;
use ebbtide::hecs::Entity;
use ebbtide::{DestructorId, Destructors, Error};

fn watch(rig: &mut Rig, watcher: Entity, target: Entity) -> Result<DestructorId, Error> {
    rig.engine.watch(&mut rig.world, watcher, target, |t| t.context().push("seen".into()))
}

fn callbacks(rig: &Rig, entity: Entity) -> usize {
    rig.world.get::<&Destructors>(entity).unwrap().len()
}

#[test]
fn a_watch_runs_only_if_its_watcher_outlives_its_target() {
    type Before = fn(&mut Rig, Entity);
    let cases: [(Before, &str); 4] = [
        (|_, _| (), "target seen ~target"),
        (|rig, watcher| rig.destroy(watcher), "target ~target"),
        (|rig, watcher| rig.world.despawn(watcher).unwrap(), "target ~target"),
        (
            |rig, watcher| {
                rig.world.spawn_at(watcher, ());
                rig.engine.adopt(&mut rig.world, watcher).unwrap();
            },
            "target ~target",
        ),
    ];
    for (before, expected) in cases {
        let mut rig = Rig::default();
        let (target, watcher) = (rig.root("target"), rig.engine.spawn(&mut rig.world, ()));
        watch(&mut rig, watcher, target).unwrap();
        rig.destroy(target);
        assert_eq!(watch(&mut rig, watcher, target), Err(Error::Destroying(target)));
        before(&mut rig, watcher);
        assert_eq!(rig.swept(), expected);
    }
}

/// At this size, anything quadratic would never end.
#[test]
fn neither_side_keeps_anything_of_a_watch_that_is_over() {
    const MANY: usize = 200_000;
    let mut rig = Rig::default();
    let keeper = rig.engine.spawn(&mut rig.world, ());
    let mut play = || {
        let others = rig.engine.spawn_batch(&mut rig.world, vec![(); MANY]);
        for &other in &others {
            watch(&mut rig, other, keeper).unwrap();
            rig.engine.watch(&mut rig.world, keeper, other, |_| ()).unwrap();
        }
        for (gone, &other) in (1..).zip(&others) {
            rig.engine.destroy_now(&mut rig.world, &mut rig.log, other).unwrap();
            assert_eq!(callbacks(&rig, keeper), MANY - gone);
        }
    };
    play();
    assert!(allocation_counter::measure(play).bytes_current < 1000);
}

#[test]
fn a_watch_can_be_unregistered() {
    let mut rig = Rig::default();
    let [a, b, ..] = rig.family();
    let id = watch(&mut rig, a, b).unwrap();
    rig.engine.unregister_destructor(&mut rig.world, b, id).unwrap();
    rig.destroy(b);
    assert_eq!(rig.swept(), "b c ~c ~b");
}

#[test]
fn commands_can_set_up_a_watch() {
    struct Chasing;
    let (mut engine, mut world) = (ebbtide::Engine::new(), ebbtide::hecs::World::new());
    let (ship, mut commands) = (engine.spawn(&mut world, ()), ebbtide::Commands::new());
    let missile = commands.spawn_reserved(&world, ());
    commands.insert_one(missile, Chasing);
    commands.watch(missile, ship, move |t| t.commands().remove_one::<Chasing>(missile));
    engine.submit(commands);
    engine.sweep(&mut world, &mut ()).unwrap();
    assert!(world.satisfies::<&Chasing>(missile));

    engine.destroy_now(&mut world, &mut (), ship).unwrap();
    assert!(world.contains(missile) && !world.satisfies::<&Chasing>(missile));
}

#[test]
fn the_watches_of_a_despawned_watcher_go_when_its_id_is_used_again() {
    let mut rig = Rig::default();
    let [watcher, target] = [(); 2].map(|()| rig.engine.spawn(&mut rig.world, ()));
    (0..100).for_each(|_| _ = watch(&mut rig, watcher, target).unwrap());
    rig.world.despawn(watcher).unwrap();
    rig.engine.spawn_batch(&mut rig.world, [(); 2]);
    assert_eq!(callbacks(&rig, target), 0);
}
