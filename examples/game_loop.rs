//! A headless game with rapier as the context.
//!
//! Ships own turrets, shots expire on timers, a rayon system destroys what was hit, and a ship
//! that is hit burns for a moment on a hold. One level is unloaded in the background while the next
//! one plays.

use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Commands, Engine, Error, Hold, Lifecycle, Name, Teardown};
use rapier2d::prelude::{
    ColliderBuilder, ColliderHandle, PhysicsWorld, RigidBodyBuilder, RigidBodyHandle, Vector,
};
use rayon::prelude::*;

const FRAME: Duration = Duration::from_micros(16_667);
const FRAMES_OF_BURNING: u32 = 12;
const SHIPS_IN_A_ROW: u16 = 40;

/// What callbacks may change.
#[derive(Default)]
struct Scene {
    physics: PhysicsWorld,
    /// Each burning ship, and how many more frames it burns.
    wrecks: Vec<(Hold, u32)>,
}

struct Body(RigidBodyHandle);
struct Shape(ColliderHandle);
struct Turret {
    aim: Vector,
    range: Duration,
}
struct Shot;

fn remove_collider(t: &mut Teardown<'_, Scene>) {
    let shape = t.get::<&Shape>().expect("registered together");
    t.context().physics.remove_collider(shape.0).expect("each collider is removed once");
}

fn burn(t: &mut Teardown<'_, Scene>) {
    let hold = t.hold();
    t.context().wrecks.push((hold, FRAMES_OF_BURNING));
}

/// A finalizer, so that a ship's body outlasts its turrets' colliders and is there while it burns.
fn remove_body(t: &mut Teardown<'_, Scene>) {
    let body = t.get::<&Body>().expect("registered together");
    let removed = t.context().physics.remove_body(body.0).expect("each body is removed once");
    assert!(removed.colliders().is_empty());
}

#[derive(Default)]
struct Game {
    engine: Engine<Scene>,
    world: World,
    scene: Scene,
    hits: usize,
    hits_on_expiry: usize,
    most_wrecks: usize,
}

impl Game {
    /// Two rows of ships that face each other, and plenty of scenery.
    fn load_level(&mut self, name: &'static str, y: f32) -> Result<Entity, Error> {
        let level = self.engine.spawn(&mut self.world, (Name::new(name),));
        self.engine.spawn_children(&mut self.world, level, (0..100_000_u32).map(|tile| (tile,)))?;
        for column in 0..SHIPS_IN_A_ROW {
            for side in [1.0, -1.0] {
                let position = Vector::new(f32::from(column) * 5.0, y - side * 5.0);
                let ship =
                    self.spawn_body(level, RigidBodyBuilder::fixed().translation(position), 1.0)?;
                let body = self.world.get::<&Body>(ship).expect("just spawned").0;
                let mount =
                    self.scene.physics.insert_collider(ColliderBuilder::ball(0.3), Some(body));
                // Some shots fall short, some hit, and some hit just as they expire.
                let turret = Turret { aim: Vector::Y * side, range: FRAME * u32::from(column + 1) };
                self.engine
                    .edit(&mut self.world, ship)?
                    .destructor(burn)
                    .child((turret, Shape(mount)))
                    .destructor(remove_collider);
            }
        }
        Ok(level)
    }

    fn spawn_body(
        &mut self,
        level: Entity,
        body: RigidBodyBuilder,
        radius: f32,
    ) -> Result<Entity, Error> {
        let is_shot = radius < 0.5;
        let (body, shape) =
            self.scene.physics.insert(body, ColliderBuilder::ball(radius).sensor(is_shot));
        let mut level = self.engine.edit(&mut self.world, level)?;
        let entity = level
            .child((Body(body), Shape(shape)))
            .destructor(remove_collider)
            .finalizer(remove_body)
            .id();
        self.scene.physics.colliders[shape].user_data = entity.to_bits().get().into();
        Ok(entity)
    }

    fn fire(&mut self, level: Entity) -> Result<(), Error> {
        let hierarchy = self.engine.hierarchy(&self.world);
        let mut shots = Vec::new();
        for (entity, turret, shape, life) in
            &mut self.world.query::<(Entity, &Turret, &Shape, &Lifecycle)>()
        {
            if life.is_alive() && hierarchy.ancestors(entity)?.last() == Some(level) {
                let muzzle = self.scene.physics.colliders[shape.0].translation() + turret.aim * 2.0;
                // Beside the line of fire, so that opposite shots pass each other.
                let body =
                    RigidBodyBuilder::dynamic().translation(muzzle + turret.aim.perp() * 0.4);
                shots.push((body.linvel(turret.aim * 20.0), turret.range));
            }
        }
        for (body, range) in shots {
            let shot = self.spawn_body(level, body, 0.1)?;
            self.world.insert_one(shot, Shot).expect("just spawned");
            self.engine.destroy_after(&self.world, shot, range)?;
        }
        Ok(())
    }

    /// Finds hits on all cores, while the world is borrowed.
    fn collide(&mut self) {
        let mut query = self.world.query::<(Entity, &Shape, &Lifecycle)>().with::<&Shot>();
        let shots: Vec<_> = query.iter().filter(|(.., life)| life.is_alive()).collect();
        let (narrow_phase, colliders) =
            (&self.scene.physics.narrow_phase, &self.scene.physics.colliders);
        let victim_of = |shape: ColliderHandle| {
            let mut pairs = narrow_phase.intersection_pairs_with(shape);
            let (a, b, _) = pairs.find(|&(.., is_touching)| is_touching)?;
            Entity::from_bits(colliders.get(if a == shape { b } else { a })?.user_data as u64)
        };
        let hits: Vec<_> = shots
            .par_iter()
            .filter_map(|&(shot, shape, _)| Some((shot, victim_of(shape.0)?)))
            .collect();
        let commands = hits
            .par_iter()
            .fold(Commands::new, |mut commands, &(shot, victim)| {
                commands.destroy(shot);
                commands.destroy(victim);
                commands
            })
            .reduce(Commands::new, Commands::merge);
        self.engine.submit(commands);

        let is_expiring =
            |shot| self.engine.time_left(&self.world, shot) == Ok(Some(Duration::ZERO));
        self.hits += hits.len();
        self.hits_on_expiry += hits.iter().filter(|&&(shot, _)| is_expiring(shot)).count();
    }

    fn frame(&mut self, number: u32, level: Entity) -> Result<(), Error> {
        if number.is_multiple_of(30) {
            self.fire(level)?;
        }
        self.scene.physics.step();
        self.engine.advance_time(FRAME);
        self.collide();
        self.most_wrecks = self.most_wrecks.max(self.scene.wrecks.len());
        self.scene.wrecks.retain_mut(|(hold, frames_left)| {
            // A real game would draw the flames here.
            let body = self.world.get::<&Body>(hold.entity()).expect("a held ship stays");
            assert!(self.scene.physics.bodies.contains(body.0));
            *frames_left -= 1;
            *frames_left > 0
        });
        let budget = Budget::time(Duration::from_micros(500));
        let report = self.engine.sweep_within(&mut self.world, &mut self.scene, budget)?;
        assert_eq!(report.failures(), []);
        Ok(())
    }
}

fn main() -> Result<(), Error> {
    let mut game = Game::default();
    game.scene.physics.gravity = Vector::ZERO;

    let first = game.load_level("first", 0.0)?;
    for number in 0..100 {
        game.frame(number, first)?;
    }

    let second = game.load_level("second", 100.0)?;
    assert!(game.hits > 0 && game.most_wrecks > 0);
    game.engine.destroy_in_background(first);
    let mut number = 0;
    while !game.engine.is_destroyed(&game.world, first)? {
        game.frame(number, second)?;
        number += 1;
    }
    println!("the first level went in {number} frames, while the second played");
    for number in number..number + 100 {
        game.frame(number, second)?;
    }
    println!(
        "{} hits, {} of them by a shot that expired in the same frame",
        game.hits, game.hits_on_expiry
    );
    println!("up to {} ships burned at once", game.most_wrecks);
    assert!(game.hits_on_expiry > 0);

    game.engine.destroy(&mut game.world, second)?;
    assert!(game.engine.sweep(&mut game.world, &mut game.scene)?.waiting() > 0);
    // Nobody is watching any more.
    game.scene.wrecks.clear();
    game.engine.sweep(&mut game.world, &mut game.scene)?;
    game.engine.assert_all_destroyed(&game.world);
    assert!(game.scene.physics.bodies.is_empty() && game.scene.physics.colliders.is_empty());
    println!("no entity, body or collider is left");
    Ok(())
}
