//! Saves a game with rapier bodies and a joint to a file, and loads it in a new process.
//!
//! `save FILE` and `load FILE` do one half each.

mod earlier;
#[path = "../prefab/physics.rs"]
mod physics;

use std::error::Error;
use std::process::{self, Command, ExitCode};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;
use std::{env, fs};

use ebbtide::{Engine, SharedDestructor, hecs::World};
use ebbtide_scene::{Schema, decode_text};
use physics::{Ball, Bodies, Body, Joint, Joints, Pin};
use rapier2d::prelude::PhysicsWorld;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

#[derive(Clone, Serialize, Deserialize)]
struct Label(String);
#[derive(Clone, Serialize, Deserialize)]
struct Bounty(u32);

struct Game {
    engine: Engine<PhysicsWorld>,
    world: World,
    physics: PhysicsWorld,
    resources: (Bodies, Joints),
    schema: Schema<PhysicsWorld>,
    /// It is in no entity, so the game saves it beside the scene.
    score: Arc<AtomicU32>,
}

impl Game {
    /// Both processes start here.
    fn new() -> Result<Self, ebbtide::Error> {
        let (mut engine, score) = (Engine::default(), Arc::<AtomicU32>::default());
        let (resources, paid) = (physics::resources(&mut engine), Arc::clone(&score));
        let mut schema = physics::schema(&resources);
        schema.add::<Label>().saved_as("Label");
        schema.add::<Bounty>().saved_as("Bounty");
        let pay_out =
            SharedDestructor::reading(move |it: &Bounty, _| _ = paid.fetch_add(it.0, Relaxed));
        engine.name_destructor("pay out", &pay_out)?;
        engine.add_hook(|label: &Label, _| println!("  {} is gone", label.0));
        Ok(Self {
            engine,
            world: World::new(),
            physics: PhysicsWorld::default(),
            resources,
            schema,
            score,
        })
    }

    /// A ship with a turret pinned to it, and a mine.
    fn populate(&mut self) -> Result<(), Box<dyn Error>> {
        let Self { engine, world, physics, resources: (bodies, joints), .. } = self;
        let pay_out = engine.destructor_named("pay out").ok_or("it has just been named")?;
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
        let Self { engine, world, physics, score, .. } = self;
        (0..60).for_each(|_| physics.step());
        engine.advance_time(Duration::from_secs(1));
        engine.sweep(world, physics)?;
        let (bodies, joints) = (physics.bodies.len(), physics.impulse_joints.len());
        let (entities, score) = (world.len(), score.load(Relaxed));
        println!(
            "process {}: {bodies} bodies, {joints} joints, {entities} entities, score {score}",
            process::id()
        );
        Ok(())
    }
}

fn save(path: &str) -> Result<(), Box<dyn Error>> {
    let mut game = Game::new()?;
    game.populate()?;
    game.play_a_second()?;
    let scene =
        serde_json::to_value(game.schema.capture(&game.engine, &game.world, &game.physics)?)?;
    Ok(fs::write(path, json!({"score": game.score.load(Relaxed), "scene": scene}).to_string())?)
}

fn load(path: &str) -> Result<(), Box<dyn Error>> {
    let mut game = Game::new()?;
    let file: Value = serde_json::from_str(&decode_text(&fs::read(path)?)?)?;
    game.score.store(u32::deserialize(&file["score"])?, Relaxed);
    let scene = file.get("scene").cloned().map_or_else(|| earlier::scene_of(&file), Ok)?;
    game.schema.read(scene)?.restore(&mut game.engine, &mut game.world, &mut game.physics)?;
    (0..2).try_for_each(|_| game.play_a_second())
}

fn run(arguments: &[&str]) -> Result<(), Box<dyn Error>> {
    match *arguments {
        ["save", path] => save(path).map_err(|error| format!("cannot save {path}: {error}").into()),
        ["load", path] => load(path).map_err(|error| format!("cannot load {path}: {error}").into()),
        [] => {
            let path = env::temp_dir().join(format!("ebbtide-save-{}.json", process::id()));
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
