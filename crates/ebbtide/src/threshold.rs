//! Sizes at which the engine changes its method.

/// `size`, or `tiny` under the fuzzer, whose worlds would otherwise be too small to get there.
pub(crate) const fn threshold(size: usize, tiny: usize) -> usize {
    if cfg!(fuzzing) { tiny } else { size }
}
