//! A jointed game on rapier, rolled back in both styles: with its bodies kept, and with its physics as a whole.

#[path = "../../examples/prefab/physics.rs"]
mod physics;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;
use std::time::Duration;

use ebbtide::Engine;
use ebbtide::hecs::{Entity, World};
use ebbtide_scene::{Scene, Schema};
use ggrs::{Config, GgrsError, GgrsRequest, PredictRepeatLast, SessionBuilder};
use physics::{Ball, Bodies, Body, Joint, Joints, Pin};
use rapier2d::prelude::{ColliderBuilder, PhysicsWorld};

const FRAME: Duration = Duration::from_millis(16);

struct Game {
    engine: Engine<PhysicsWorld>,
    world: World,
    physics: PhysicsWorld,
    resources: (Bodies, Joints),
    cart: Scene<PhysicsWorld>,
}

impl Game {
    fn new() -> Self {
        let (mut engine, mut physics) = (Engine::default(), PhysicsWorld::default());
        physics.insert_collider(ColliderBuilder::cuboid(100.0, 0.5), None);
        let resources = physics::resources(&mut engine);
        // The first wheel is pinned to a later sibling.
        let file = r#"(entities: [
            (id: 1, timer: 0.6, components: {"Body": (radius: 0.5, height: 1.6)}),
            (parent: 1, components: {"Body": (radius: 0.3, height: 1.0, x: -1.0), "Joint": (to: 0x1_0000_0002, at: (-2.0, 0.0))}),
            (id: 2, parent: 1, components: {"Body": (radius: 0.3, height: 1.0, x: 1.0), "Joint": (to: 0x1_0000_0001, at: (1.0, -0.6))}),
        ])"#;
        let cart =
            ron::Options::default().from_str_seed(file, &physics::schema(&resources)).unwrap();
        Self { engine, world: World::new(), physics, resources, cart }
    }

    fn advance(&mut self, inputs: impl Iterator<Item = u8>) {
        let Self { engine, world, physics, cart, .. } = self;
        for input in inputs {
            let bodies: Vec<_> = world
                .query_mut::<(Entity, &Body)>()
                .into_iter()
                .map(|it| (it.0, *it.1.0))
                .collect();
            match (input % 16, bodies.get(usize::from(input / 16))) {
                (0, _) => _ = cart.spawn(engine, world, physics).unwrap(),
                (1, Some(&(entity, _))) => {
                    let parent = engine.hierarchy(world).parent(entity).unwrap();
                    engine.destroy(world, parent.unwrap_or(entity)).unwrap();
                }
                (push, Some(&(_, body))) => physics.bodies[body].set_angvel(push.into(), true),
                _ => {}
            }
        }
        engine.advance_time(FRAME);
        engine.sweep(world, physics).unwrap();
        physics.step();
    }

    fn balls(&self) -> Vec<(Entity, Ball)> {
        let mut bodies = self.world.query::<(Entity, &Body)>();
        bodies.iter().map(|(entity, body)| (entity, Ball::of(*body.0, &self.physics))).collect()
    }

    /// rapier has what the entities have and no more, and each joint is between the right bodies.
    fn check(&self) {
        let (body, mut joints) =
            (|it| *self.world.get::<&Body>(it).unwrap().0, self.world.query::<(Entity, &Joint)>());
        let counts = (self.balls().len(), joints.iter().len());
        assert_eq!((self.physics.bodies.len(), self.physics.impulse_joints.len()), counts);
        for (entity, joint) in &mut joints {
            let actual = self.physics.impulse_joints.get(*joint.handle).unwrap();
            assert_eq!([actual.body1(), actual.body2()], [entity, joint.pin.to].map(body));
        }
    }
}

#[test]
fn a_rollback_keeps_the_bodies_that_are_still_there_and_makes_the_others_again() {
    let (mut game, mut random) = (Game::new(), fastrand::Rng::with_seed(4));
    let (schema, mut kept, mut made) = (physics::schema(&game.resources), 0, 0);
    for _ in 0..25 {
        (0..4).for_each(|_| game.advance([random.u8(..), random.u8(..)].into_iter()));
        let (checkpoint, expected) =
            (schema.capture(&game.engine, &game.world, &game.physics).unwrap(), game.balls());
        (0..4).for_each(|_| game.advance([random.u8(..), random.u8(..)].into_iter()));
        let handle_of = |game: &Game, entity| game.world.get::<&Body>(entity).ok().map(|it| *it.0);
        let handles: Vec<_> = expected.iter().map(|it| handle_of(&game, it.0)).collect();

        checkpoint.restore(&mut game.engine, &mut game.world, &mut game.physics).unwrap();
        game.engine.sweep(&mut game.world, &mut game.physics).unwrap();
        game.check();
        assert_eq!(game.balls().len(), expected.len());
        for (((entity, ball), expected), handle) in
            game.balls().into_iter().zip(expected).zip(handles)
        {
            // An angle goes through its sine and cosine.
            assert!((ball.angle - expected.1.angle).abs() < 1e-5);
            assert_eq!((entity, Ball { angle: expected.1.angle, ..ball }), expected);
            assert!(handle.is_none() || handle == handle_of(&game, entity));
            *(if handle.is_some() { &mut kept } else { &mut made }) += 1;
        }
    }
    assert!(kept > 50 && made > 10, "{kept} were kept, and {made} made");
}

/// All of `physics` but its scratch space.
fn clone_of(physics: &PhysicsWorld) -> PhysicsWorld {
    PhysicsWorld {
        islands: physics.islands.clone(),
        broad_phase: physics.broad_phase.clone(),
        narrow_phase: physics.narrow_phase.clone(),
        bodies: physics.bodies.clone(),
        colliders: physics.colliders.clone(),
        impulse_joints: physics.impulse_joints.clone(),
        multibody_joints: physics.multibody_joints.clone(),
        ..PhysicsWorld::default()
    }
}

fn schema_of_handles(
    (bodies, joints): &(Bodies, Joints),
    is_rolled_back: bool,
) -> Schema<PhysicsWorld> {
    let (bodies, joints, mut schema) = (bodies.0.clone(), joints.0.clone(), Schema::default());
    if is_rolled_back {
        schema.rolled_back(&bodies);
        schema.rolled_back(&joints);
    }
    schema.add_resource(|body: &Body, _| *body.0, move |&handle, _, _| Body(bodies.manage(handle)));
    schema.add_resource(
        |joint: &Joint, _| (*joint.handle, joint.pin),
        move |&(handle, pin): &(_, Pin), _, _| Joint { handle: joints.manage(handle), pin },
    );
    schema.require_exact_replay();
    schema
}

struct Rules;

impl Config for Rules {
    type Input = u8;
    type InputPredictor = PredictRepeatLast;
    type State = (Scene<PhysicsWorld>, Arc<PhysicsWorld>);
    type Address = ();
}

/// Under ggrs's sync test, which rolls back in every frame. Returns the last checksum.
fn play(rollback: usize) -> Result<u64, GgrsError> {
    let builder = SessionBuilder::<Rules>::new().with_num_players(2)?;
    let mut session = builder.with_check_distance(rollback).start_synctest_session()?;
    let (mut game, mut random) = (Game::new(), fastrand::Rng::with_seed(13));
    let schema = schema_of_handles(&game.resources, true);
    let checksum = |game: &Game| {
        BuildHasherDefault::<DefaultHasher>::new().hash_one(format!("{:?}", game.balls()))
    };
    for _ in 0..150 {
        (0..2).try_for_each(|player| session.add_local_input(player, random.u8(..)))?;
        for request in session.advance_frame()? {
            match request {
                GgrsRequest::SaveGameState { cell, frame } => {
                    let scene = schema.capture(&game.engine, &game.world, &game.physics).unwrap();
                    cell.save(
                        frame,
                        Some((scene, clone_of(&game.physics).into())),
                        Some(checksum(&game).into()),
                    );
                }
                GgrsRequest::LoadGameState { cell, .. } => {
                    let (scene, physics) = cell.load().unwrap();
                    game.physics = clone_of(&physics);
                    scene.restore(&mut game.engine, &mut game.world, &mut game.physics).unwrap();
                }
                GgrsRequest::AdvanceFrame { inputs } => game.advance(inputs.iter().map(|it| it.0)),
            }
            game.check();
        }
    }
    assert!(game.physics.impulse_joints.len() >= 2 && game.physics.contact_pairs().count() > 0);
    Ok(checksum(&game))
}

#[test]
fn physics_that_is_rolled_back_whole_passes_the_sync_test() {
    assert_eq!(play(4).unwrap(), play(0).unwrap());
}

#[test]
fn without_being_told_so_a_restore_releases_the_bodies_that_the_game_has_brought_back() {
    let mut game = Game::new();
    game.advance([0].into_iter());
    let Game { engine, world, physics, resources, .. } = &mut game;
    for (is_rolled_back, bodies) in [(true, 3), (false, 0)] {
        let checkpoint =
            schema_of_handles(resources, is_rolled_back).capture(engine, world, physics).unwrap();
        checkpoint.restore(engine, world, physics).unwrap();
        engine.sweep(world, physics).unwrap();
        assert_eq!(physics.bodies.len(), bodies);
    }
}
