//! rapier's bodies and joints as resources. A rollback keeps them.

use std::error::Error;

use ebbtide::hecs::{Entity, EntityRef};
use ebbtide::{Engine, Managed, Releaser};
use ebbtide_scene::{Making, Resource, Schema};
use rapier2d::prelude::*;
use serde::{Deserialize, Serialize};

pub(crate) struct Body(pub(crate) Managed<RigidBodyHandle>);

/// What a file says of a [`Body`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Ball {
    pub(crate) radius: f32,
    pub(crate) height: f32,
    #[serde(default)]
    pub(crate) x: f32,
    #[serde(default)]
    pub(crate) angle: f32,
    #[serde(default)]
    pub(crate) velocity: [f32; 2],
    #[serde(default)]
    pub(crate) spin: f32,
}

impl Ball {
    pub(crate) fn of(body: RigidBodyHandle, physics: &PhysicsWorld) -> Self {
        let body = &physics.bodies[body];
        let shape = physics.colliders[body.colliders()[0]].shape().as_ball();
        let (radius, [x, height]) = (shape.map_or(0.0, |it| it.radius), body.translation().into());
        let (angle, velocity, spin) =
            (body.rotation().angle(), body.linvel().into(), body.angvel());
        Self { radius, height, x, angle, velocity, spin }
    }

    pub(crate) fn insert(&self, physics: &mut PhysicsWorld) -> RigidBodyHandle {
        let handle =
            physics.insert(RigidBodyBuilder::dynamic(), ColliderBuilder::ball(self.radius)).0;
        self.set_motion(&mut physics.bodies[handle]);
        handle
    }

    fn set_motion(&self, body: &mut RigidBody) {
        body.set_position(Pose::new(Vector::new(self.x, self.height), self.angle), true);
        body.set_linvel(self.velocity.into(), true);
        body.set_angvel(self.spin, true);
    }
}

pub(crate) struct Bodies(pub(crate) Releaser<RigidBodyHandle>);

impl Resource<PhysicsWorld> for Bodies {
    type Component = Body;
    type Description = Ball;

    fn describe(&self, body: &Body, _: EntityRef<'_>, physics: &PhysicsWorld) -> Ball {
        Ball::of(*body.0, physics)
    }

    fn make(
        &self,
        ball: &Ball,
        making: &mut Making<'_, PhysicsWorld>,
    ) -> Result<Body, Box<dyn Error + Send + Sync>> {
        match ball.radius > 0.0 {
            true => Ok(Body(self.0.manage(ball.insert(making.context())))),
            false => Err(format!("a ball cannot have the radius {}", ball.radius).into()),
        }
    }

    fn can_keep(&self, body: &Body, ball: &Ball, physics: &PhysicsWorld) -> bool {
        let collider = &physics.colliders[physics.bodies[*body.0].colliders()[0]];
        collider.shape().as_ball().is_some_and(|it| it.radius == ball.radius)
    }

    fn update(&self, body: &mut Body, ball: &Ball, physics: &mut PhysicsWorld) {
        ball.set_motion(&mut physics.bodies[*body.0]);
    }
}

/// Pins the centre of its entity's body to a point of another's.
pub(crate) struct Joint {
    pub(crate) handle: Managed<ImpulseJointHandle>,
    pub(crate) pin: Pin,
}

/// What a file says of a [`Joint`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pin {
    pub(crate) to: Entity,
    pub(crate) at: [f32; 2],
}

impl Pin {
    pub(crate) fn insert(
        &self,
        [own, other]: [RigidBodyHandle; 2],
        physics: &mut PhysicsWorld,
    ) -> ImpulseJointHandle {
        let joint =
            RevoluteJointBuilder::new().local_anchor2(self.at.into()).contacts_enabled(false);
        physics.insert_impulse_joint(own, other, joint)
    }
}

pub(crate) struct Joints(pub(crate) Releaser<ImpulseJointHandle>);

impl Resource<PhysicsWorld> for Joints {
    type Component = Joint;
    type Description = Pin;

    fn describe(&self, joint: &Joint, _: EntityRef<'_>, _: &PhysicsWorld) -> Pin {
        joint.pin
    }

    fn make(
        &self,
        &pin: &Pin,
        making: &mut Making<'_, PhysicsWorld>,
    ) -> Result<Joint, Box<dyn Error + Send + Sync>> {
        let body = |entity| {
            making.get::<Body>(entity).map(|it| *it.0).ok_or("a joint needs a body at each end")
        };
        let bodies = [body(making.entity())?, body(pin.to)?];
        Ok(Joint { handle: self.0.manage(pin.insert(bodies, making.context())), pin })
    }

    /// rapier removes a joint with either of its bodies.
    fn can_keep(&self, joint: &Joint, pin: &Pin, physics: &PhysicsWorld) -> bool {
        joint.pin == *pin && physics.impulse_joints.contains(*joint.handle)
    }
}

/// Gives `engine` the releasers, and returns what makes each kind.
pub(crate) fn resources(engine: &mut Engine<PhysicsWorld>) -> (Bodies, Joints) {
    let bodies = engine.add_releaser(|body, physics| _ = physics.remove_body(body));
    let joints = engine.add_releaser(|joint, physics| _ = physics.remove_impulse_joint(joint));
    (Bodies(bodies), Joints(joints))
}

/// Bodies are listed first, so that a joint finds both of its own.
pub(crate) fn schema((bodies, joints): &(Bodies, Joints)) -> Schema<PhysicsWorld> {
    let mut schema = Schema::default();
    schema.add_with(Bodies(bodies.0.clone())).saved_as("Body");
    schema
        .add_with(Joints(joints.0.clone()))
        .saved_as("Joint")
        .with_entities(|pin, visit| visit(&mut pin.to));
    schema
}
