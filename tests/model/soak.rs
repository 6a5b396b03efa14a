//! The long runs of `cargo xtask soak`.

use std::time::Duration;

use allocation_counter::measure;
use ebbtide::hecs::World;
use ebbtide::{Budget, Engine, Hold};

use crate::common::explode;
use crate::script::Mix;
use crate::{harness, replay, scenes};

#[test]
#[ignore = "takes minutes"]
fn ten_million_operations() {
    let run_seed = |seed: u64| {
        let mut random = fastrand::Rng::with_seed(seed);
        let script: Vec<_> = (0..200).map(|_| random.u32(..).to_le_bytes()).collect();
        let (mix, is_disguised) = (Mix(random.u16(..)), random.bool());
        let outcome =
            std::panic::catch_unwind(|| harness::run(&script, mix, is_disguised).events.len());
        outcome.unwrap_or_else(|_| panic!("seed {seed} failed"))
    };
    run_seed(0);
    let mut events = 0;
    let heap = measure(|| events = (0..50_000).map(run_seed).sum::<usize>());
    println!("{events} callbacks and spawns, {} bytes left over", heap.bytes_current);
    assert_eq!(heap.bytes_current, 0);
}

#[test]
#[ignore = "takes minutes"]
fn ten_million_operations_across_all_features() {
    assert_eq!(crate::broken_promises(0..50_000), []);
}

#[test]
#[ignore = "takes minutes"]
fn ten_million_operations_with_scenes() {
    println!("{:?}", scenes::run(0..10_000_000 / scenes::OPERATIONS as u64));
}

#[test]
#[cfg(feature = "serde")]
#[ignore = "takes minutes"]
fn a_million_operations_with_prefabs() {
    use crate::prefabs;
    println!("{:?}", prefabs::run(0..1_000_000 / prefabs::OPERATIONS as u64));
}

#[test]
#[ignore = "takes a minute"]
fn twenty_thousand_replays() {
    let saved = (0..20_000).filter(|&seed| crate::replay_from(seed, replay::run)).count();
    let autosaved = (0..100_000).filter(|&seed| crate::replay_from(seed, replay::autosave)).count();
    println!("{saved} scripts were replayed from a snapshot, and {autosaved} from an autosave");
    assert!(saved > 15_000);
}

#[derive(Default)]
struct Churn {
    engine: Engine<u64>,
    world: World,
    frames: u64,
    hold: Option<Hold>,
    /// Each callback adds its own number, so one that is lost and one that repeats don't cancel out.
    expected_sum: u64,
    sum: u64,
}

impl Churn {
    /// Spawns ten entities and sees to their end, by a different route in each frame.
    fn frame(&mut self, level: ebbtide::hecs::Entity) {
        let Self { engine, world, frames, .. } = self;
        *frames += 1;
        let mut level = engine.edit(world, level).unwrap();
        let mut object = level.child((frames.to_string(),));
        for part in 0..9 {
            let number = *frames * 9 + part;
            self.expected_sum += number;
            object.child(()).destructor(move |t| {
                *t.context() += number;
                if number % 1000 == 0 {
                    explode("injected");
                }
            });
        }
        let (stray, object) = (object.child(()).id(), object.id());
        world.despawn(stray).unwrap();
        match *frames % 6 {
            0 => engine.destroy(world, object).unwrap(),
            1 => engine.destroy_deferred(object),
            2 => engine.destroy_after(world, object, Duration::from_secs(*frames % 500)).unwrap(),
            3 => engine.destroy_in_background(object),
            4 => {
                self.hold = engine.hold(world, object).ok();
                engine.destroy(world, object).unwrap();
            }
            _ => drop(engine.own(world, object).unwrap()),
        }
        engine.advance_time(Duration::from_secs(1));
        let budget = Budget::steps((*frames % 127) as usize);
        if let Err(error) = engine.sweep_within(world, &mut self.sum, budget) {
            assert!(error.panics().iter().all(|panic| panic.message() == "injected"));
        }
    }
}

#[test]
#[ignore = "takes seconds"]
fn a_million_frames_of_churn() {
    let mut churn = Churn::default();
    let level = churn.engine.spawn(&mut churn.world, ());
    let mut play = |frames| measure(|| (0..frames).for_each(|_| churn.frame(level))).bytes_current;
    let (warm_up, rest) = (play(50_000), play(950_000));
    println!("{warm_up} bytes after 50,000 frames, {rest:+} after a million");
    assert!(rest < warm_up / 10);

    churn.hold = None;
    let _ = churn.engine.shutdown(&mut churn.world, &mut churn.sum);
    assert_eq!((churn.sum, churn.world.len()), (churn.expected_sum, 0));
}
