//! Marking on behalf of another teardown, whose own walk lists the nodes when it gets to them.
//!
//! `destroy` promises that all of its subtree is destroying when it returns, even the parts that a
//! budget was going to mark later.

use std::iter;

use hecs::World;

use crate::callbacks::{Cause, Origin};
use crate::lifetime::Registry;
use crate::sweep::stages::scope::Scope;
use crate::sweep::teardowns::{Priority, State};
use crate::tree::{Bookmark, Flags, Lifecycle, NONE, row_of, sort_dependencies};

/// Marks the living `index` as a part of `teardown`, without listing it.
#[inline]
pub(super) fn mark_unlisted(world: &mut World, registry: &mut Registry, index: u32, teardown: u32) {
    sort_dependencies(world, &mut registry.forest, index, &mut registry.unreported);
    let row = row_of(world, &registry.forest, index);
    if let Some(life) = row.and_then(|row| row.into_mut::<Lifecycle>()) {
        life.mark(registry.forest.salt, registry.forest[index].entity);
    }
    let node = &mut registry.forest[index];
    node.mark_unlisted(teardown);
    if node.first != NONE {
        node.flags.insert(Flags::OPEN);
    }
    if node.flags.has(Flags::CANCEL_ON_MARK) {
        registry.cancel_triggers(index);
    }
}

/// Marks the living child of a marked node. One that is queued for the background becomes the root of
/// that teardown.
pub(super) fn mark_child(Scope { world, registry, batches }: &mut Scope<'_>, index: u32) {
    let node = &registry.forest[index];
    let above = batches.teardown_of(&registry.forest[node.parent]);
    let (records, mut teardown) = (&mut batches.teardowns.records, above);
    if node.flags.has(Flags::BACKGROUND) {
        let origin = Origin { root: node.entity, cause: Cause::Requested };
        teardown = records.add(index, origin, Priority::Background, State::Queued);
        if records.is_enclosed(above) {
            records.enclose(teardown);
        }
        registry.forest[index].flags.insert(Flags::ROOT);
    }
    mark_unlisted(world, registry, index, teardown);
}

/// Marks `node` and those above it, up to one that is marked.
pub(crate) fn mark_path(scope: &mut Scope<'_>, node: u32) {
    let forest = &scope.registry.forest;
    let above = iter::successors(Some(node), |&it| Some(forest[it].parent));
    let path: Vec<_> = above.take_while(|&it| !forest[it].is_marked()).collect();
    path.into_iter().rev().for_each(|index| mark_child(scope, index));
}

/// Marks all that is still alive below the marked `top`.
pub(crate) fn mark_remaining(Scope { world, registry, batches }: &mut Scope<'_>, top: u32) {
    let mut at = Bookmark { parent: top, after: NONE };
    while registry.forest[top].flags.has(Flags::OPEN) {
        let child = registry.forest.child_at(at);
        if child == NONE {
            let done = &mut registry.forest[at.parent];
            done.flags.remove(Flags::OPEN);
            at = Bookmark { parent: done.parent, after: at.parent };
            continue;
        }
        if !registry.forest[child].is_marked() {
            if [at.parent, child]
                .iter()
                .any(|&node| row_of(world, &registry.forest, node).is_none())
            {
                registry.cut_off(world, child);
                continue;
            }
            mark_child(&mut Scope { world, registry, batches }, child);
        }
        at.after = child;
        if registry.forest[child].flags.has(Flags::OPEN) {
            at = Bookmark { parent: child, after: NONE };
        }
    }
}
