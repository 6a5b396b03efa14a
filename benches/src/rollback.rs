//! A rollback of rapier bodies, which are either kept or made again.

use std::error::Error;
use std::time::Instant;

use ebbtide::hecs::{EntityRef, World};
use ebbtide::{Engine, Managed, Releaser};
use ebbtide_scene::{Making, Resource, Schema};
use rapier2d::prelude::*;

const BODIES: usize = 1000;
const REPEATS: usize = 201;

struct Body(Managed<RigidBodyHandle>);

#[derive(Clone)]
struct Ball {
    radius: f32,
    pose: Pose,
    velocity: Vector,
    spin: f32,
}

struct Bodies {
    releaser: Releaser<RigidBodyHandle>,
    keeps: bool,
}

impl Bodies {
    fn insert(&self, ball: &Ball, physics: &mut PhysicsWorld) -> Body {
        let body =
            RigidBodyBuilder::dynamic().pose(ball.pose).linvel(ball.velocity).angvel(ball.spin);
        Body(self.releaser.manage(physics.insert(body, ColliderBuilder::ball(ball.radius)).0))
    }
}

fn radius(body: &Body, physics: &PhysicsWorld) -> f32 {
    let collider = &physics.colliders[physics.bodies[*body.0].colliders()[0]];
    collider.shape().as_ball().unwrap().radius
}

impl Resource<PhysicsWorld> for Bodies {
    type Component = Body;
    type Description = Ball;

    fn describe(&self, body: &Body, _: EntityRef<'_>, physics: &PhysicsWorld) -> Ball {
        let (radius, body) = (radius(body, physics), &physics.bodies[*body.0]);
        Ball { radius, pose: *body.position(), velocity: body.linvel(), spin: body.angvel() }
    }

    fn make(
        &self,
        ball: &Ball,
        making: &mut Making<'_, PhysicsWorld>,
    ) -> Result<Body, Box<dyn Error + Send + Sync>> {
        Ok(self.insert(ball, making.context()))
    }

    fn can_keep(&self, body: &Body, ball: &Ball, physics: &PhysicsWorld) -> bool {
        self.keeps && radius(body, physics) == ball.radius
    }

    fn update(&self, body: &mut Body, ball: &Ball, physics: &mut PhysicsWorld) {
        let body = &mut physics.bodies[*body.0];
        body.set_position(ball.pose, true);
        body.set_linvel(ball.velocity, true);
        body.set_angvel(ball.spin, true);
    }
}

/// The median microseconds of rolling back 1,000 balls that roll on a floor: the restore with the sweep after it,
/// and then the next step of the physics. Each checkpoint is restored once, two frames after it was taken.
///
/// # Panics
///
/// If a body is lost or left over.
#[must_use]
pub fn time(keeps: bool) -> [f64; 2] {
    let (mut engine, mut world) = (Engine::<PhysicsWorld>::default(), World::new());
    let (mut physics, mut schema) = (PhysicsWorld::default(), Schema::default());
    physics.insert_collider(ColliderBuilder::cuboid(4.0 * BODIES as f32, 0.5), None);
    let releaser = engine.add_releaser(|body, physics| _ = physics.remove_body(body));
    let bodies = Bodies { releaser, keeps };
    for x in (0..BODIES).map(|it| 2.0 * it as f32) {
        let ball =
            Ball { radius: 0.5, pose: Pose::translation(x, 1.0), velocity: Vector::X, spin: -2.0 };
        engine.spawn(&mut world, (bodies.insert(&ball, &mut physics),));
    }
    schema.add_with(bodies);

    let times = [(); REPEATS].map(|()| {
        let checkpoint = schema.capture(&engine, &world, &physics).unwrap();
        (0..2).for_each(|_| physics.step());
        let start = Instant::now();
        checkpoint.restore(&mut engine, &mut world, &mut physics).unwrap();
        engine.sweep(&mut world, &mut physics).unwrap();
        let restored = start.elapsed();
        physics.step();
        assert_eq!((world.len() as usize, physics.bodies.len()), (BODIES, BODIES));
        [restored, start.elapsed() - restored]
    });
    [0, 1].map(|part| {
        let mut times = times.map(|it| it[part]);
        times.sort_unstable();
        times[REPEATS / 2].as_secs_f64() * 1e6
    })
}
