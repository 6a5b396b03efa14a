//! Spawning one entity from two bundles.

use hecs::{Component, DynamicBundle, Entity, World};

use super::joined::Joined;

impl<U: DynamicBundle, A: Component, B: Component, C: Component, D: Component>
    Joined<U, (A, B, C, D)>
{
    #[inline(always)]
    pub(crate) fn spawn(self, world: &mut World) -> Entity {
        #[cfg(feature = "hecs-internals")]
        return super::internals::spawn_directly(world, self);
        #[cfg(not(feature = "hecs-internals"))]
        world.spawn(self)
    }
}
