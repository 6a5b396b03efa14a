//! Whether nodes lie far apart in memory, and loading them early. Only speed depends on it.

use crate::collections::{BitSet, ones};
use crate::storage::prefetch;
use crate::threshold::threshold;
use crate::tree::Forest;

/// How many nodes away the processor can be trusted to have fetched.
const NEAR: u32 = threshold(64, 0) as u32;

#[inline]
pub(crate) fn is_far(one: u32, other: u32) -> bool {
    one.abs_diff(other) > NEAR
}

/// Goes by the first few.
#[inline]
pub(crate) fn are_scattered(nodes: &[u32]) -> bool {
    let sample = &nodes[..nodes.len().min(17)];
    sample.len() > threshold(4, 1)
        && sample.windows(2).filter(|it| is_far(it[0], it[1])).count() > sample.len() / 2
}

/// For a pass over `ids` that is at the word `now`, and goes up or down by `step`. Starts loading the nodes of a
/// coming word, unless they seem to be in order, and what leads to those of a later one.
#[inline]
pub(crate) fn load_nodes(forest: &Forest, ids: &BitSet, now: u32, step: i32) {
    let [word, later] = [2, 4].map(|steps| now.saturating_add_signed(steps * step));
    forest.nodes_of_ids(later).iter().step_by(16).for_each(|it| prefetch(it));
    let (by_id, bits) = (forest.nodes_of_ids(word), ids.word(word));
    if bits != u64::MAX || is_far(by_id[0], by_id[63]) {
        ones(bits)
            .filter_map(|bit| forest.peek(by_id[bit as usize]))
            .for_each(|node| prefetch(node));
    }
}
