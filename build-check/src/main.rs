//! Plays random games that are large enough for every fast path, and prints all that they observe:
//! callbacks, drops, reports, rows and later ids.

use std::sync::Arc;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Engine, Error, Name, Releaser};
use fastrand::Rng;

struct Loud(u32);

impl Drop for Loud {
    fn drop(&mut self) {
        println!("drop {}", self.0);
    }
}

/// Plain, though no bundle tells the engine so.
struct Tag;

struct Game {
    engine: Engine,
    world: World,
    voices: Releaser<u32>,
    random: Rng,
    /// How many kinds of entity it has. Those that rule out a scan come last.
    kinds: u8,
}

impl Game {
    fn new(seed: u8) -> Self {
        let mut engine = Engine::new();
        engine.add_hook(|name: &Name, t| println!("hook {name} {:?}", t.entity()));
        engine.add_batch_hook(|entities, names: &[Name], ()| {
            entities
                .iter()
                .zip(names)
                .for_each(|(entity, name)| println!("batch {name} {entity:?}"));
        });
        let voices = engine.add_releaser(|voice, ()| println!("release {voice}"));
        let (random, kinds) = (Rng::with_seed(seed.into()), 1 + seed % 8);
        Self { engine, world: World::new(), voices, random, kinds }
    }

    fn spawn_level(&mut self, size: u32) -> Result<Vec<Entity>, Error> {
        let Self { engine, world, voices, random, kinds } = self;
        let root = engine.spawn(world, (0_u32,));
        let mut level = engine.spawn_children(world, root, (0..20_u32).map(|n| (n,)))?;
        for n in 0..size {
            let parent = level[random.usize(..level.len())];
            let entity = match random.u8(..*kinds) {
                1 => engine.spawn_child(world, parent, (n, n.to_string())),
                2 => engine.spawn_child(world, parent, (n, Name::new("named"))),
                5 => engine.spawn_child(world, parent, (n, Arc::new(n))),
                6 => engine.spawn_child(world, parent, (n, Loud(n))),
                7 => engine.spawn_child(world, parent, (n, voices.manage(n))),
                _ => engine.spawn_child(world, parent, (n,)),
            }?;
            match random.u8(..*kinds) {
                3 => {
                    _ = engine
                        .edit(world, entity)?
                        .destructor(|t| println!("{:?}", t.get::<&u32>()))
                }
                4 => _ = world.insert_one(entity, Tag),
                _ => {}
            }
            level.push(entity);
        }
        level.push(root);
        Ok(level)
    }

    fn play_level(&mut self, size: u32, steps: usize) -> Result<(), Error> {
        let level = self.spawn_level(size)?;
        let Self { engine, world, random, .. } = self;
        let mut pick = || level[random.usize(..level.len() - 1)];
        engine.detach(world, pick())?;
        engine.destroy(world, level[level.len() - 1])?;
        let _ = world.despawn(pick());
        loop {
            let report = engine.sweep_within(world, &mut (), Budget::steps(steps))?;
            println!("{report:?}");
            if report.is_finished() {
                break;
            }
        }
        println!("free {:?}", world.freelist().collect::<Vec<_>>());
        println!("rows {:?}", world.query_mut::<Entity>().into_iter().collect::<Vec<_>>());
        Ok(())
    }
}

fn main() -> Result<(), Error> {
    for seed in 0..16 {
        let mut game = Game::new(seed);
        for (size, steps) in
            [(3000, usize::MAX), (200, usize::MAX), (3000, 700), (3000, usize::MAX)]
        {
            game.play_level(size, steps)?;
        }
    }
    Ok(())
}
