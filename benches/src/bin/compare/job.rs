//! Everything that is measured, and how a worker process measures it.

use std::mem::ManuallyDrop;
use std::time::Duration;

use ebbtide_benches::checkpoints::{self, Past};
use ebbtide_benches::hooks::IdleHooks;
use ebbtide_benches::saving::Operation;
use ebbtide_benches::subjects::{Bevy, ByHand, Ebbtide, Flecs, Floor, Subject, Variant};
use ebbtide_benches::trial::{self, Trial};
use ebbtide_benches::workload::{MILLION, Workload};
use ebbtide_benches::{container, frames, hooks, prefabs, rollback, scheduling, small};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Engine {
    Ebbtide,
    /// With the feature `hecs-internals`.
    Internals,
    Bevy,
    Flecs,
    ByHand,
    Floor,
}

impl Engine {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ebbtide => "Ebbtide",
            Self::Internals => "with internals",
            Self::Bevy => "bevy_ecs",
            Self::Flecs => "flecs 4.1.2",
            Self::ByHand => "hecs by hand",
            Self::Floor => "floor",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Section {
    Teardown,
    Small,
    Batches,
    Frames,
    Scheduling,
    Scale,
    Hooks,
    Memory,
    Saving,
    Container,
}

/// One measurement. It gives a list of numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Job {
    /// Nanoseconds for each entity: `TEARDOWN`, then `BUILD`. Then `WHOLE`, in milliseconds.
    Teardown(Workload, Variant, Engine),
    /// Nanoseconds for a frame, with a tree of that size.
    Small(usize, Engine),
    /// As `Teardown`, plain and ten times the size.
    Large(Workload),
    /// As `Teardown`, then the milliseconds of each slice from `FIRST_SLICE` on.
    Sliced(Workload),
    /// As `Teardown`.
    HeavyHooks { parallel: bool },
    /// Nanoseconds for each entity.
    Batches { size: usize, ours: bool },
    /// Nanoseconds for each entity.
    IdleHooks { hooks: IdleHooks, archetypes: usize },
    /// The slices that left any of the ten, then the slices in each stage.
    Overtaking,
    /// Nanoseconds.
    EmptySweep { holds: usize },
    /// Nanoseconds.
    LeafNow { paused_after: usize },
    /// The milliseconds of each slice.
    QueuedTimers,
    /// Hook calls that left the sweeping thread.
    SmallSweeps,
    /// Bytes for each entity at rest, then more during a sweep.
    Footprint(Workload),
    /// Allocations while spawning, then while sweeping.
    Allocations,
    /// Nanoseconds for each entity.
    Saving(Operation),
    /// Nanoseconds for each entity.
    Prefab { ours: bool },
    /// As `Prefab`, with `spawn_many`.
    ManyPrefabs,
    /// Microseconds to capture and restore.
    Checkpoint(Past),
    /// In milliseconds: spawning at once, and then each slice.
    Streaming,
    /// In microseconds: the restore with its sweep, and then the next step of the physics.
    Rollback { keeps: bool },
    /// Bytes gained.
    Contexts,
    /// Nanoseconds.
    Lookup { ours: bool, many: bool },
    /// Nanoseconds.
    Cycle { ours: bool },
}

pub(crate) const TEARDOWN: usize = 0;
pub(crate) const BUILD: usize = 1;
pub(crate) const WHOLE: usize = 2;
pub(crate) const FIRST_SLICE: usize = 3;

pub(crate) const SMALL_SIZES: [usize; 2] = [1, 10];
pub(crate) const SMALL_ENGINES: [Engine; 4] =
    [Engine::Ebbtide, Engine::Internals, Engine::Bevy, Engine::ByHand];
pub(crate) const BATCH_SIZES: [usize; 3] = [MILLION, 1000, 10];
pub(crate) const ARCHETYPES: [usize; 2] = [1, 1000];
pub(crate) const PASTS: [Past; 3] = [Past::Fresh, Past::Unloaded, Past::Compacted];
pub(crate) const HOLDS: [usize; 2] = [0, 100_000];
pub(crate) const PAUSES: [usize; 2] = [0, 900_000];

/// The engines that run a case, ours first.
pub(crate) fn engines(workload: Workload, variant: Variant) -> &'static [Engine] {
    use Engine::*;
    match (workload, variant) {
        (Workload::Game, _) | (_, Variant::Heap) => &[Ebbtide, Internals, Bevy, ByHand],
        (_, Variant::Plain) => &[Ebbtide, Internals, Bevy, ByHand, Flecs, Floor],
        (_, Variant::Callback) => &[Ebbtide, Internals, Bevy, ByHand, Flecs],
        (
            _,
            Variant::Shared
            | Variant::Hook
            | Variant::BatchHook
            | Variant::Managed
            | Variant::Named,
        ) => &[Ebbtide, Internals],
    }
}

/// The game has work enough without destructors.
pub(crate) fn sliced_variant(workload: Workload) -> Variant {
    if workload == Workload::Game { Variant::Plain } else { Variant::Callback }
}

/// The jobs of a section. Those that are compared are next to each other, and so in time as well.
pub(crate) fn jobs(section: Section) -> Vec<Job> {
    let main = Workload::MAIN.iter().copied();
    let ours = |workload, variant| Job::Teardown(workload, variant, Engine::Ebbtide);
    match section {
        Section::Teardown => {
            use Variant::*;
            let variants = |workload| match Workload::MAIN.contains(&workload) {
                true => &[Named, Plain, Shared, Hook, BatchHook, Managed, Callback, Heap][..],
                false => &[Plain, Callback],
            };
            let cases =
                Workload::ALL.into_iter().flat_map(|w| variants(w).iter().map(move |&v| (w, v)));
            cases
                .flat_map(|(w, v)| engines(w, v).iter().map(move |&e| Job::Teardown(w, v, e)))
                .collect()
        }
        Section::Small => SMALL_SIZES
            .into_iter()
            .flat_map(|size| SMALL_ENGINES.map(|it| Job::Small(size, it)))
            .collect(),
        Section::Frames => Workload::LEADING
            .iter()
            .flat_map(|&w| [ours(w, sliced_variant(w)), Job::Sliced(w)])
            .collect(),
        Section::Scale => Workload::ALL
            .into_iter()
            .flat_map(|w| [ours(w, Variant::Plain), Job::Large(w)])
            .collect(),
        Section::Batches => BATCH_SIZES
            .into_iter()
            .flat_map(|size| [true, false].map(|ours| Job::Batches { size, ours }))
            .collect(),
        Section::Scheduling => {
            let empty = HOLDS.map(|holds| Job::EmptySweep { holds });
            let leaves = PAUSES.map(|paused_after| Job::LeafNow { paused_after });
            [&[Job::Overtaking, Job::QueuedTimers], &empty[..], &leaves].concat()
        }
        Section::Hooks => {
            let idle = ARCHETYPES.into_iter().flat_map(|archetypes| {
                [IdleHooks::None, IdleHooks::Unused, IdleHooks::OnSurvivor]
                    .map(|hooks| Job::IdleHooks { hooks, archetypes })
            });
            let heavy = [false, true].map(|parallel| Job::HeavyHooks { parallel });
            heavy.into_iter().chain([Job::SmallSweeps]).chain(idle).collect()
        }
        Section::Memory => {
            main.map(Job::Footprint).chain([Job::Allocations, Job::Contexts]).collect()
        }
        Section::Saving => {
            let copies = [
                Job::Prefab { ours: true },
                Job::Prefab { ours: false },
                Job::ManyPrefabs,
                Job::Streaming,
            ];
            let rollbacks = [true, false].map(|keeps| Job::Rollback { keeps });
            Operation::ALL
                .map(Job::Saving)
                .into_iter()
                .chain(copies)
                .chain(rollbacks)
                .chain(PASTS.map(Job::Checkpoint))
                .collect()
        }
        Section::Container => {
            let lookups = [false, true]
                .into_iter()
                .flat_map(|many| [true, false].map(|ours| Job::Lookup { ours, many }));
            lookups.chain([true, false].map(|ours| Job::Cycle { ours })).collect()
        }
    }
}

/// Runs one job in this process, and prints its numbers.
pub(crate) fn work(section: Section, index: usize) {
    jobs(section)[index].run().iter().for_each(|number| println!("{number:.4}"));
}

impl Job {
    /// The name of the program that runs it.
    pub(crate) fn worker(self) -> &'static str {
        match self {
            Self::Teardown(.., Engine::Internals) | Self::Small(_, Engine::Internals) => {
                "compare-internals"
            }
            _ if self.memory_argument().is_some() => "memory",
            _ => "compare",
        }
    }

    /// The argument for the `memory` program, if this job is one of its.
    pub(crate) fn memory_argument(self) -> Option<String> {
        match self {
            Self::Footprint(workload) => Some(workload.name()),
            Self::Allocations => Some("allocations".into()),
            Self::Contexts => Some("contexts".into()),
            _ => None,
        }
    }

    pub(crate) fn is_a_peers(self) -> bool {
        matches!(self, Self::Teardown(.., Engine::Bevy | Engine::Flecs | Engine::ByHand))
    }

    /// Whether a pass runs it more than once. Counts of bytes don't vary, and the others take seconds each.
    pub(crate) fn is_repeated(self) -> bool {
        let is_slow = match self {
            Self::Teardown(workload, _, engine) => {
                engine == Engine::Flecs || workload == Workload::Siblings && self.is_a_peers()
            }
            other => matches!(other, Self::Large(_)),
        };
        !is_slow && self.memory_argument().is_none()
    }

    /// Measures in this process.
    fn run(self) -> Vec<f64> {
        match self {
            Self::Teardown(workload, variant, engine) => numbers(match engine {
                Engine::Ebbtide | Engine::Internals => {
                    run(Ebbtide::new(variant), workload, MILLION)
                }
                Engine::Bevy => run(Bevy::new(variant), workload, MILLION),
                Engine::Flecs => run(Flecs::new(variant), workload, MILLION),
                Engine::ByHand => run(ByHand::new(variant), workload, MILLION),
                Engine::Floor => run(Floor::new(variant), workload, MILLION),
            }),
            Self::Small(size, Engine::Bevy) => vec![small_frame::<Bevy>(size)],
            Self::Small(size, Engine::ByHand) => vec![small_frame::<ByHand>(size)],
            Self::Small(size, _) => vec![small_frame::<Ebbtide>(size)],
            Self::Large(workload) => {
                numbers(run(Ebbtide::new(Variant::Plain), workload, 10 * MILLION))
            }
            Self::Sliced(workload) => {
                let (trial, slices) =
                    frames::run_sliced(workload, sliced_variant(workload), MILLION);
                numbers(trial).into_iter().chain(slices.iter().map(milliseconds)).collect()
            }
            Self::HeavyHooks { parallel } => numbers(hooks::run_heavy_hooks(parallel, MILLION)),
            Self::Batches { size, ours: true } => vec![in_batches::<Ebbtide>(size)],
            Self::Batches { size, ours: false } => vec![in_batches::<Bevy>(size)],
            Self::IdleHooks { hooks, archetypes } => {
                vec![each(hooks::run_idle_hooks(hooks, archetypes, MILLION))]
            }
            Self::Overtaking => {
                let (late, by_stage) = scheduling::overtaking(MILLION);
                [late].into_iter().chain(by_stage).map(|count| count as f64).collect()
            }
            Self::EmptySweep { holds } => vec![scheduling::empty_sweep(holds)],
            Self::LeafNow { paused_after } => vec![scheduling::leaf_during_marking(paused_after)],
            Self::QueuedTimers => {
                scheduling::queued_timers(MILLION).iter().map(milliseconds).collect()
            }
            Self::SmallSweeps => vec![hooks::calls_off_thread_in_small_sweeps() as f64],
            Self::Lookup { ours: true, many } => vec![container::our_lookup(many)],
            Self::Lookup { ours: false, many } => vec![container::peer_lookup(many)],
            Self::Saving(operation) => vec![operation.time()],
            Self::Prefab { ours: true } => vec![prefabs::our_prefab(false)],
            Self::ManyPrefabs => vec![prefabs::our_prefab(true)],
            Self::Checkpoint(past) => vec![checkpoints::time(past)],
            Self::Prefab { ours: false } => vec![prefabs::bevys_prefab()],
            Self::Streaming => {
                let (at_once, slices) = prefabs::streaming();
                [at_once].iter().chain(&slices).map(milliseconds).collect()
            }
            Self::Rollback { keeps } => rollback::time(keeps).into(),
            Self::Cycle { ours: true } => vec![container::our_cycle()],
            Self::Cycle { ours: false } => vec![container::peer_cycle()],
            Self::Footprint(_) | Self::Allocations | Self::Contexts => {
                unreachable!("run by `memory`")
            }
        }
    }
}

/// The survivors are not dropped, which can take a peer longer than the teardown.
fn run(subject: impl Subject, workload: Workload, size: usize) -> Trial {
    trial::run(&mut *ManuallyDrop::new(subject), workload, size)
}

fn small_frame<S: Subject>(size: usize) -> f64 {
    small::frame(&mut S::new(Variant::Plain), size)
}

fn in_batches<S: Subject>(size: usize) -> f64 {
    each(trial::build_in_batches(&mut *ManuallyDrop::new(S::new(Variant::Plain)), MILLION, size))
}

/// The nanoseconds for each of a million.
fn each(total: Duration) -> f64 {
    total.as_secs_f64() * 1e9 / MILLION as f64
}

fn milliseconds(time: &Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

fn numbers(trial: Trial) -> Vec<f64> {
    let (teardown, build) = (trial.teardown.as_secs_f64(), trial.build.as_secs_f64());
    vec![teardown * 1e9 / trial.destroyed as f64, build * 1e9 / trial.built as f64, teardown * 1e3]
}
