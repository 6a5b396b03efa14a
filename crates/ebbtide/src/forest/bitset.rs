//! A set of indices whose lowest and highest are quick to find, however sparse it is.

const LEVELS: usize = 3;

#[derive(Default)]
pub(super) struct BitSet {
    /// The members, then for each level a bit for every word below that is not zero.
    levels: [Vec<u64>; LEVELS],
}

impl BitSet {
    #[inline(always)]
    pub(super) fn insert(&mut self, index: u32) {
        match self.levels[0].get_mut(index as usize / 64) {
            Some(word) if *word != 0 => *word |= 1 << (index % 64),
            _ => self.insert_word(index / 64, 1 << (index % 64)),
        }
    }

    /// Inserts `word * 64 + n` for each bit `n` of `bits`.
    #[inline(never)]
    pub(super) fn insert_word(&mut self, word: u32, mut bits: u64) {
        if bits == 0 {
            return;
        }
        let mut word = word as usize;
        for level in &mut self.levels {
            if word >= level.len() {
                level.resize(word + 1, 0);
            }
            level[word] |= bits;
            (word, bits) = (word / 64, 1 << (word % 64));
        }
    }

    /// `index` has to be a member.
    #[inline]
    pub(super) fn remove(&mut self, index: u32) {
        self.remove_word(index as usize / 64, 1 << (index % 64));
    }

    #[inline]
    fn remove_word(&mut self, mut word: usize, mut bits: u64) {
        for level in &mut self.levels {
            level[word] &= !bits;
            if level[word] != 0 {
                break;
            }
            (word, bits) = (word / 64, 1 << (word % 64));
        }
    }

    /// The lowest member that is at least `from`.
    #[inline]
    pub(super) fn lowest_from(&self, from: u32) -> Option<u32> {
        let [members, middle, top] = &self.levels;
        let in_word = |level: &[u64], from: usize| {
            let bits = level.get(from / 64)? >> (from % 64);
            (bits != 0).then(|| from + bits.trailing_zeros() as usize)
        };
        let from = from as usize;
        let index = in_word(members, from).or_else(|| {
            let word = in_word(middle, from / 64 + 1).or_else(|| {
                let start = (from / 64 + 1) / 64 + 1;
                let later = (start / 64 + 1..top.len()).map(|word| word * 64);
                let group = [start].into_iter().chain(later).find_map(|from| in_word(top, from))?;
                in_word(middle, group * 64)
            })?;
            in_word(members, word * 64)
        });
        index.map(|index| index as u32)
    }

    /// Removes the highest word that has members, and returns it in the form of `insert_word`.
    #[inline]
    pub(super) fn take_highest_word(&mut self) -> Option<(u32, u64)> {
        let [members, middle, top] = &self.levels;
        let down = |word: usize, level: &[u64]| word * 64 + level[word].ilog2() as usize;
        let word = down(down(top.iter().rposition(|&word| word != 0)?, top), middle);
        let bits = members[word];
        self.remove_word(word, bits);
        Some((word as u32, bits))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::BitSet;

    fn pop_highest(set: &mut BitSet) -> Option<u32> {
        let (word, bits) = set.take_highest_word()?;
        set.insert_word(word, bits ^ 1 << bits.ilog2());
        Some(word * 64 + bits.ilog2())
    }

    #[test]
    fn agrees_with_an_ordered_set_across_all_levels() {
        let (mut set, mut model) = (BitSet::default(), BTreeSet::new());
        for step in 0..20_000_u32 {
            let index = step.wrapping_mul(2_654_435_761) >> (11 + step % 16);
            set.insert(index);
            model.insert(index);
            if step % 3 == 0 {
                assert_eq!(pop_highest(&mut set), model.pop_last());
            }
            let from = index >> (step % 3);
            assert_eq!(set.lowest_from(from + 1), model.range(from + 1..).next().copied());
        }
        while let Some(lowest) = model.pop_first() {
            assert_eq!(set.lowest_from(0), Some(lowest));
            set.remove(lowest);
        }
        assert_eq!((pop_highest(&mut set), set.lowest_from(0)), (None, None));
    }
}
