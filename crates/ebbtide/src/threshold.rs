//! Sizes at which the engine changes its method.

/// `size`, or `tiny` under the fuzzers and `cargo xtask paths`, whose worlds would otherwise be too
/// small to get there.
pub(crate) const fn threshold(size: usize, tiny: usize) -> usize {
    if cfg!(any(fuzzing, ebbtide_paths)) { tiny } else { size }
}
