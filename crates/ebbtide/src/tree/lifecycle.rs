//! Alive or destroying, and paused or not.

use std::fmt;

use hecs::Entity;

use super::forest::{Salt, Ticket};

/// Whether a destroyable is alive or marked for teardown, and whether it is paused.
///
/// Add it to a query to skip the dying or the paused, at the cost of one comparison:
///
/// ```
/// use ebbtide::{Engine, Lifecycle, hecs::World};
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// engine.spawn(&mut world, (1_u32,));
/// let doomed = engine.spawn(&mut world, (2_u32,));
/// engine.destroy(&mut world, doomed)?;
///
/// let query = world.query_mut::<(&u32, &Lifecycle)>().into_iter();
/// let living: Vec<_> = query.filter(|(_, life)| life.is_alive()).map(|(n, _)| *n).collect();
/// assert_eq!(living, [1]);
/// # Ok::<(), ebbtide::Error>(())
/// ```
pub struct Lifecycle(pub(crate) Ticket);

impl Lifecycle {
    /// Whether the entity is not marked for teardown.
    #[inline]
    #[must_use]
    pub fn is_alive(&self) -> bool {
        !self.is_destroying()
    }

    /// Whether the entity is marked for teardown.
    #[inline]
    #[must_use]
    pub fn is_destroying(&self) -> bool {
        self.0.is_marked()
    }

    /// Whether the entity or one above it has a [pause](crate::Engine::pause). Being marked does not end that.
    #[inline]
    #[must_use]
    pub fn is_paused(&self) -> bool {
        self.0.is_paused()
    }

    /// Whether the entity is alive and not paused.
    #[inline]
    #[must_use]
    pub fn is_active(&self) -> bool {
        self.is_alive() && !self.is_paused()
    }

    #[inline(always)]
    pub(crate) fn mark(&mut self, salt: Salt, entity: Entity) {
        self.0 = salt.marked(entity).with_pause(self.is_paused());
    }
}

impl fmt::Debug for Lifecycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_alive() { "Alive" } else { "Destroying" })?;
        f.write_str(if self.is_paused() { " (paused)" } else { "" })
    }
}
