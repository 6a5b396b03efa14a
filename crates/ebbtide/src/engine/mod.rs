//! The public front. Each file holds one group of methods, and hands the work to its owner.

mod builder;
mod commands;
mod construction;
mod destroy;
mod destructors;
mod disown;
mod hierarchy;
mod hooks;
mod inspect;
mod lifetime;
mod links;
mod pause;
mod save;
mod shutdown;
mod spawn;
mod spawn_copies;
mod spawner;
mod sweep;
mod transfer;
mod tuning;

use std::fmt;
use std::sync::{Mutex, PoisonError};

pub use builder::Builder;
pub use construction::Construction;
pub use spawner::{Shape, Spawner};

use crate::lifetime::{Parts, Registry};
use crate::save::Names;
use crate::storage::JoinedTypes;
use crate::sweep::{Clock, Scheduler, Shutdown};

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
/// Always pass the same world. With another one nothing is unsound and nothing in it is harmed, but
/// the engine takes its own entities for despawned, as it must after a restart with a new world. A
/// sweep then forgets the marked ones, and counts them as [missing](crate::Report::missing). Two
/// engines can share a world; each refuses the other's destroyables.
pub struct Engine<C = ()> {
    id: EngineId,
    registry: Registry,
    scheduler: Box<Scheduler<C>>,
    registrations: u64,
    names: Names,
    joined_types: JoinedTypes<Parts>,
    clock: Clock,
    profiling: bool,
    shutdown: Option<Shutdown>,
}

/// Tells one [`Engine`] from every other in the process, from [`Engine::id`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct EngineId(u64);

impl EngineId {
    fn new() -> Self {
        // Not every target has a 64-bit atomic.
        static LAST: Mutex<u64> = Mutex::new(0);
        let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
        *last += 1;
        Self(*last)
    }
}

impl<C> Engine<C> {
    /// For code that keeps entities and has to know their engine again. A restore does not change it.
    #[inline]
    #[must_use]
    pub fn id(&self) -> EngineId {
        self.id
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
        let (registry, scheduler) = (Registry::new(), Box::new(Scheduler::new()));
        Self {
            id: EngineId::new(),
            registry,
            scheduler,
            registrations: 0,
            names: Names::default(),
            joined_types: JoinedTypes::default(),
            clock: Clock::System,
            profiling: false,
            shutdown: None,
        }
    }
}

impl<C> fmt::Debug for Engine<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [commands, marked, sweeping] = self.scheduler.load();
        f.debug_struct("Engine")
            .field("destroyables", &self.registry.forest.len())
            .field("commands", &commands)
            .field("marked", &marked)
            .field("sweeping", &sweeping)
            .finish_non_exhaustive()
    }
}
