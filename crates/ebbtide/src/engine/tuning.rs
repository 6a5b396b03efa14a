//! Settings for speed and memory.

use std::sync::Arc;
use std::time::Duration;

use hecs::Component;

use super::Engine;
use crate::account::Clock;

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

    /// Chooses whether a panic in a component's `Drop` aborts the process. At first it does not: it
    /// is caught and reported.
    ///
    /// To survive such a panic, the engine drops an entity's components one at a time unless all of
    /// them are [known to be plain](Self::declare_plain), and that makes reclaiming it several times
    /// slower. Turn this on if your `Drop`s don't panic. A build with `panic = "abort"` is as fast
    /// without it. Panics in callbacks are caught either way.
    pub fn set_abort_on_drop_panic(&mut self, on: bool) {
        self.scheduler.despawner().aborts = on;
    }

    /// Tells the engine that the component `T` has nothing to drop, so that it needs no
    /// [guard against a panic](Self::set_abort_on_drop_panic). This changes only speed. O(1).
    ///
    /// The engine learns this by itself from each tuple it spawns that has nothing to drop. Declare
    /// the components that you insert through the world, or that adopted entities have.
    ///
    /// A type that does have something to drop is refused when the program is built:
    ///
    /// ```compile_fail,E0080
    /// ebbtide::Engine::new().declare_plain::<String>();
    /// ```
    pub fn declare_plain<T: Component>(&mut self) {
        self.scheduler.despawner().declare_plain::<T>();
    }

    /// Frees spare capacity. The engine otherwise keeps what its largest sweep needed, so that later
    /// ones don't allocate.
    pub fn shrink_to_fit(&mut self) {
        self.census.shrink_to_fit();
        self.scheduler.shrink_to_fit();
    }
}
