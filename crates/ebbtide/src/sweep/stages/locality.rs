//! Whether nodes lie far apart in memory. It decides how they are loaded, and nothing else.

use crate::threshold::threshold;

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
