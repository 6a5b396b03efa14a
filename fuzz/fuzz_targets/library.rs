//! Reads any bytes as prefab files, spawns them, replaces one, reloads, and writes an instance back.
//!
//! A zero byte ends a file. They are called "a", "b" and "c", and a fourth replaces "a".

#![no_main]

use std::collections::BTreeMap;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Managed, SharedDestructor};
use ebbtide_scene::{Format, Library, Schema};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
struct Health {
    max: u32,
    #[serde(default)]
    parts: BTreeMap<String, Option<Health>>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "type")]
enum Mood {
    Idle,
    Patrol { pace: u8 },
}

const NAMES: [&str; 3] = ["a", "b", "c"];

/// The context counts the bodies.
fn game() -> (Engine<usize>, Library<usize>) {
    let (mut engine, mut schema) = (Engine::default(), Schema::default());
    for name in ["first", "last"] {
        engine.name_destructor(name, &SharedDestructor::new(|_| ())).unwrap();
    }
    let bodies = engine.add_releaser(|_: u32, count| *count -= 1);
    let make = move |&mass: &u32, _: Entity, count: &mut usize| {
        *count += 1;
        bodies.manage(mass)
    };
    schema.add::<Health>().saved_as("Health");
    schema.add::<Mood>().saved_as("Mood");
    schema.add::<Entity>().saved_as("Aim").with_entities(|aim, visit| visit(aim));
    schema.add_resource(|body: &Managed<u32>, _| **body, make).saved_as("Body");
    (engine, Library::new(schema))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let ((mut engine, mut library), mut world, mut bodies) = (game(), World::new(), 0);
    let (engine, world, mut files) = (&mut engine, &mut world, bytes.splitn(4, |&it| it == 0));
    let inserted = NAMES.into_iter().zip(&mut files);
    let names = Vec::from_iter(
        inserted.filter(|(name, file)| library.insert(name, file).is_ok()).map(|it| it.0),
    );
    assert_eq!(library.check().is_ok(), names.iter().all(|it| library.scene(it).is_ok()));

    let mut instances = Vec::new();
    for name in names {
        let scene = library.scene(name).ok().filter(|it| it.entity_count() < 5_000);
        let instance = scene.and_then(|it| it.spawn(engine, world, &mut bodies).ok());
        instances.extend(instance.map(|it| (name, it.root())));
    }
    if let Some(file) = files.next() {
        _ = library.insert("a", file);
    }
    let before = world.len();
    let is_reloaded = library.reload(engine, world, &mut bodies).is_ok();
    assert!(is_reloaded || world.len() == before);
    engine.sweep(world, &mut bodies).unwrap();

    // A timer of zero may have ended one.
    instances.retain(|it| is_reloaded && world.contains(it.1));
    if let Some(&(name, root)) = instances.last() {
        let format = [Format::Json, Format::Ron, Format::Binary][bytes.len() % 3];
        let written = library.write(engine, world, &bodies, root, format).unwrap();
        library.insert(name, &written).unwrap();
        let copy = library.scene(name).unwrap().spawn(engine, world, &mut bodies).unwrap().root();
        let size = |root| engine.hierarchy(world).descendants(root).unwrap().count();
        assert_eq!(size(copy), size(root));
        assert_eq!(library.write(engine, world, &bodies, copy, format).unwrap(), written);
    }
    assert_eq!(engine.audit(world), []);
    engine.shutdown(world, &mut bodies).unwrap();
    assert_eq!((world.len(), bodies), (0, 0));
});
