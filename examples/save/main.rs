//! Saves a game to a file, and loads it in a new process.
//!
//! `save FILE` and `load FILE` do one half each.

mod earlier;

use std::error::Error;
use std::process::{self, Command, ExitCode};
use std::time::Duration;
use std::{env, fs};

use ebbtide::{Engine, SharedDestructor, hecs::World};
use ebbtide_scene::{Schema, decode_text};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

#[derive(Clone, Serialize, Deserialize)]
struct Label(String);
#[derive(Clone, Serialize, Deserialize)]
struct Bounty(u32);

/// Both processes start here. The context is the score.
fn new_game() -> Result<(Engine<u32>, Schema<u32>), ebbtide::Error> {
    let (mut engine, mut schema) = (Engine::default(), Schema::default());
    schema.add::<Label>().saved_as("Label");
    schema.add::<Bounty>().saved_as("Bounty");
    let pay_out = SharedDestructor::<u32>::reading(|bounty: &Bounty, t| *t.context() += bounty.0);
    engine.name_destructor("pay out", &pay_out)?;
    engine.add_hook(|label: &Label, _| println!("  {} is gone", label.0));
    Ok((engine, schema))
}

fn save(path: &str) -> Result<(), Box<dyn Error>> {
    let ((mut engine, schema), mut world, mut score) = (new_game()?, World::new(), 0);
    let pay_out = engine.destructor_named("pay out").ok_or("it has just been named")?;
    let ship = engine.spawn(&mut world, (Label("the ship".into()), Bounty(100)));
    let turret = engine.spawn_child(&mut world, ship, (Label("its turret".into()), Bounty(10)))?;
    let mine = engine.spawn(&mut world, (Label("the mine".into()), Bounty(1)));
    for entity in [ship, turret, mine] {
        engine.register_shared_destructor(&mut world, entity, &pay_out)?;
    }
    engine.destroy_after(&world, mine, Duration::from_secs(1))?;
    engine.destroy_after(&world, ship, Duration::from_secs(3))?;
    play_a_second(&mut engine, &mut world, &mut score)?;

    let scene = serde_json::to_value(schema.capture(&engine, &world, &score)?)?;
    Ok(fs::write(path, json!({"score": score, "scene": scene}).to_string())?)
}

fn load(path: &str) -> Result<(), Box<dyn Error>> {
    let ((mut engine, schema), mut world) = (new_game()?, World::new());
    let file: Value = serde_json::from_str(&decode_text(&fs::read(path)?)?)?;
    let mut score = u32::deserialize(&file["score"])?;
    let scene = file.get("scene").cloned().map_or_else(|| earlier::scene_of(&file), Ok)?;
    schema.read(scene)?.restore(&mut engine, &mut world, &mut score)?;
    (0..2).try_for_each(|_| play_a_second(&mut engine, &mut world, &mut score))
}

fn play_a_second(
    engine: &mut Engine<u32>,
    world: &mut World,
    score: &mut u32,
) -> Result<(), Box<dyn Error>> {
    engine.advance_time(Duration::from_secs(1));
    engine.sweep(world, score)?;
    println!("process {}: {} entities, score {score}", process::id(), world.len());
    Ok(())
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
