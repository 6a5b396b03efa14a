//! Adds the engine to a program that already uses plain hecs.

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Error};

struct Health(u32);
struct Weapon {
    name: &'static str,
    wielder: Entity,
}

/// The existing program, which knows nothing of the engine.
fn existing_world() -> World {
    let mut world = World::new();
    for (health, name) in [(0, "axe"), (9, "bow")] {
        let wielder = world.spawn((Health(health),));
        world.spawn((Weapon { name, wielder },));
    }
    world.spawn(("the sky, which stays a plain entity",));
    world
}

fn main() -> Result<(), Error> {
    let mut world = existing_world();
    let mut engine = Engine::new();

    let weapons = world.query_mut::<(Entity, &Weapon)>().into_iter();
    let pairs: Vec<_> = weapons.map(|(entity, weapon)| (weapon.wielder, entity)).collect();
    for (wielder, weapon) in pairs {
        engine.adopt(&mut world, wielder)?;
        engine.adopt(&mut world, weapon)?;
        engine.attach(&mut world, wielder, weapon)?;
    }
    // Optional: lets these take the fastest way out.
    engine.declare_plain::<Health>();
    engine.declare_plain::<Weapon>();
    engine.add_hook(|weapon: &Weapon, _| println!("the {} goes with its wielder", weapon.name));

    // In place of `world.despawn`, which would leave the weapon behind:
    engine.destroy_where::<&Health>(&mut world, |_, health| health.0 == 0);
    let report = engine.sweep(&mut world, &mut ())?;

    println!("{} destroyed, {} left", report.destroyed(), world.len());
    assert_eq!((report.destroyed(), world.len()), (2, 3));
    Ok(())
}
