//! A plain hecs game leaks its rapier colliders, and five changed lines stop that. They are marked
//! below; docs/adopting.md has the steps that can follow.

use ebbtide::Engine; // new
use ebbtide::hecs::{CommandBuffer, Entity, World};
use rapier2d::prelude::{ColliderBuilder, PhysicsWorld, Vector};

const FRAMES: u16 = 300;

/// The frames that a shot has left.
struct Fuse(u32);

/// The game's own cleanup, which stays as it is.
fn burn_fuses(world: &mut World) {
    let mut buffer = CommandBuffer::new();
    for (shot, fuse) in world.query_mut::<(Entity, &mut Fuse)>() {
        fuse.0 -= 1;
        if fuse.0 == 0 {
            buffer.despawn(shot);
        }
    }
    buffer.run_on(world);
}

/// Returns how many shots and how many colliders there are in the end.
fn before() -> (u32, usize) {
    let (mut world, mut physics) = (World::new(), PhysicsWorld::default());

    for frame in 0..FRAMES {
        let ball = ColliderBuilder::ball(0.1).translation(Vector::X * f32::from(frame));
        let handle = physics.insert_collider(ball, None);
        world.spawn((Fuse(20), handle));
        physics.step();
        burn_fuses(&mut world);
    }
    (world.len(), physics.colliders.len())
}

fn after() -> (u32, usize) {
    let (mut world, mut physics) = (World::new(), PhysicsWorld::default());
    let mut engine = Engine::<PhysicsWorld>::default(); // new
    let shapes = engine.add_releaser(|handle, physics| _ = physics.remove_collider(handle)); // new

    for frame in 0..FRAMES {
        let ball = ColliderBuilder::ball(0.1).translation(Vector::X * f32::from(frame));
        let handle = physics.insert_collider(ball, None);
        world.spawn((Fuse(20), shapes.manage(handle))); // changed
        physics.step();
        burn_fuses(&mut world);
        engine.sweep(&mut world, &mut physics).expect("no releaser panics"); // new
    }
    (world.len(), physics.colliders.len())
}

fn main() {
    let [before, after] = [before(), after()];
    println!("before: {} shots, {} colliders", before.0, before.1);
    println!("after:  {} shots, {} colliders", after.0, after.1);
    assert_eq!([before, after], [(19, FRAMES.into()), (19, 19)]);
}
