//! Copies of a tree: a prefab beside Bevy's cloner, and a level that streams in.

use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bevy_ecs::prelude::{ChildOf, Component};
use ebbtide::hecs::World;
use ebbtide::{Budget, Engine};
use ebbtide_scene::{Scene, Schema};

use crate::frames::SLICE;
use crate::subjects::{Position, Velocity};
use crate::workload::{MILLION, SKELETON};

const COPIES: usize = 20_000;

#[derive(Clone, Component)]
struct Material(#[expect(dead_code, reason = "it is only cloned")] Arc<[u8; 64]>);

fn material() -> Material {
    Material(Arc::new([0; 64]))
}

fn each(start: Instant, entities: usize) -> f64 {
    start.elapsed().as_secs_f64() * 1e9 / entities as f64
}

/// `count` skeletons, the later ones under the first. Every second joint has a material.
fn skeletons(count: usize) -> Scene {
    let (mut engine, mut world, mut all) = (Engine::new(), World::new(), Vec::new());
    let material = material();
    for (index, parent) in SKELETON.iter().cycle().take(count * SKELETON.len()).enumerate() {
        let (position, velocity) = (Position::default(), Velocity::default());
        let entity = match index % 2 {
            0 => engine.spawn(&mut world, (position, velocity, material.clone())),
            _ => engine.spawn(&mut world, (position, velocity)),
        };
        let parent = parent.map_or(0, |it| index - index % SKELETON.len() + usize::from(it));
        all.get(parent).inspect(|&&parent| engine.attach(&mut world, parent, entity).unwrap());
        all.push(entity);
    }
    let mut schema = Schema::new();
    schema.add::<Position>();
    schema.add::<Velocity>();
    schema.add::<Material>();
    schema.capture_tree(&engine, &world, &(), all[0]).unwrap()
}

/// The nanoseconds for each entity of 20,000 copies of the skeleton, made at once or one by one.
#[must_use]
pub fn our_prefab(at_once: bool) -> f64 {
    let (prefab, mut engine, mut world) = (skeletons(1), Engine::new(), World::new());
    let start = Instant::now();
    match at_once {
        true => _ = prefab.spawn_many(&mut engine, &mut world, &mut (), COPIES).unwrap(),
        false => {
            (0..COPIES).for_each(|_| _ = prefab.spawn(&mut engine, &mut world, &mut ()).unwrap())
        }
    }
    let time = each(start, COPIES * SKELETON.len());
    assert_eq!(world.query_mut::<&Material>().into_iter().len(), COPIES * SKELETON.len() / 2);
    time
}

/// The same through one `EntityCloner` with linked cloning.
#[must_use]
pub fn bevys_prefab() -> f64 {
    let (mut world, mut joints) = (ManuallyDrop::new(bevy_ecs::world::World::new()), Vec::new());
    let material = material();
    for (index, parent) in SKELETON.iter().enumerate() {
        let mut joint = world.spawn((Position::default(), Velocity::default()));
        if index % 2 == 0 {
            joint.insert(material.clone());
        }
        parent.inspect(|&it| _ = joint.insert(ChildOf(joints[usize::from(it)])));
        joints.push(joint.id());
    }
    let mut builder = bevy_ecs::entity::EntityCloner::build_opt_out(&mut world);
    builder.linked_cloning(true);
    let mut cloner = builder.finish();
    let start = Instant::now();
    (0..COPIES).for_each(|_| _ = cloner.spawn_clone(&mut world, joints[0]));
    let time = each(start, COPIES * SKELETON.len());
    assert_eq!(world.query::<&Material>().iter(&world).len(), (COPIES + 1) * SKELETON.len() / 2);
    time
}

/// A million entities of skeletons, into a world that has room for them: the time at once, and that of each slice.
#[must_use]
pub fn streaming() -> (Duration, Vec<Duration>) {
    let level = skeletons(MILLION / SKELETON.len());
    let new_game = || {
        let (mut engine, mut world) = (Engine::new(), World::new());
        engine.reserve::<(Position, Velocity)>(&mut world, MILLION as u32);
        engine.reserve::<(Position, Velocity, Material)>(&mut world, MILLION as u32 / 2);
        (engine, world)
    };
    let (mut engine, mut world) = new_game();
    let start = Instant::now();
    level.spawn(&mut engine, &mut world, &mut ()).unwrap();
    let at_once = start.elapsed();
    // So that both get pages that were just freed. A virtual machine can be far slower to supply others.
    drop((engine, world));

    let ((mut engine, mut world), mut slices) = (new_game(), Vec::with_capacity(4096));
    let mut start = Instant::now();
    let (mut stream, mut is_over) =
        (level.stream(&mut engine, &mut world, &mut ()).unwrap(), false);
    while !is_over {
        is_over = stream.advance(&mut engine, &mut world, &mut (), Budget::time(SLICE)).unwrap();
        slices.push(start.elapsed());
        start = Instant::now();
    }
    assert_eq!(world.len() as usize, level.entity_count());
    (at_once, slices)
}
