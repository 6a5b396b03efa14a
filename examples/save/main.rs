//! Saves a game with rapier bodies and a joint to a file, and loads it in a new process.
//!
//! `save FILE` and `load FILE` do one half each. A name that ends in `.ron` or `.json` gives text.

mod earlier;
#[path = "../prefab/physics.rs"]
mod physics;

use std::error::Error;
use std::process::{self, Command, ExitCode};
use std::time::Duration;
use std::{env, fs};

use ebbtide::{Engine, SharedDestructor, hecs::World};
use ebbtide_scene::Schema;
use physics::{Ball, Bodies, Body, Joint, Joints, Pin};
use rapier2d::prelude::PhysicsWorld;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
struct Label(String);
#[derive(Clone, Serialize, Deserialize)]
struct Bounty(u32);
#[derive(Clone, Serialize, Deserialize)]
struct Score(u32);

struct Game {
    engine: Engine<PhysicsWorld>,
    world: World,
    physics: PhysicsWorld,
    resources: (Bodies, Joints),
    schema: Schema<PhysicsWorld>,
}

impl Game {
    /// Both processes start here.
    fn new() -> Result<Self, ebbtide::Error> {
        let (mut engine, world, physics) =
            (Engine::default(), World::new(), PhysicsWorld::default());
        let resources = physics::resources(&mut engine);
        let mut schema = physics::schema(&resources);
        schema.add::<Label>().saved_as("Label");
        schema.add::<Bounty>().saved_as("Bounty");
        schema.add::<Score>().saved_as("Score");
        let pay_out = SharedDestructor::reading(|bounty: &Bounty, t| {
            t.world().query::<&mut Score>().iter().for_each(|score| score.0 += bounty.0);
        });
        engine.name_destructor("pay out", &pay_out)?;
        engine.add_hook(|label: &Label, _| println!("  {} is gone", label.0));
        Ok(Self { engine, world, physics, resources, schema })
    }

    /// A ship with a turret pinned to it, and a mine.
    fn populate(&mut self) -> Result<(), Box<dyn Error>> {
        let Self { engine, world, physics, resources: (bodies, joints), .. } = self;
        let pay_out = engine.destructor_named("pay out").ok_or("it has just been named")?;
        world.spawn((Score(0),));
        let ship = engine.spawn(world, (Label("the ship".into()), Bounty(100)));
        let turret = engine.spawn_child(world, ship, (Label("its turret".into()), Bounty(10)))?;
        let mine = engine.spawn(world, (Label("the mine".into()), Bounty(1)));
        for entity in [ship, turret, mine] {
            engine.register_shared_destructor(world, entity, &pay_out)?;
        }
        engine.destroy_after(world, mine, Duration::from_secs(1))?;
        engine.destroy_after(world, ship, Duration::from_secs(3))?;

        let balls = [(0.5, 2.0), (2.0, 0.0)].map(|(radius, height)| Ball {
            radius,
            height,
            ..Ball::default()
        });
        let (ends, pin) = (balls.map(|it| it.insert(physics)), Pin { to: ship, at: [0.0, 2.0] });
        let joint = Joint { handle: joints.0.manage(pin.insert(ends, physics)), pin };
        world.insert(turret, (Body(bodies.0.manage(ends[0])), joint))?;
        Ok(world.insert_one(ship, Body(bodies.0.manage(ends[1])))?)
    }

    fn play_a_second(&mut self) -> Result<(), Box<dyn Error>> {
        let Self { engine, world, physics, .. } = self;
        (0..60).for_each(|_| physics.step());
        engine.advance_time(Duration::from_secs(1));
        engine.sweep(world, physics)?;
        let (bodies, joints) = (physics.bodies.len(), physics.impulse_joints.len());
        let (id, entities) = (process::id(), world.query::<&Label>().iter().count());
        let score: u32 = world.query::<&Score>().iter().map(|it| it.0).sum();
        println!(
            "process {id}: {bodies} bodies, {joints} joints, {entities} entities, score {score}"
        );
        Ok(())
    }
}

fn save(path: &str) -> Result<(), Box<dyn Error>> {
    let mut game = Game::new()?;
    game.populate()?;
    game.play_a_second()?;
    Ok(game.schema.capture(&game.engine, &game.world, &game.physics)?.save(path)?)
}

fn load(path: &str) -> Result<(), Box<dyn Error>> {
    let mut game = Game::new()?;
    match game.schema.load(path) {
        Ok(scene) => scene.restore(&mut game.engine, &mut game.world, &mut game.physics)?,
        Err(error) => earlier::restore(&earlier::open(path).ok_or(error)?, &mut game)?,
    }
    (0..2).try_for_each(|_| game.play_a_second())
}

fn run(arguments: &[&str]) -> Result<(), Box<dyn Error>> {
    match *arguments {
        ["save", path] => save(path),
        ["load", path] => load(path),
        [] => {
            let path = env::temp_dir().join(format!("ebbtide-{}.save", process::id()));
            run(&["save", &path.to_string_lossy()])?;
            let loaded = Command::new(env::current_exe()?).arg("load").arg(&path).status();
            fs::remove_file(path)?;
            if loaded?.success() { Ok(()) } else { Err("the new process failed".into()) }
        }
        _ => Err("usage: save [save FILE | load FILE]".into()),
    }
}

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let outcome = run(&arguments.iter().map(String::as_str).collect::<Vec<_>>());
    outcome
        .inspect_err(|error| eprintln!("{error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
