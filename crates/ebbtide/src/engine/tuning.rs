//! Settings for speed and memory.

use hecs::Component;

use super::{Engine, Schedule};

impl<C: 'static> Engine<C> {
    /// Turns the timing of stages for [`Report::time_in`](crate::Report::time_in) on or off. It is off at first, and a sweep
    /// without a time budget then reads no clock.
    pub fn set_profiling(&mut self, on: bool) {
        self.profiling = on;
    }

    /// Chooses whether a panic in a component's `Drop` aborts the process. At first it does not: it
    /// is caught and reported.
    ///
    /// To survive such a panic, the engine drops an entity's components one at a time unless all of
    /// them are [known to be plain](Self::declare_plain), and that makes reclaiming it several times
    /// slower. Turn this on if your `Drop`s don't panic. A build with `panic = "abort"` is as fast
    /// without it. Panics in callbacks are caught either way.
    pub fn set_abort_on_drop_panic(&mut self, on: bool) {
        self.despawner.aborts = on;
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
        self.despawner.declare_plain::<T>();
    }

    /// Frees spare capacity. The engine otherwise keeps what its largest sweep needed, so that later
    /// ones don't allocate.
    pub fn shrink_to_fit(&mut self) {
        self.trim_if_idle();
        self.census.forest.shrink_to_fit();
        for schedule in self.spares.iter_mut().chain([&mut self.schedule]) {
            schedule.commands.0.shrink_to_fit();
            schedule.follow_ups.0.shrink_to_fit();
            schedule.marker.shrink_to_fit();
            schedule.round.batch.shrink_to_fit();
        }
    }

    /// Unfinished work may hold the indices of vacant nodes.
    pub(super) fn trim_if_idle(&mut self) {
        let Schedule { marker, round, .. } = &*self.schedule;
        if self.schedules_aside == 0 && marker.pending.is_empty() && !round.is_active() {
            self.census.forest.trim();
        }
    }
}
