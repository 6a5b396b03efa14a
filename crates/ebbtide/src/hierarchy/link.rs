//! Making and breaking links, in the forest and in the components that show them.

use std::iter;

use hecs::World;

use crate::components::{Children, Parent};
use crate::error::Error;
use crate::forest::{Direction, Flags, Forest, NONE, Tour};

/// Moves the living `child` under the living `parent`.
pub(crate) fn link(
    world: &mut World,
    forest: &mut Forest,
    parent: u32,
    child: u32,
    is_dependency: bool,
) -> Result<(), Error> {
    let (above, below) = (forest[parent].entity, forest[child].entity);
    if is_within(forest, parent, child) {
        let orphan = orphan_between(world, forest, parent, child);
        forest.unlink(orphan.ok_or(Error::Cycle { parent: above, child: below })?);
    }
    uncount_child(world, forest, child);
    forest.unlink(child);
    forest.link(parent, child, is_dependency);
    if let Ok(children) = world.query_one_mut::<&mut Children>(above) {
        children.0 += 1;
    }
    if let Ok(up) = world.query_one_mut::<&mut Parent>(below) {
        up.0 = Some(above);
    }
    Ok(())
}

/// Makes `child` a root.
pub(crate) fn unlink(world: &mut World, forest: &mut Forest, child: u32) {
    uncount_child(world, forest, child);
    forest.unlink(child);
    if let Ok(up) = world.query_one_mut::<&mut Parent>(forest[child].entity) {
        up.0 = None;
    }
}

/// Takes `child` off its parent's `Children`.
pub(super) fn uncount_child(world: &mut World, forest: &Forest, child: u32) {
    let parent = forest[child].parent;
    if parent == NONE {
        return;
    }
    if let Ok(children) = world.query_one_mut::<&mut Children>(forest[parent].entity) {
        children.0 = children.0.saturating_sub(1);
    }
}

/// `start` and the nodes above it, ghosts included.
fn climb(forest: &Forest, start: u32) -> impl Iterator<Item = u32> + '_ {
    iter::successors(Some(start), |&index| Some(forest[index].parent).filter(|&up| up != NONE))
}

/// Whether `node` is `top` or below it, in O(min(depth of `node`, size of `top`)).
fn is_within(forest: &Forest, node: u32, top: u32) -> bool {
    // A tour of `top` takes more steps than any climb up to it, so its end can end the search.
    let mut tour = Tour::new(top);
    for index in climb(forest, node) {
        if index == top || tour.is_done() {
            return index == top;
        }
        tour.step(forest, Direction::Down, |_| false);
    }
    false
}

/// A node on the way up from `node` to `top` whose parent is a ghost, so that the cycle is not real.
fn orphan_between(world: &World, forest: &Forest, node: u32, top: u32) -> Option<u32> {
    climb(forest, node).take_while(|&index| index != top).find(|&index| {
        let node = &forest[index];
        // The inside of a marked subtree has to stay reachable from its root.
        let can_cut = node.batch.is_none() || node.flags.has(Flags::ROOT);
        can_cut && !world.contains(forest[node.parent].entity)
    })
}
