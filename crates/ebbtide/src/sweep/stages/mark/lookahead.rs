//! Loads the nodes and entities that a budgeted walk over scattered storage is about to mark.
//!
//! The walk learns of each node from the one before, so it would wait for each cache miss in turn.
//! This follows the next few branches side by side. It changes nothing.

use std::iter;

use crate::fast_path::reached;
use crate::storage::{Column, RowCursor, prefetch};
use crate::threshold::threshold;
use crate::tree::{Forest, Lifecycle, NONE};

/// How many branches it follows at once, and how many nodes it loads in all.
const WIDTH: usize = 24;
const REACH: usize = 384;
/// How many steps the walk can take before it has to look ahead again.
pub(super) const LEAD: usize = threshold(256, 3);

/// Starts at `first`, and stays inside the subtree of `root`.
#[inline(never)]
pub(super) fn look_ahead(
    forest: &Forest,
    rows: &mut RowCursor<'_, Column<Lifecycle>>,
    root: u32,
    first: u32,
) {
    reached("the lookahead of marking");
    // A cursor can load locations only once it has found one.
    rows.get(forest[first].entity);
    // The branches that are still to follow, the earliest in depth-first order on top.
    let (mut stack, mut height) = ([NONE; REACH + 4 * WIDTH], 0);
    let above = iter::successors(Some(first), |&it| forest.peek(it).map(|it| it.parent)).skip(1);
    for ancestor in above.take_while(|&it| it != root && it != NONE).take(WIDTH) {
        stack[height] = forest[ancestor].next;
        height += usize::from(stack[height] != NONE);
    }
    stack[..height].reverse();
    stack[height] = first;
    height += 1;

    let (mut found, mut count) = ([NONE; REACH + WIDTH], 0);
    while height > 0 && count < REACH {
        let width = height.min(WIDTH);
        height -= width;
        found[count..][..width].copy_from_slice(&stack[height..][..width]);
        for &index in &found[count..][..width] {
            let node = &forest[index];
            rows.prefetch_location(node.entity);
            for link in [node.next, node.first] {
                forest.peek(link).inspect(|it| prefetch(*it));
                stack[height] = link;
                height += usize::from(link != NONE);
            }
        }
        count += width;
    }
    found[..count].iter().for_each(|&index| rows.prefetch::<false>(forest[index].entity));
}
