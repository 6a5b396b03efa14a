//! 1,000 instances of a prefab of 26 entities: spawned, and reloaded.

use ebbtide::Engine;
use ebbtide::hecs::World;
use ebbtide_scene::{Library, Scene};

use crate::components::{Health, schema};
use crate::timing::{medians, timed};

const INSTANCES: usize = 1000;
const PLACE: &str = r#""Transform": (position: (0, 0, 0), angle: 0)"#;

fn file(rows: impl IntoIterator<Item = String>) -> Vec<u8> {
    format!("(entities: [{}])", Vec::from_iter(rows).join(",\n")).into()
}

fn body(health: u32) -> String {
    format!(r#"(id: "body", components: {{{PLACE}, "Health": (now: 1, max: {health})}})"#)
}

/// A chain of five, whose ids begin with `prefix`.
fn limb(prefix: &str, parent: &str, angle: usize) -> impl Iterator<Item = String> {
    (0..5).map(move |joint| match joint {
        0 => format!(r#"(id: "{prefix}0", {parent} components: {{"Transform": (position: (0, 0, 0), angle: {angle})}})"#),
        _ => format!(r#"(id: "{prefix}{joint}", parent: "{prefix}{}", components: {{{PLACE}}})"#, joint - 1),
    })
}

fn nested(health: u32) -> Vec<u8> {
    let limb = |n| {
        format!(
            r#"(id: {n}, parent: "body", prefab: "limb", components: {{"Transform": (angle: {n})}})"#
        )
    };
    file([body(health)].into_iter().chain((0..5).map(limb)))
}

fn flat() -> Vec<u8> {
    let limbs =
        (0..5).flat_map(|n| Vec::from_iter(limb(&format!("{n}-"), r#"parent: "body","#, n)));
    file([body(1)].into_iter().chain(limbs))
}

fn spawn_all(scene: &Scene) -> (Engine, World) {
    let (mut engine, mut world) = (Engine::new(), World::new());
    (0..INSTANCES).for_each(|_| _ = scene.spawn(&mut engine, &mut world, &mut ()).unwrap());
    assert_eq!(world.len() as usize, 26 * INSTANCES);
    (engine, world)
}

pub(crate) fn report() {
    let figures = medians(|| {
        let mut library = Library::new(schema());
        for (name, bytes) in
            [("limb", file(limb("", "", 0))), ("nested", nested(1)), ("flat", flat())]
        {
            library.insert(name, &bytes).unwrap();
        }
        let scenes =
            [library.schema().from_bytes(&flat()), library.scene("flat"), library.scene("nested")];
        let [(_, alone), (_, flat), ((mut engine, mut world), spawning)] =
            scenes.map(Result::unwrap).map(|it| timed(|| spawn_all(&it)));
        let edited = nested(2);
        let (outcome, reloading) = timed(|| {
            library
                .insert("nested", &edited)
                .and_then(|()| library.reload(&mut engine, &mut world, &mut ()))
        });
        outcome.unwrap();
        assert_eq!(
            world.query_mut::<&Health>().into_iter().filter(|it| it.max == 2).count(),
            INSTANCES
        );
        vec![flat, spawning, alone, reloading]
    });
    let names = [
        "Spawning a flat prefab",
        "Spawning a nested one",
        "Spawning the flat file from `from_bytes`, which remembers no prefab",
        "Inserting a file with one changed field, and reloading",
    ];
    println!("\n| Operation | ms |\n| --- | --- |");
    names
        .iter()
        .zip(&figures)
        .for_each(|(name, time)| println!("| {name} | {time:.2} ({:.2}x) |", time / figures[0]));
}
