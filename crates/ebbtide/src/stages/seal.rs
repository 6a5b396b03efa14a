//! Marking on behalf of another teardown, whose own walk lists the nodes when it gets to them.
//!
//! `destroy` promises that all of its subtree is destroying when it returns, even the parts that a
//! budget was going to mark later.

use std::iter;

use hecs::World;

use crate::callbacks::{Cause, Origin};
use crate::components::Lifecycle;
use crate::forest::{Bookmark, Flags, NONE};
use crate::hierarchy::{Census, row_of, unlink};
use crate::roster::{Priority, Roster, State};

/// Marks the living `index` as a part of `teardown`, without listing it.
#[inline]
pub(super) fn mark_unlisted(world: &mut World, census: &mut Census, index: u32, teardown: u32) {
    let row = row_of(world, &census.forest, index);
    if let Some(life) = row.and_then(|row| row.into_mut::<Lifecycle>()) {
        life.0 = census.forest.salt.marked(census.forest[index].entity);
    }
    let node = &mut census.forest[index];
    node.mark_unlisted(teardown);
    if node.first != NONE {
        node.flags.insert(Flags::OPEN);
    }
    if node.flags.has(Flags::TRIGGERS) {
        census.triggers.disarm(index);
    }
}

/// Marks the living child of a marked node. One that is queued for the background becomes the root of
/// that teardown.
pub(super) fn mark_child(world: &mut World, census: &mut Census, roster: &mut Roster, index: u32) {
    let node = &census.forest[index];
    let above = roster.teardown_of(&census.forest[node.parent]);
    let (records, mut teardown) = (&mut roster.teardowns.records, above);
    if node.flags.has(Flags::BACKGROUND) {
        let origin = Origin { root: node.entity, cause: Cause::Requested };
        teardown = records.add(index, origin, Priority::Background, State::Queued);
        if records.is_enclosed(above) {
            records.enclose(teardown);
        }
        census.forest[index].flags.insert(Flags::ROOT);
    }
    mark_unlisted(world, census, index, teardown);
}

/// Marks `node` and those above it, up to one that is marked.
pub(super) fn mark_path(world: &mut World, census: &mut Census, roster: &mut Roster, node: u32) {
    let above = iter::successors(Some(node), |&it| Some(census.forest[it].parent));
    let path: Vec<_> = above.take_while(|&it| !census.forest[it].is_marked()).collect();
    path.into_iter().rev().for_each(|index| mark_child(world, census, roster, index));
}

/// Marks all that is still alive below the marked `top`.
pub(crate) fn seal(world: &mut World, census: &mut Census, roster: &mut Roster, top: u32) {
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
            mark_child(world, census, roster, child);
        }
        at.after = child;
        if census.forest[child].flags.has(Flags::OPEN) {
            at = Bookmark { parent: child, after: NONE };
        }
    }
}
