//! Worlds that have been played in. New ones never recycle an id, and so hide faults.

use ebbtide::Engine;
use ebbtide::hecs::World;

/// An engine and a world with no entity. With `EBBTIDE_TEST_WORLD=used`, they are [`used`].
pub fn empty<C: Default + 'static>() -> (Engine<C>, World) {
    match std::env::var("EBBTIDE_TEST_WORLD").as_deref() {
        Ok("used") => used(),
        Ok(other) => panic!("EBBTIDE_TEST_WORLD is {other:?}; it can only be \"used\""),
        Err(_) => Default::default(),
    }
}

/// An engine and a world with no entity, whose next ids are recycled, out of order, and of several
/// generations.
pub fn used<C: Default + 'static>() -> (Engine<C>, World) {
    let (mut engine, mut world) = (Engine::default(), World::new());
    let mut random = fastrand::Rng::with_seed(5);
    for count in [150, 70, 20] {
        let mut entities = engine.spawn_batch(&mut world, (0..count).map(|n: i16| (n,)));
        entities.extend(world.spawn_batch(vec![('x',); 10]));
        random.shuffle(&mut entities);
        for entity in entities {
            if engine.destroy_now(&mut world, &mut C::default(), entity).is_err() {
                world.despawn(entity).unwrap();
            }
        }
    }
    (engine, world)
}
