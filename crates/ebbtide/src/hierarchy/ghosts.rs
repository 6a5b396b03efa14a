//! Frees the nodes of entities that other code despawned, which would otherwise pile up.

use hecs::{Entity, World};

use super::census::Census;
use super::link::uncount_child;
use crate::forest::NONE;

/// Looks at every node each time the forest doubles, which is O(1) for each spawn.
#[inline]
pub(crate) fn collect_ghosts_if_due(
    world: &mut World,
    census: &mut Census,
    forget: impl FnMut(Entity),
) {
    if census.forest.len() >= census.next_collection {
        collect(world, census, forget);
    }
}

#[cold]
fn collect(world: &mut World, census: &mut Census, mut forget: impl FnMut(Entity)) {
    let forest = &mut census.forest;
    for index in 0..forest.extent() {
        let node = &forest[index];
        // A marked ghost is its sweep's to free.
        if node.is_vacant() || node.batch.is_some() || world.contains(node.entity) {
            continue;
        }
        forget(node.entity);
        while forest[index].first != NONE {
            forest.unlink(forest[index].first);
        }
        uncount_child(world, forest, index);
        forest.vacate(index);
        census.lost += 1;
    }
    census.next_collection = census.next_collection.max(forest.len().saturating_mul(2));
}
