//! A small checkpoint, in a world that may once have been large.

use std::time::Instant;

use ebbtide::Engine;
use ebbtide::hecs::World;
use ebbtide_scene::Schema;

use crate::subjects::{Position, Velocity};
use crate::workload::MILLION;

const ENTITIES: usize = 1000;
const REPEATS: usize = 51;

/// What a world has been through.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Past {
    /// Nothing.
    Fresh,
    /// It has unloaded a million entities, which were spawned before those that stay.
    Unloaded,
    /// The same, and it has been restored from `capture_compact`.
    Compacted,
}

/// The median microseconds of capturing and restoring 1,000 entities.
///
/// # Panics
///
/// If one is lost.
#[must_use]
pub fn time(past: Past) -> f64 {
    let (mut engine, mut world, mut schema) = (Engine::new(), World::new(), Schema::new());
    schema.add::<Position>();
    schema.add::<Velocity>();
    let [level, _] = [if past == Past::Fresh { 1 } else { MILLION }, ENTITIES].map(|size| {
        let root = engine.spawn(&mut world, ());
        let bundles = (1..size).map(|_| (Position::default(), Velocity::default()));
        engine.spawn_children(&mut world, root, bundles).unwrap();
        root
    });
    engine.destroy_now(&mut world, &mut (), level).unwrap();
    if past == Past::Compacted {
        let (compact, _) = schema.capture_compact(&engine, &world, &()).unwrap();
        compact.restore(&mut engine, &mut world, &mut ()).unwrap();
    }
    let mut times = [(); REPEATS].map(|()| {
        let start = Instant::now();
        let checkpoint = schema.capture(&engine, &world, &()).unwrap();
        checkpoint.restore(&mut engine, &mut world, &mut ()).unwrap();
        start.elapsed()
    });
    assert_eq!(world.len() as usize, ENTITIES);
    times.sort_unstable();
    times[REPEATS / 2].as_secs_f64() * 1e6
}
