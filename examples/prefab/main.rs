//! Spawns a prefab with rapier bodies and a joint three times, from barrel.ron or from the file that you name.

mod physics;

use std::env;
use std::error::Error;
use std::process::ExitCode;
use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Name, SharedDestructor};
use rapier2d::prelude::PhysicsWorld;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
struct Follows(Entity);

fn run(path: &str) -> Result<(), Box<dyn Error>> {
    let (mut engine, mut world) = (Engine::<PhysicsWorld>::default(), World::new());
    let mut physics = PhysicsWorld::default();
    let explode =
        SharedDestructor::reading(|name: &Name, t| println!("{name} {:?} explodes", t.entity()));
    engine.name_destructor("explode", &explode)?;

    let mut schema = physics::schema(&physics::resources(&mut engine));
    schema.add::<Follows>().saved_as("Follows").with_entities(|it, visit| visit(&mut it.0));
    let prefab = schema.load(path)?;
    for _ in 0..3 {
        let copy = prefab.spawn(&mut engine, &mut world, &mut physics)?;
        print!("{}", engine.tree(&world, copy.root())?);
    }
    for (entity, follows) in world.query_mut::<(Entity, &Follows)>() {
        println!("{entity:?} follows {:?}", follows.0);
    }
    for second in 0..3 {
        let (bodies, joints) = (physics.bodies.len(), physics.impulse_joints.len());
        println!("after {second} s: {} entities, {bodies} bodies, {joints} joints", world.len());
        (0..60).for_each(|_| physics.step());
        engine.advance_time(Duration::from_secs(1));
        engine.sweep(&mut world, &mut physics)?;
    }
    Ok(())
}

fn main() -> ExitCode {
    let barrel = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/prefab/barrel.ron");
    let path = env::args().nth(1).unwrap_or(barrel.into());
    let outcome = run(&path).inspect_err(|error| eprintln!("{error}"));
    outcome.map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
