//! Reads a level on a loading thread, and streams it into the game at a millisecond a frame.

use std::error::Error;
use std::thread;
use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Engine, Managed};
use ebbtide_scene::Schema;

struct Mesh(Managed<u32>);
#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Landmark(Entity);

/// Stands in for a file: 100,000 houses, the last of which is the level's landmark.
fn level_file() -> Vec<u8> {
    let level = r##"(id: "level", components: {"Landmark": "#100000"}),"##;
    let houses = (1..=100_000)
        .map(|n| format!(r#"(id: {n}, parent: "level", components: {{"Mesh": {n}}}),"#));
    format!("(entities: [{level} {}])", String::from_iter(houses)).into()
}

fn main() -> Result<(), Box<dyn Error>> {
    // The context counts the meshes that are in use.
    let (mut engine, mut world, mut in_use) = (Engine::<u32>::default(), World::new(), 0);
    let meshes = engine.add_releaser(|_mesh: u32, in_use| *in_use -= 1);
    let upload = move |&mesh: &u32, _: Entity, in_use: &mut u32| {
        *in_use += 1;
        Mesh(meshes.manage(mesh))
    };
    let mut schema = Schema::default();
    schema.add_resource(|mesh: &Mesh, _| *mesh.0, upload).saved_as("Mesh");
    schema.add::<Landmark>().saved_as("Landmark").with_entities(|it, visit| visit(&mut it.0));

    let loader = thread::spawn(move || schema.from_bytes(&level_file()));
    let level = loader.join().expect("the loader does not panic")?;
    let (mut stream, mut frames) = (level.stream(&mut engine, &mut world, &mut in_use)?, 1);
    let budget = Budget::time(Duration::from_millis(1));
    while !stream.advance(&mut engine, &mut world, &mut in_use, budget)? {
        frames += 1; // The game plays on.
    }
    println!("{} entities and {in_use} meshes in {frames} frames", world.len());

    assert_eq!(*world.get::<&Mesh>(world.get::<&Landmark>(stream.root())?.0)?.0, 100_000);
    engine.destroy_now(&mut world, &mut in_use, stream.root())?;
    assert_eq!((in_use, world.len()), (0, 0));
    Ok(())
}
