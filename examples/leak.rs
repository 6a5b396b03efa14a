//! Finds an entity that outlived its level, and the line that made it.

use ebbtide::hecs::World;
use ebbtide::{Engine, Error, Name};

fn main() -> Result<(), Error> {
    let (mut engine, mut world) = (Engine::new(), World::new());
    engine.set_tracking(true);

    let level = engine.spawn(&mut world, (Name::new("level"),));
    engine.spawn_child(&mut world, level, (Name::new("campfire"),))?;
    // The mistake: the smoke was never attached to the campfire.
    let smoke = engine.spawn(&mut world, (Name::new("smoke"),));
    engine.spawn_child(&mut world, smoke, (Name::new("particle"),))?;

    engine.destroy_now(&mut world, &mut (), level)?;

    // A test would call `engine.assert_all_destroyed(&world)`, which panics with this text.
    let survivors = engine.survivors(&world);
    print!("{survivors}");
    assert_eq!(survivors.roots(), [smoke]);
    Ok(())
}
