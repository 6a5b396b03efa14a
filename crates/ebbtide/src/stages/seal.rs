//! Marking on behalf of another teardown, whose own walk lists the nodes when it gets to them.
//!
//! `destroy` promises that all of its subtree is destroying when it returns, even the parts that a
//! budget was going to mark later.

use hecs::World;

use crate::components::Lifecycle;
use crate::forest::{Bookmark, Flags, NONE};
use crate::hierarchy::{Census, row_of, unlink};

/// Marks the living `index` without listing it. One that is queued for the background becomes the
/// root of that teardown.
#[inline]
pub(super) fn mark_unlisted(world: &mut World, census: &mut Census, index: u32) {
    let row = row_of(world, &census.forest, index);
    if let Some(life) = row.and_then(|row| row.into_mut::<Lifecycle>()) {
        life.0 = census.forest.salt.marked(census.forest[index].entity);
    }
    let node = &mut census.forest[index];
    node.mark(NONE);
    if node.first != NONE {
        node.flags.insert(Flags::OPEN);
    }
    if node.flags.has(Flags::BACKGROUND) {
        node.flags.insert(Flags::ROOT);
    }
    if node.flags.has(Flags::TRIGGERS) {
        census.triggers.disarm(index);
    }
}

/// Marks all that is still alive below the marked `top`.
pub(crate) fn seal(world: &mut World, census: &mut Census, top: u32) {
    let mut at = Bookmark { parent: top, after: NONE };
    while census.forest[top].flags.has(Flags::OPEN) {
        let child = census.forest.child_at(at);
        if child == NONE {
            let done = &mut census.forest[at.parent];
            done.flags.remove(Flags::OPEN);
            at = Bookmark { parent: done.parent, after: at.parent };
            continue;
        }
        if !census.forest[child].is_marked() {
            if [at.parent, child].iter().any(|&node| row_of(world, &census.forest, node).is_none())
            {
                unlink(world, &mut census.forest, child);
                continue;
            }
            mark_unlisted(world, census, child);
        }
        at.after = child;
        if census.forest[child].flags.has(Flags::OPEN) {
            at = Bookmark { parent: child, after: NONE };
        }
    }
}
