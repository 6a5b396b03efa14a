//! Spawns a prefab with a rapier body three times, from barrel.ron or from the file that you name.

use std::error::Error;
use std::process::ExitCode;
use std::time::Duration;
use std::{env, fs};

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Managed, Name, SharedDestructor};
use ebbtide_scene::{Schema, decode_text};
use rapier2d::prelude::{ColliderBuilder, PhysicsWorld, RigidBodyBuilder, RigidBodyHandle, Vector};
use serde::{Deserialize, Serialize};

struct Body(Managed<RigidBodyHandle>);

/// What a file says of a [`Body`].
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Ball {
    height: f32,
    radius: f32,
}

#[derive(Clone, Serialize, Deserialize)]
struct Follows(Entity);

fn schema(engine: &mut Engine<PhysicsWorld>) -> Schema<PhysicsWorld> {
    let bodies = engine.add_releaser(|body, physics| _ = physics.remove_body(body));
    let describe = |body: &Body, physics: &PhysicsWorld| {
        let body = &physics.bodies[*body.0];
        let ball = physics.colliders[body.colliders()[0]].shape().as_ball();
        Ball { height: body.translation().y, radius: ball.map_or(0.0, |it| it.radius) }
    };
    let make = move |ball: &Ball, entity: Entity, physics: &mut PhysicsWorld| {
        let body = RigidBodyBuilder::dynamic().translation(Vector::Y * ball.height);
        let shape = ColliderBuilder::ball(ball.radius).user_data(entity.to_bits().get().into());
        Body(bodies.manage(physics.insert(body, shape).0))
    };
    let mut schema = Schema::default();
    schema.add_resource(describe, make).saved_as("Body");
    schema.add::<Follows>().saved_as("Follows").with_entities(|it, visit| visit(&mut it.0));
    schema
}

fn run(path: &str) -> Result<(), Box<dyn Error>> {
    let (mut engine, mut world) = (Engine::<PhysicsWorld>::default(), World::new());
    let mut physics = PhysicsWorld::default();
    let explode =
        SharedDestructor::reading(|name: &Name, t| println!("{name} {:?} explodes", t.entity()));
    engine.name_destructor("explode", &explode)?;

    let schema = schema(&mut engine);
    let prefab = ron::Options::default().from_str_seed(&decode_text(&fs::read(path)?)?, &schema)?;
    for _ in 0..3 {
        let copy = prefab.spawn(&mut engine, &mut world, &mut physics)?;
        print!("{}", engine.tree(&world, copy.root())?);
    }
    for (entity, follows) in world.query_mut::<(Entity, &Follows)>() {
        println!("{entity:?} follows {:?}", follows.0);
    }
    for second in 0..3 {
        println!("after {second} s: {} entities, {} bodies", world.len(), physics.bodies.len());
        engine.advance_time(Duration::from_secs(1));
        engine.sweep(&mut world, &mut physics)?;
    }
    Ok(())
}

fn main() -> ExitCode {
    let barrel = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/prefab/barrel.ron");
    let path = env::args().nth(1).unwrap_or(barrel.into());
    let outcome = run(&path).inspect_err(|error| eprintln!("cannot spawn {path}: {error}"));
    outcome.map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
