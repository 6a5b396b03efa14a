//! Reads any bytes as a scene, puts it in a used game, writes it again, and plays to the end.

#![no_main]

use std::collections::BTreeMap;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Engine, Finding, Managed, SharedDestructor};
use ebbtide_scene::{Error, Format, Scene, Schema};

#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Targets(Vec<Entity>);

/// It takes nearly any value, and serde does not say which type it wants.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
#[serde(untagged)]
enum Loose {
    Number(i64),
    Float(f64),
    Text(String),
    List(Vec<Loose>),
    Map(BTreeMap<String, Loose>),
}

/// One that the files in tests/data fit. The context counts the bodies.
fn used_game() -> (Engine<usize>, World, Schema<usize>) {
    let (mut engine, mut world, mut schema) = (Engine::default(), World::new(), Schema::default());
    for name in ["first", "last"] {
        engine.name_destructor(name, &SharedDestructor::new(|_| ())).unwrap();
    }
    let bodies = engine.add_releaser(|_: u32, count| *count -= 1);
    let make = move |&mass: &u32, _: Entity, count: &mut usize| {
        *count += 1;
        bodies.manage(mass)
    };
    schema.add::<String>().saved_as("String");
    schema
        .add::<Targets>()
        .saved_as("Targets")
        .with_entities(|it, visit| it.0.iter_mut().for_each(visit));
    schema.add_resource(|body: &Managed<u32>, _| **body, make).saved_as("Body");
    let spawned = engine.spawn_batch(&mut world, [(); 5]);
    engine.destroy_now(&mut world, &mut 0, spawned[2]).unwrap();
    (engine, world, schema)
}

fn read(schema: &Schema<usize>, bytes: &[u8]) -> Option<Scene<usize>> {
    (schema.read(&mut postcard::Deserializer::from_bytes(bytes)).ok())
        .or_else(|| schema.read(&mut serde_json::Deserializer::from_slice(bytes)).ok())
        .or_else(|| ron::Options::default().from_bytes_seed(bytes, schema).ok())
}

/// The bytes as a file, or as the CBOR in a binary one. A fuzzer's build does not look at the checksum.
fn from_bytes(schema: &Schema<usize>, bytes: &[u8]) -> Option<Scene<usize>> {
    schema.from_bytes(bytes).ok().or_else(|| {
        let (header, packed) =
            ([2, bytes.len() as u32].map(u32::to_le_bytes), lz4_flex::block::compress(bytes));
        schema
            .from_bytes(&[b"\x89EBB\r\n\x1A\n", header.as_flattened(), &packed, &[0; 4]].concat())
            .ok()
    })
}

/// Reads what each format has written, which has to give the same bytes once more.
fn through_formats(
    schema: &Schema<usize>,
    scene: &Scene<usize>,
) -> [Result<Scene<usize>, Error>; 3] {
    let through = |format| {
        let file = scene.to_bytes(format)?;
        let again = schema.from_bytes(&file).unwrap();
        assert_eq!(again.entity_count(), scene.entity_count());
        assert_eq!(again.to_bytes(format).unwrap(), file);
        Ok(again)
    };
    [Format::Ron, Format::Json, Format::Binary].map(through)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let ((mut engine, mut world, schema), mut bodies) = (used_game(), 0);
    let mut lenient = schema.clone();
    lenient.add::<Loose>().saved_as("It");
    lenient.keep_unknown();
    // A format may refuse such values.
    from_bytes(&lenient, bytes).inspect(|it| _ = through_formats(&lenient, it));

    let Some(scene) = from_bytes(&schema, bytes).or_else(|| read(&schema, bytes)) else { return };
    let streamed = read(&schema, &postcard::to_stdvec(&scene).unwrap()).unwrap();
    assert_eq!(streamed.entity_count(), scene.entity_count());
    let again = through_formats(&schema, &scene).map(Result::unwrap)[bytes.len() % 3].clone();

    let (engine, world) = (&mut engine, &mut world);
    match scene.stream(engine, world, &mut bodies) {
        Ok(mut stream) => {
            while !stream.advance(engine, world, &mut bodies, Budget::steps(2)).unwrap() {}
            again.spawn(engine, world, &mut bodies).unwrap();
            assert_eq!(world.len() as usize, 4 + 2 * scene.entity_count());
        }
        Err(Error::NotATree) => match scene.restore(engine, world, &mut bodies) {
            Ok(()) => assert_eq!(world.len() as usize, scene.entity_count()),
            Err(Error::UnknownDestructor(_)) => assert_eq!((world.len(), bodies), (4, 0)),
            Err(error) => panic!("{error}"),
        },
        Err(_) => assert_eq!((world.len(), bodies), (4, 0)),
    }
    assert!(
        !engine
            .audit(world)
            .iter()
            .any(|it| matches!(it, Finding::BrokenLinks(_) | Finding::BrokenInvariant { .. }))
    );
    engine.shutdown(world, &mut bodies).unwrap();
    engine.assert_all_destroyed(world);
    world.clear();
    engine.sweep(world, &mut bodies).unwrap();
    assert_eq!(bodies, 0);
});
