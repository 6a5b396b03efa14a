//! Spawning one entity from two bundles.

use hecs::{Component, DynamicBundle, Entity, World};

use super::guarded::spawn_guarded;
use super::joined::Joined;

/// Panics unless `first` has [static types](super::has_static_types), none of which is in `second`.
#[inline(always)]
pub(crate) fn spawn_joined<A: Component, B: Component, C: Component, D: Component>(
    world: &mut World,
    first: impl DynamicBundle,
    second: (A, B, C, D),
) -> Entity {
    // SAFETY: either way only spawns it.
    unsafe {
        spawn_guarded(world, first, |world, first| {
            #[cfg(feature = "hecs-internals")]
            return super::internals::spawn_directly(world, Joined::new(first, second));
            #[cfg(not(feature = "hecs-internals"))]
            world.spawn(Joined::new(first, second))
        })
    }
}
