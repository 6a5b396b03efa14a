//! Settings for speed and memory.

use std::sync::Arc;
use std::time::Duration;

use hecs::{Bundle, Component, World};

use super::Engine;
use crate::lifetime::Parts;
use crate::storage::{DropKind, reserve};
use crate::sweep::Clock;

impl<C: 'static> Engine<C> {
    /// Turns the timing of stages for [`Report::time_in`](crate::Report::time_in) on or off. It is off at first, and a sweep
    /// without a time budget then reads no clock.
    pub fn set_profiling(&mut self, on: bool) {
        self.profiling = on;
    }

    /// Supplies the time for [`Budget::time`](crate::Budget::time) and for profiling, in place of
    /// the standard library's clock: on the web, where that has none, and in tests.
    ///
    /// `now` may count from any point. It has nothing to do with [simulated time](Self::advance_time).
    /// If it panics, the budget counts as spent and the sweep reports the panic.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # fn seconds_since_start() -> f64 { 0.0 }
    /// let mut engine = ebbtide::Engine::new();
    /// engine.set_clock(|| Duration::from_secs_f64(seconds_since_start()));
    /// ```
    pub fn set_clock(&mut self, now: impl Fn() -> Duration + Send + Sync + 'static) {
        self.clock = Clock::Given(Arc::new(now));
    }

    /// Chooses whether a panic in a component's `Drop`, as a sweep despawns its entity, aborts the
    /// process. At first it does not: it is caught and reported.
    ///
    /// Panics in callbacks and commands are caught either way. The choice makes no difference to speed.
    pub fn set_abort_on_drop_panic(&mut self, on: bool) {
        self.scheduler.set_abort_on_drop_panic(on);
    }

    /// Tells the engine that the component `T` has nothing to drop. This changes only speed: an entity
    /// is despawned soonest if all its components are known to be plain. O(1).
    ///
    /// The engine learns this from each tuple it spawns that has nothing to drop. With the feature
    /// `hecs-internals`, an optimised build mostly recognises other plain types too.
    ///
    /// A type that does have something to drop is refused when the program is built:
    ///
    /// ```compile_fail,E0080
    /// ebbtide::Engine::new().declare_plain::<String>();
    /// ```
    pub fn declare_plain<T: Component>(&mut self) {
        const { assert!(!std::mem::needs_drop::<T>(), "a plain component has nothing to drop") };
        self.declare::<T>();
    }

    /// Like [`declare_plain`](Self::declare_plain), for generic code: it does nothing if `T` has something to drop.
    pub fn declare<T: Component>(&mut self) {
        if !std::mem::needs_drop::<T>() {
            self.scheduler.despawner().declare::<T>(DropKind::Trivial);
        }
    }

    /// Like [`World::reserve`], for `additional` destroyables with the components `B`: it makes room in
    /// the world and in the engine. At most linear in the number that there are.
    ///
    /// Storage otherwise grows by doubling, and the spawn or [transfer](Self::transfer) that sets that
    /// off copies all of it in one frame. Reserve once, for the most that will be there together. The
    /// tables that all archetypes share are not reserved twice, so with several kinds of entity, give
    /// the commonest `B` the total and the others their own numbers.
    ///
    /// # Panics
    ///
    /// If `B` holds a type twice.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// struct Tile(u16);
    ///
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// engine.reserve::<(Tile,)>(&mut world, 500_000);
    /// ```
    pub fn reserve<B: Bundle>(&mut self, world: &mut World, additional: u32) {
        reserve::<B, Parts>(world, additional);
        self.registry.forest.reserve(additional as usize);
    }

    /// Frees spare capacity. The engine otherwise keeps what its largest sweep needed, so that later
    /// ones don't allocate.
    pub fn shrink_to_fit(&mut self) {
        self.registry.shrink_to_fit();
        self.scheduler.shrink_to_fit();
    }
}
