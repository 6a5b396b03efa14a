//! A world of 100,000 in each format.

use ebbtide::Engine;
use ebbtide::hecs::{EntityBuilder, World};
use ebbtide_benches::workload::SKELETON;
use ebbtide_scene::{Format, Scene, Schema};

use crate::components::{Behaviour, Health, Sprite, Transform, schema};
use crate::timing::{medians, timed};

const SIZE: usize = 100_000;

/// Skeletons with random floats, which do not compress.
fn world(schema: &Schema) -> Scene {
    let (mut engine, mut world, mut all) = (Engine::new(), World::new(), Vec::new());
    let (mut random, mut components) = (fastrand::Rng::with_seed(1), EntityBuilder::new());
    for (index, parent) in SKELETON.iter().cycle().take(SIZE).enumerate() {
        components
            .add(Transform { position: [(); 3].map(|()| random.f32() * 1e3), angle: random.f32() });
        if random.bool() {
            components.add(Health { now: random.u32(..=100), max: 100 });
        }
        if random.bool() {
            components.add(Sprite(format!("sprites/{}.png", random.u8(..50))));
        }
        match random.u8(..6) {
            0 => _ = components.add(Behaviour::Idle),
            1 => _ = components.add(Behaviour::Patrol { speed: random.f32() }),
            2 if index > 0 => _ = components.add(Behaviour::Chase(all[random.usize(..index)])),
            _ => {}
        }
        let entity = engine.spawn(&mut world, components.build());
        if let Some(parent) = parent {
            let parent = all[index - index % SKELETON.len() + usize::from(*parent)];
            engine.attach(&mut world, parent, entity).unwrap();
        }
        all.push(entity);
    }
    schema.capture(&engine, &world, &()).unwrap()
}

pub(crate) fn report() {
    let schema = schema();
    let scene = world(&schema);
    let formats = [None, Some(Format::Binary), Some(Format::Ron), Some(Format::Json)];
    let measure = |format: Option<Format>| {
        let (bytes, writing) = timed(|| match format {
            Some(format) => scene.to_bytes(format).unwrap(),
            None => postcard::to_stdvec(&scene).unwrap(),
        });
        let (read, reading) = timed(|| match format {
            Some(_) => schema.from_bytes(&bytes).unwrap(),
            None => schema.read(&mut postcard::Deserializer::from_bytes(&bytes)).unwrap(),
        });
        assert_eq!(read.entity_count(), SIZE);
        [bytes.len() as f64 / 1e6, writing, reading, writing + reading]
    };
    let figures = medians(|| formats.into_iter().flat_map(measure).collect());
    println!(
        "| Format | MB | Writing, ms | Reading, ms | Both, ms |\n| --- | --- | --- | --- | --- |"
    );
    for (format, row) in formats.into_iter().zip(figures.chunks(4)) {
        let cells = row
            .iter()
            .zip(&figures)
            .map(|(own, postcards)| format!("{own:.1} ({:.2}x)", own / postcards));
        let name = format.map_or("postcard, through `Serialize` and `read`".to_owned(), |it| {
            format!("`{it:?}`")
        });
        println!("| {name} | {} |", Vec::from_iter(cells).join(" | "));
    }
}
