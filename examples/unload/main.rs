//! Builds a level from copies of a scene, unloads it, and shows where the time went.

mod gltf;
mod scene;

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::Parser;
use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Engine, MAX_DESTROYABLES, Report, Stage, SweepError, Teardown};
use scene::Scene;

/// Builds a level from copies of a scene, unloads it, and shows where the time went.
#[derive(Parser)]
struct Options {
    /// A .gltf or .glb file [default: the 26 nodes of the Fox, a glTF sample]
    file: Option<PathBuf>,
    /// How many copies of the scene to make [default: about a million entities' worth]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    copies: Option<u64>,
    /// Unload in slices of this many milliseconds, as a frame loop would
    #[arg(long, value_name = "MS", value_parser = milliseconds, allow_negative_numbers = true)]
    budget_ms: Option<Duration>,
}

fn milliseconds(text: &str) -> Result<Duration, Box<dyn Error + Send + Sync>> {
    Ok(Duration::try_from_secs_f64(text.parse::<f64>()? / 1000.0)?)
}

/// The context: a pool of something that the game has to give back, such as GPU buffers.
#[derive(Default)]
struct Pool {
    in_use: Vec<bool>,
    releases: usize,
}

struct Buffer(u32);

impl Pool {
    fn acquire(&mut self) -> Buffer {
        self.in_use.push(true);
        Buffer(self.in_use.len() as u32 - 1)
    }
}

fn release(t: &mut Teardown<'_, Pool>) {
    let buffer = t.get::<&Buffer>().expect("every entity has a buffer");
    let pool = t.context();
    pool.in_use[buffer.0 as usize] = false;
    pool.releases += 1;
}

#[derive(Default)]
struct Game {
    engine: Engine<Pool>,
    world: World,
    pool: Pool,
}

impl Game {
    fn load(&mut self, scene: &Scene, copies: u64) -> Result<Entity, ebbtide::Error> {
        let Self { engine, world, pool } = self;
        let level = engine.build(world, (pool.acquire(),)).destructor(release).id();
        let mut copy = Vec::new();
        for _ in 0..if scene.is_empty() { 0 } else { copies } {
            copy.clear();
            for parent in scene {
                let parent = parent.map_or(level, |index| copy[index]);
                let node = engine.spawn_child(world, parent, (pool.acquire(),))?;
                engine.register_destructor(world, node, release)?;
                copy.push(node);
            }
        }
        Ok(level)
    }

    /// Returns the report and the length of each slice.
    fn unload(
        &mut self,
        level: Entity,
        limit: Option<Duration>,
    ) -> Result<Vec<(Report, Duration)>, SweepError> {
        let Self { engine, world, pool } = self;
        engine.set_profiling(true);
        engine.destroy_deferred(level);
        let mut slices = Vec::new();
        loop {
            let start = Instant::now();
            let report = match limit {
                Some(limit) => engine.sweep_within(world, pool, Budget::time(limit))?,
                None => engine.sweep(world, pool)?,
            };
            let is_finished = report.is_finished();
            slices.push((report, start.elapsed()));
            if is_finished {
                return Ok(slices);
            }
        }
    }
}

fn require_room(nodes: usize, copies: u64) -> Result<(), String> {
    /// Generous, since hecs holds its old and new storage together while it grows.
    const BYTES_PER_ENTITY: usize = 200;
    let count = nodes as u128 * u128::from(copies) + 1;
    if count > MAX_DESTROYABLES.into() {
        return Err(format!(
            "{count} entities are more than the engine can hold, {MAX_DESTROYABLES}"
        ));
    }
    let bytes = (count as usize).saturating_mul(BYTES_PER_ENTITY);
    let mut probe = Vec::<u8>::new();
    let is_granted = probe.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(&probe);
    if is_granted {
        Ok(())
    } else {
        Err(format!("{count} entities need about {} GB of memory", bytes >> 30))
    }
}

fn run(options: &Options, out: &mut impl Write) -> Result<(), Box<dyn Error>> {
    let scene = options.file.as_deref().map_or_else(|| Ok(scene::built_in()), scene::read)?;
    let copies = options.copies.unwrap_or(1_000_000_u64.div_ceil(scene.len().max(1) as u64));
    require_room(scene.len(), copies)?;

    let mut game = Game::default();
    let start = Instant::now();
    let level = game.load(&scene, copies)?;
    writeln!(out, "built {copies} copies of {} nodes in {:.0?}", scene.len(), start.elapsed())?;

    let slices = game.unload(level, options.budget_ms)?;
    let held = game.pool.in_use.iter().filter(|&&in_use| in_use).count();
    if held > 0 || !game.world.is_empty() {
        return Err(format!("{held} buffers and {} entities are left", game.world.len()).into());
    }

    let destroyed: usize = slices.iter().map(|(report, _)| report.destroyed()).sum();
    writeln!(
        out,
        "destroyed: {destroyed}\ndestructors run: {}\npool: empty\n",
        game.pool.releases
    )?;
    let mut row = |name: &dyn std::fmt::Display, time: Duration| {
        let (total, each) = (time.as_secs_f64() * 1e3, time.as_secs_f64() * 1e9 / destroyed as f64);
        writeln!(out, "{name:<12}{total:>9.2} ms{each:>8.1} ns an entity")
    };
    for &stage in Stage::ALL {
        row(&stage, slices.iter().filter_map(|(report, _)| report.time_in(stage)).sum())?;
    }
    row(&"total", slices.iter().map(|(_, length)| length).sum())?;
    if options.budget_ms.is_some() {
        let mut lengths: Vec<_> = slices.iter().map(|(_, length)| length).collect();
        lengths.sort_unstable();
        let [median, p99, longest] =
            [50, 99, 100].map(|p| lengths[(lengths.len() * p).div_ceil(100) - 1]);
        let count = lengths.len();
        writeln!(
            out,
            "\nslices: {count}, median {median:.2?}, 99% {p99:.2?}, longest {longest:.2?}"
        )?;
    }
    Ok(())
}

fn main() -> ExitCode {
    let message = match Options::try_parse() {
        Err(help) if !help.use_stderr() => help.exit(),
        Err(error) => error.to_string(),
        Ok(options) => match run(&options, &mut io::stdout()) {
            Ok(()) => return ExitCode::SUCCESS,
            Err(error) => format!("error: {error}"),
        },
    };
    eprintln!("{}", message.lines().next().unwrap_or_default());
    ExitCode::FAILURE
}

#[cfg(test)]
mod tests {
    use super::{Options, Parser, run};

    fn output(arguments: &str) -> Result<String, String> {
        let mut out = Vec::new();
        run(&Options::parse_from(arguments.split(' ')), &mut out)
            .map_err(|error| error.to_string())?;
        Ok(String::from_utf8(out).unwrap())
    }

    #[test]
    fn counts_every_node_and_the_level() {
        for arguments in ["unload --copies 3", "unload --copies 3 --budget-ms 0"] {
            assert!(output(arguments).unwrap().contains("\ndestroyed: 79\ndestructors run: 79\n"));
        }
    }

    #[test]
    fn refuses_a_count_beyond_the_engine() {
        let error = output("unload --copies 18446744073709551615").unwrap_err();
        assert!(error.ends_with("more than the engine can hold, 2147483647"), "{error}");
    }
}
