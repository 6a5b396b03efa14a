//! Saves a game to a file, and loads it in a new process. hecs's serializer writes the components.
//!
//! `save FILE` and `load FILE` do one half each.

use std::error::Error;
use std::process::{self, Command, ExitCode};
use std::time::Duration;
use std::{env, fs};

use ebbtide::{Engine, SharedDestructor, Snapshot};
use hecs::serialize::row::{self, DeserializeContext, SerializeContext, try_serialize};
use hecs::{Entity, EntityBuilder, EntityRef, World};
use serde::de::MapAccess;
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Serialize, Deserialize)]
struct Label(String);
#[derive(Serialize, Deserialize)]
struct Bounty(u32);

#[derive(Serialize, Deserialize)]
struct SaveFile {
    #[serde(serialize_with = "write_world", deserialize_with = "read_world")]
    world: World,
    /// With it, the loaded game hands out the ids that the saved one would have.
    free_list: Vec<Entity>,
    engine: Snapshot,
    score: u32,
}

/// Both processes start here, so both know the destructor by its name.
fn new_engine() -> Result<(Engine<u32>, SharedDestructor<u32>), ebbtide::Error> {
    let pay_out = SharedDestructor::<u32>::reading(|bounty: &Bounty, t| *t.context() += bounty.0);
    let mut engine = Engine::default();
    engine.name_destructor("pay out", &pay_out)?;
    engine.add_hook(|label: &Label, _| println!("  {} is gone", label.0));
    Ok((engine, pay_out))
}

fn save(path: &str) -> Result<(), Box<dyn Error>> {
    let ((mut engine, pay_out), mut world, mut score) = (new_engine()?, World::new(), 0);
    let ship = engine.spawn(&mut world, (Label("the ship".into()), Bounty(100)));
    let turret = engine.spawn_child(&mut world, ship, (Label("its turret".into()), Bounty(10)))?;
    let mine = engine.spawn(&mut world, (Label("the mine".into()), Bounty(1)));
    for entity in [ship, turret, mine] {
        engine.register_shared_destructor(&mut world, entity, &pay_out)?;
    }
    engine.destroy_after(&world, mine, Duration::from_secs(1))?;
    engine.destroy_after(&world, ship, Duration::from_secs(3))?;
    play_a_second(&mut engine, &mut world, &mut score)?;

    let (engine, free_list) = (engine.snapshot(&world)?, world.freelist().collect());
    fs::write(path, serde_json::to_vec(&SaveFile { world, free_list, engine, score })?)?;
    Ok(())
}

fn load(path: &str) -> Result<(), Box<dyn Error>> {
    // Some editors add a byte order mark.
    let file: SaveFile =
        serde_json::from_str(fs::read_to_string(path)?.trim_start_matches('\u{feff}'))?;
    let ((mut engine, _), mut world, mut score) = (new_engine()?, file.world, file.score);
    // hecs takes a free list on trust.
    let mut ids: Vec<_> =
        world.iter().map(|it| it.entity()).chain(file.free_list.clone()).map(Entity::id).collect();
    ids.sort_unstable();
    if !ids.into_iter().eq(0..world.len() + file.free_list.len() as u32) {
        return Err("the free list does not fit the world".into());
    }
    world.set_freelist(&file.free_list);
    engine.restore(&mut world, &file.engine)?;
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

// The rest is what hecs needs to know of the game's components. The engine's are not among them.

#[derive(Serialize, Deserialize)]
enum Kind {
    Label,
    Bounty,
}

struct Components;

impl SerializeContext for Components {
    fn serialize_entity<S: SerializeMap>(
        &mut self,
        entity: EntityRef<'_>,
        mut map: S,
    ) -> Result<S::Ok, S::Error> {
        try_serialize::<Label, _, _>(&entity, &Kind::Label, &mut map)?;
        try_serialize::<Bounty, _, _>(&entity, &Kind::Bounty, &mut map)?;
        map.end()
    }
}

impl DeserializeContext for Components {
    fn deserialize_entity<'de, M: MapAccess<'de>>(
        &mut self,
        mut map: M,
        entity: &mut EntityBuilder,
    ) -> Result<(), M::Error> {
        while let Some(kind) = map.next_key()? {
            match kind {
                Kind::Label => entity.add(map.next_value::<Label>()?),
                Kind::Bounty => entity.add(map.next_value::<Bounty>()?),
            };
        }
        Ok(())
    }
}

fn write_world<S: Serializer>(world: &World, serializer: S) -> Result<S::Ok, S::Error> {
    row::serialize(world, &mut Components, serializer)
}

fn read_world<'de, D: Deserializer<'de>>(deserializer: D) -> Result<World, D::Error> {
    row::deserialize(&mut Components, deserializer)
}
