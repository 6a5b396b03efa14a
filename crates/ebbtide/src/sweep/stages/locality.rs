//! Whether nodes lie far apart in memory. Only speed depends on it.

use crate::threshold::threshold;

/// How many nodes away the processor can be trusted to have fetched.
const NEAR: u32 = threshold(64, 0) as u32;

/// Goes by the first few.
#[inline]
pub(crate) fn are_scattered(nodes: &[u32]) -> bool {
    let sample = &nodes[..nodes.len().min(17)];
    sample.len() > threshold(4, 1)
        && sample.windows(2).filter(|it| it[0].abs_diff(it[1]) > NEAR).count() > sample.len() / 2
}
