//! The public front. Each file holds one group of methods, and hands the work to its owner.

mod builder;
mod destroy;
mod destructors;
mod drive;
mod inspect;
mod intake;
mod link;
mod spawn;
mod sweep;
mod triggers;
mod tuning;

use std::fmt;

pub use builder::Builder;
use intake::Intake;

use crate::callbacks::Commands;
use crate::components::{Children, Destructors, Lifecycle};
use crate::forest::Forest;
use crate::hierarchy::Census;
use crate::mark::{Marker, Surroundings};
use crate::storage::{Despawner, Lookup};
use crate::sweep::{Hooks, Round};
use crate::triggers::{Owners, Timers};

/// Owns the lifetimes of the destroyables in one [`World`](hecs::World).
///
/// `C` is the *context*: what callbacks may change, such as a GPU device or a physics world. It is
/// lent to each sweep, and need not be `Send`. The engine itself is always `Send` and `Sync`.
///
/// Dropping an engine runs no callback. Call [`shutdown`](Self::shutdown) first.
///
/// # Errors
///
/// A method that takes an entity and returns a `Result` refuses one that is
/// [not a destroyable](crate::Error::NotDestroyable) or that belongs to
/// [another engine](crate::Error::OtherEngine). Where a method needs it *alive*, it also refuses one
/// that is [destroying](crate::Error::Destroying) or [destroyed](crate::Error::Destroyed). A refused
/// call changes nothing.
///
/// # One engine, one world
///
/// Always pass the same world. With another one nothing is unsound and no living entity is harmed,
/// but the engine takes its entities for despawned: a sweep forgets the marked ones without running
/// their callbacks. Two engines can share a world; each refuses the other's destroyables.
pub struct Engine<C = ()> {
    census: Census,
    schedule: Box<Schedule<C>>,
    /// Idle schedules, whose buffers `destroy_now` reuses.
    #[expect(clippy::vec_box, reason = "they are swapped with `schedule`, and are large")]
    spares: Vec<Box<Schedule<C>>>,
    /// How many calls of `destroy_now` are under way.
    schedules_aside: usize,
    hooks: Hooks,
    timers: Timers,
    owners: Owners,
    despawner: Despawner,
    parents: Lookup<(&'static Lifecycle, &'static mut Children)>,
    callbacks: Lookup<(&'static Lifecycle, &'static mut Destructors)>,
    registrations: u64,
    profiling: bool,
}

/// Work that is asked for and not yet done, from the least to the most advanced.
struct Schedule<C> {
    commands: Commands<C>,
    /// What the callbacks of the current round have queued, which has to wait for its end.
    follow_ups: Commands<C>,
    intake: Option<Intake>,
    marker: Marker,
    round: Round,
}

impl<C> Schedule<C> {
    fn new(forest: &mut Forest) -> Box<Self> {
        let (marker, round) = (Marker::new(forest), Round::new(forest));
        Box::new(Self {
            commands: Commands::new(),
            follow_ups: Commands::new(),
            intake: None,
            marker,
            round,
        })
    }
}

impl Engine {
    /// An engine whose callbacks need no context. With one, use `Engine::<C>::default()`.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }
}

impl<C: 'static> Default for Engine<C> {
    fn default() -> Self {
        let mut census = Census::new();
        Self {
            schedule: Schedule::new(&mut census.forest),
            census,
            spares: Vec::new(),
            schedules_aside: 0,
            hooks: Hooks::default(),
            timers: Timers::default(),
            owners: Owners::default(),
            despawner: Despawner::new(),
            parents: Lookup::default(),
            callbacks: Lookup::default(),
            registrations: 0,
            profiling: false,
        }
    }
}

impl<C> Engine<C> {
    #[inline]
    fn marker(&mut self) -> (&mut Marker, Surroundings<'_>) {
        let Schedule { marker, round, .. } = &mut *self.schedule;
        let (forest, timers) = (&mut self.census.forest, &mut self.timers);
        (marker, Surroundings { forest, timers, sweeping: round.batch.id })
    }
}

impl<C> fmt::Debug for Engine<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine")
            .field("destroyables", &self.census.forest.len())
            .field("commands", &self.schedule.commands.len())
            .field("marked", &self.schedule.marker.pending.len)
            .field("sweeping", &self.schedule.round.batch.len)
            .finish_non_exhaustive()
    }
}
