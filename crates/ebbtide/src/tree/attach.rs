//! Giving and taking parents, in the forest and in the components that show them.

use std::iter;

use hecs::{Entity, World};

use super::forest::{DepthFirst, Flags, Forest, NONE};
use super::hierarchy::Hierarchy;
use super::identity::row_of;
use super::parent_children::{Children, Parent};
use crate::error::Error;

/// Where a child goes among its new siblings.
#[derive(Clone, Copy)]
pub(crate) enum Placement {
    Last,
    Dependency,
    Before(u32),
}

/// Refuses to put `child` below itself. Returns a node that has to be parted from its ghost of a parent first.
pub(crate) fn check_cycle(
    world: &mut World,
    forest: &Forest,
    parent: u32,
    child: u32,
) -> Result<Option<u32>, Error> {
    if !is_within(forest, parent, child) {
        return Ok(None);
    }
    let cycle = Error::Cycle { parent: forest[parent].entity, child: forest[child].entity };
    orphan_between(world, forest, parent, child).map(Some).ok_or(cycle)
}

/// Moves the living `child` under the living `parent`, which is not below it.
pub(crate) fn attach(
    world: &mut World,
    forest: &mut Forest,
    parent: u32,
    child: u32,
    placement: Placement,
) {
    count_children(world, forest, forest[child].parent, -1);
    forest.unlink(child);
    match placement {
        Placement::Last => forest.link(parent, child, false),
        Placement::Dependency => forest.link(parent, child, true),
        Placement::Before(sibling) => forest.link_before(sibling, child),
    }
    count_children(world, forest, parent, 1);
    show_parent(world, forest, child);
}

/// Makes `child` a root.
pub(crate) fn detach(world: &mut World, forest: &mut Forest, child: u32) {
    count_children(world, forest, forest[child].parent, -1);
    forest.unlink(child);
    show_parent(world, forest, child);
}

/// Sorts the ordinary children of the living `parent`. A panic in `key` changes nothing.
pub(crate) fn sort_children<K: Ord>(
    world: &mut World,
    forest: &mut Forest,
    parent: u32,
    mut key: impl FnMut(&World, Entity) -> K,
) {
    let all = Hierarchy { world, forest }.child_nodes(parent);
    let mut children: Vec<_> =
        all.take_while(|&it| !forest[it].flags.has(Flags::DEPENDENCY)).collect();
    // Ghosts have no key, and go first.
    children.sort_by_cached_key(|&child| {
        row_of(world, forest, child).is_some().then(|| key(world, forest[child].entity))
    });
    for child in children {
        forest.unlink(child);
        forest.link(parent, child, false);
    }
}

/// Changes the `Children` of `parent`, which may be `NONE` or vacant.
#[inline]
pub(crate) fn count_children(world: &mut World, forest: &Forest, parent: u32, change: i32) {
    let row = forest.get(parent).and_then(|_| row_of(world, forest, parent));
    if let Some(children) = row.and_then(|row| row.into_mut::<Children>()) {
        children.0 = children.0.saturating_add_signed(change);
    }
}

fn show_parent(world: &mut World, forest: &Forest, child: u32) {
    if let Some(shown) = row_of(world, forest, child).and_then(|row| row.into_mut::<Parent>()) {
        shown.0 = forest.get(forest[child].parent).map(|parent| parent.entity);
    }
}

/// `start` and the nodes above it, ghosts included.
fn climb(forest: &Forest, start: u32) -> impl Iterator<Item = u32> + '_ {
    iter::successors(Some(start), |&index| Some(forest[index].parent).filter(|&up| up != NONE))
}

/// Whether `node` is `top` or below it, in O(min(depth of `node`, size of `top`)).
fn is_within(forest: &Forest, node: u32, top: u32) -> bool {
    // A traversal of `top` takes more steps than any climb up to it, so its end can end the search.
    let mut traversal = DepthFirst::new(top);
    for index in climb(forest, node) {
        if index == top || traversal.is_done() {
            return index == top;
        }
        traversal.step(forest, |_| false);
    }
    false
}

/// A node on the way up from `node` to `top` whose parent is a ghost, so that the cycle is not real.
fn orphan_between(world: &mut World, forest: &Forest, node: u32, top: u32) -> Option<u32> {
    climb(forest, node).take_while(|&index| index != top).find(|&index| {
        let (node, parent) = (&forest[index], forest[index].parent);
        // The inside of a teardown has to stay reachable from its root.
        let can_cut = !node.is_marked() || node.flags.has(Flags::ROOT);
        can_cut && row_of(world, forest, parent).is_none()
    })
}
