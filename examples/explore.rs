//! A game with no display, to open in a browser. It has a leak and a hold that is stuck: see if you can find them.
//!
//! `cargo run --release --example explore -- [PORT] [STARS]` runs until it is interrupted. If its URL goes to
//! `/dev/null`, nobody can open it, so it plays one level and ends.

use std::path::Path;
use std::time::{Duration, Instant};
use std::{env, fs, process, thread};

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Commands, Engine, Hold, Link, LinkPolicy, Name};
use ebbtide_explorer::Explorer;
use ebbtide_scene::Schema;
use serde::{Deserialize, Serialize};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const FRAME: Duration = Duration::from_micros(16_667);
const FRAMES_OF_A_LEVEL: u32 = 180;
/// Players choose their own names.
const PLAYERS: [&str; 2] = ["Ada", "<img src=x onerror=alert(1)>"];

#[derive(Clone, Serialize, Deserialize)]
struct Position(f32, f32);

#[derive(Clone, Serialize, Deserialize)]
struct Health {
    now: u32,
    max: u32,
}

struct Uses;

impl Link for Uses {
    const NAME: &'static str = "Uses";
    const POLICY: LinkPolicy = LinkPolicy::Owns;
}

struct Game {
    engine: Engine,
    world: World,
    root: Entity,
    level: Entity,
    mesh: Entity,
    guards: Vec<Entity>,
    /// Each keeps a dying entity until that frame.
    death_animations: Vec<(Hold, u32)>,
}

impl Game {
    fn new(stars: u32) -> Outcome<Self> {
        let (mut engine, mut world) = (Engine::new(), World::new());
        engine.set_tracking(true);
        engine.set_profiling(true);

        let root = engine.spawn(&mut world, (Name::new("game"),));
        let [menu, players, sky, level] = ["menu", "players", "sky", "intro"]
            .map(|name| engine.spawn_child(&mut world, root, (Name::new(name),)));
        let (menu, players, sky, level) = (menu?, players?, sky?, level?);
        let tip = engine.spawn_child(&mut world, menu, (Name::new("tip of the day"),))?;
        engine.destroy_after(&world, tip, Duration::from_secs(5))?;
        engine.pause(&mut world, menu)?;
        for name in PLAYERS {
            let player = (Name::new(name), Position(0.0, 0.0), Health { now: 80, max: 100 });
            engine.spawn_child(&mut world, players, player)?;
        }
        let star = |it| (Name::new(format!("star {it}")), Position(it as f32, 900.0));
        engine.spawn_children(&mut world, sky, (1..=stars).map(star))?;

        let mesh = engine.spawn(&mut world, (Name::new("guard.glb"),));
        let (guards, death_animations) = Default::default();
        Ok(Self { engine, world, root, level, mesh, guards, death_animations })
    }

    fn change_level(&mut self, number: u32) -> Outcome {
        let Self { engine, world, .. } = self;
        engine.destroy_in_background(self.level);
        self.level =
            engine.spawn_child(world, self.root, (Name::new(format!("level {number}")),))?;
        let meadow = engine.spawn_child(world, self.level, (Name::new("meadow"),))?;
        for index in 0..4000 {
            let grass = engine.spawn_child(world, meadow, (Position(index as f32, 0.0),))?;
            engine.register_destructor(world, grass, |_| {})?;
        }
        engine.spawn_child(world, self.level, (Name::new("campfire"),))?;
        self.guards.clear();
        for index in 1..=3 {
            let name =
                if (number, index) == (1, 3) { "boss".into() } else { format!("guard {index}") };
            let guard = (Name::new(name), Position(index as f32, 4.5), Health { now: 20, max: 20 });
            let guard = engine.spawn_child(world, self.level, guard)?;
            engine.link::<Uses>(world, guard, self.mesh)?;
            self.guards.push(guard);
        }
        Ok(())
    }

    fn play(&mut self, frame: u32) -> Outcome {
        if frame.is_multiple_of(FRAMES_OF_A_LEVEL) {
            self.change_level(frame / FRAMES_OF_A_LEVEL + 1)?;
        }
        let Self { engine, world, .. } = self;
        if frame.is_multiple_of(12) {
            let shot = engine.spawn_child(world, self.level, (Name::new("shot"),))?;
            engine.destroy_after(world, shot, Duration::from_secs(1))?;
        }
        if frame.is_multiple_of(6) {
            engine.spawn(world, (Name::new("smoke"), Position(2.0, frame as f32)));
        }
        if frame % FRAMES_OF_A_LEVEL == 30
            && let Some(victim) = self.guards.pop()
        {
            let is_boss = world.get::<&Name>(victim)?.as_str() == "boss";
            let end = if is_boss { u32::MAX } else { frame + 45 };
            self.death_animations.push((engine.hold(world, victim)?, end));
            engine.destroy(world, victim)?;
            if is_boss {
                // Too late, so the sweep lists a failure.
                let mut commands = Commands::new();
                commands.spawn_child(victim, (Name::new("loot"),));
                engine.submit(commands);
            }
        }
        self.death_animations.retain(|&(_, end)| frame < end);
        engine.advance_time(FRAME);
        Ok(())
    }
}

fn is_output_discarded() -> bool {
    fs::canonicalize("/dev/stdout").is_ok_and(|it| it == Path::new("/dev/null"))
}

fn run() -> Outcome {
    let usage = |_| "usage: explore [PORT] [STARS]";
    let port = env::args().nth(1).map_or(Ok(0), |it| it.parse()).map_err(usage)?;
    let stars = env::args().nth(2).map_or(Ok(5000), |it| it.parse()).map_err(usage)?;

    let mut schema = Schema::new();
    schema.add::<Position>().saved_as("Position");
    schema.add::<Health>().saved_as("Health");
    let mut explorer = Explorer::start(port)?.with_schema(&schema);
    println!("{}", explorer.url());

    let mut game = Game::new(stars)?;
    let frames = if port == 0 && is_output_discarded() { FRAMES_OF_A_LEVEL + 1 } else { u32::MAX };
    for frame in 0..frames {
        let start = Instant::now();
        game.play(frame)?;
        let budget = Budget::time(Duration::from_micros(200));
        let report = game.engine.sweep_within(&mut game.world, &mut (), budget);
        explorer.update(&game.engine, &game.world, &report);
        thread::sleep(FRAME.saturating_sub(start.elapsed()));
    }
    Ok(())
}

fn main() {
    if let Err(error) = run() {
        eprintln!("{error}");
        process::exit(1);
    }
}
