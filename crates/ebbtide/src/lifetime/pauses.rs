//! Which nodes are paused: those with a pause of their own, and all below them.

use hecs::World;

use super::registry::Registry;
use crate::storage::Row;
use crate::tree::{DepthFirst, Flags, Lifecycle, present_parent, row_of};

impl Registry {
    /// Call when `node` is new, has another parent, or has turned out to be a ghost.
    #[inline]
    pub(crate) fn inherit_pause(&mut self, world: &mut World, node: u32) {
        let forest = &self.forest;
        if forest.is_paused(node) || forest.is_paused(forest[node].parent) {
            self.set_pause(world, node, forest.has_pause(node));
        }
    }

    /// Says whether `top` has a pause of its own, and brings all below it into line. A ghost is never paused by this.
    #[inline(never)]
    pub(crate) fn set_pause(&mut self, world: &mut World, top: u32, has_pause: bool) {
        let forest = &mut self.forest;
        let is_covered = present_parent(world, forest, top).is_some_and(|it| forest.is_paused(it));
        let (mut traversal, mut timed) = (DepthFirst::new(top), Vec::new());
        while !traversal.is_done() {
            let Some(node) = traversal.step(forest, |_| false) else { continue };
            let (has_pause, is_covered) = match node == top {
                true => (has_pause, is_covered),
                false => (forest.has_pause(node), forest.is_paused(forest[node].parent)),
            };
            let life = row_of(world, forest, node).and_then(Row::into_mut::<Lifecycle>);
            let is_paused = life.is_some() && (has_pause || is_covered);
            if is_paused == forest.is_paused(node) {
                traversal.leave(node);
            } else if forest[node].flags.has(Flags::CANCEL_ON_MARK) {
                timed.push(node);
            }
            life.into_iter().for_each(|it| it.0 = it.0.with_pause(is_paused));
            forest.set_paused(node, is_paused, has_pause);
        }
        self.timers.switch(timed, |node| forest.is_paused(node));
    }
}
