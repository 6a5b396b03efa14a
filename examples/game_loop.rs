//! A headless game with rapier as the context.
//!
//! Ships own turrets, shots expire on timers, a rayon system destroys what was hit, and one level
//! is unloaded under a budget while the next one plays.

use std::time::Duration;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Commands, Engine, Error, Lifecycle, Name, Teardown};
use rapier2d::prelude::{
    ColliderBuilder, ColliderHandle, PhysicsWorld, RigidBodyBuilder, RigidBodyHandle, Vector,
};
use rayon::prelude::*;

const FRAME: Duration = Duration::from_micros(16_667);
const SHIPS_IN_A_ROW: u16 = 40;

struct Body(RigidBodyHandle);
struct Shape(ColliderHandle);
struct Turret {
    aim: Vector,
    range: Duration,
}
struct Shot;

fn remove_collider(t: &mut Teardown<'_, PhysicsWorld>) {
    let shape = t.get::<&Shape>().expect("registered together");
    t.context().remove_collider(shape.0).expect("each collider is removed once");
}

/// A finalizer, so that a ship's body outlasts the colliders that its turrets put on it.
fn remove_body(t: &mut Teardown<'_, PhysicsWorld>) {
    let body = t.get::<&Body>().expect("registered together");
    let removed = t.context().remove_body(body.0).expect("each body is removed once");
    assert!(removed.colliders().is_empty());
}

#[derive(Default)]
struct Game {
    engine: Engine<PhysicsWorld>,
    world: World,
    physics: PhysicsWorld,
    hits: usize,
    hits_on_expiry: usize,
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
                let mount = self.physics.insert_collider(ColliderBuilder::ball(0.3), Some(body));
                // Some shots fall short, some hit, and some hit just as they expire.
                let turret = Turret { aim: Vector::Y * side, range: FRAME * u32::from(column + 1) };
                self.engine
                    .edit(&mut self.world, ship)?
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
            self.physics.insert(body, ColliderBuilder::ball(radius).sensor(is_shot));
        let mut level = self.engine.edit(&mut self.world, level)?;
        let entity = level
            .child((Body(body), Shape(shape)))
            .destructor(remove_collider)
            .finalizer(remove_body)
            .id();
        self.physics.colliders[shape].user_data = entity.to_bits().get().into();
        Ok(entity)
    }

    fn fire(&mut self, level: Entity) -> Result<(), Error> {
        let hierarchy = self.engine.hierarchy(&self.world);
        let mut shots = Vec::new();
        for (entity, turret, shape, life) in
            &mut self.world.query::<(Entity, &Turret, &Shape, &Lifecycle)>()
        {
            if life.is_alive() && hierarchy.ancestors(entity)?.last() == Some(level) {
                let muzzle = self.physics.colliders[shape.0].translation() + turret.aim * 2.0;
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
        let (narrow_phase, colliders) = (&self.physics.narrow_phase, &self.physics.colliders);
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
        self.physics.step();
        self.engine.advance_time(FRAME);
        self.collide();
        let budget = Budget::time(Duration::from_micros(500));
        // Shots and ships have to leave play now, though their teardown waits for the old level's.
        let marked = self.engine.mark_within(&mut self.world, budget)?;
        let swept = self.engine.sweep_within(&mut self.world, &mut self.physics, budget)?;
        assert_eq!([marked.failures(), swept.failures()].concat(), []);
        Ok(())
    }
}

fn main() -> Result<(), Error> {
    let mut game = Game::default();
    game.physics.gravity = Vector::ZERO;

    let first = game.load_level("first", 0.0)?;
    for number in 0..100 {
        game.frame(number, first)?;
    }

    let second = game.load_level("second", 100.0)?;
    game.engine.destroy_deferred(first);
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
    assert!(game.hits_on_expiry > 0);

    game.engine.destroy(&mut game.world, second)?;
    game.engine.sweep(&mut game.world, &mut game.physics)?;
    game.engine.assert_all_destroyed(&game.world);
    assert!(game.physics.bodies.is_empty() && game.physics.colliders.is_empty());
    println!("no entity, body or collider is left");
    Ok(())
}
