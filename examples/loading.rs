//! Builds a level on a loading thread, and transfers it into the game a piece in each frame.

use std::error::Error;
use std::thread;
use std::time::{Duration, Instant};

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Managed, Releaser};

const DISTRICTS: u32 = 50;
const HOUSES: u32 = 2000;

struct Mesh(#[expect(dead_code, reason = "nothing draws it")] Managed<u32>);
/// A handle in a component, which a transfer cannot see.
struct Landmark(Entity);

/// The context: how many meshes have been given back.
type Freed = u32;

/// A level whose districts are roots of their own, so that each can move by itself.
struct Staged {
    engine: Engine<Freed>,
    world: World,
    districts: Vec<Entity>,
}

/// `meshes` is the game's own releaser, so the game's sweeps will release what is made here.
fn build_level(meshes: &Releaser<u32>) -> Result<Staged, ebbtide::Error> {
    let (mut engine, mut world, mut districts) = (Engine::default(), World::new(), Vec::new());
    for _ in 0..DISTRICTS {
        let district = engine.spawn(&mut world, ());
        let houses = (0..HOUSES).map(|n| (Mesh(meshes.manage(n)), format!("house {n}")));
        let houses = engine.spawn_children(&mut world, district, houses)?;
        world.insert_one(district, Landmark(houses[0])).expect("it was just spawned");
        districts.push(district);
    }
    Ok(Staged { engine, world, districts })
}

fn main() -> Result<(), Box<dyn Error>> {
    let (mut engine, mut world, mut freed) = (Engine::<Freed>::default(), World::new(), 0);
    let meshes = engine.add_releaser(|_mesh: u32, freed| *freed += 1);

    let loader = thread::spawn(move || build_level(&meshes));
    while !loader.is_finished() {
        thread::sleep(Duration::from_millis(1)); // The game plays on.
    }
    let mut staged = loader.join().expect("the loader does not panic")?;

    // Or else the frame in which the storage doubles is a long one.
    engine.reserve::<(Mesh, String)>(&mut world, DISTRICTS * (HOUSES + 1) + 1);
    let (level, mut frames) = (engine.spawn(&mut world, ()), Vec::new());
    for district in staged.districts {
        let start = Instant::now();
        let moved = staged.engine.transfer(&mut staged.world, district, &mut engine, &mut world)?;
        let district = moved.root();
        engine.attach(&mut world, level, district)?;
        let landmark = world.query_one_mut::<&mut Landmark>(district)?;
        landmark.0 = moved.get(landmark.0).expect("it is in the same district");
        frames.push(start.elapsed());
    }
    let (total, longest) =
        (frames.iter().sum::<Duration>(), frames.iter().max().ok_or("no frames")?);
    println!(
        "{} entities in {DISTRICTS} frames: {:?} each, {longest:.1?} in the longest frame",
        world.len(),
        total / world.len()
    );

    assert!(world.query::<&Landmark>().iter().all(|it| world.satisfies::<&Mesh>(it.0)));
    engine.destroy_now(&mut world, &mut freed, level)?;
    assert_eq!((freed, world.len()), (DISTRICTS * HOUSES, 0));
    Ok(())
}
