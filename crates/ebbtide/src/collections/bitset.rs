//! A set of indices whose lowest is quick to find, however sparse it is.

const LEVELS: usize = 3;

#[derive(Default)]
pub(crate) struct BitSet {
    /// The members, then for each level a bit for every word below that is not zero.
    levels: [Vec<u64>; LEVELS],
}

impl BitSet {
    /// Returns whether `index` is new.
    #[inline(always)]
    pub(crate) fn insert(&mut self, index: u32) -> bool {
        let bit = 1 << (index % 64);
        match self.levels[0].get_mut(index as usize / 64) {
            Some(word) if *word != 0 => std::mem::replace(word, *word | bit) & bit == 0,
            _ => {
                self.start_word(index as usize);
                true
            }
        }
    }

    #[inline(never)]
    fn start_word(&mut self, mut index: usize) {
        for level in &mut self.levels {
            if index / 64 >= level.len() {
                level.resize(index / 64 + 1, 0);
            }
            level[index / 64] |= 1 << (index % 64);
            index /= 64;
        }
    }

    /// `index` has to be a member.
    #[inline]
    pub(crate) fn remove(&mut self, index: u32) {
        self.remove_bits(index as usize / 64, 1 << (index % 64));
    }

    #[inline]
    fn remove_bits(&mut self, mut word: usize, mut bits: u64) {
        for level in &mut self.levels {
            level[word] &= !bits;
            if level[word] != 0 {
                break;
            }
            (word, bits) = (word / 64, 1 << (word % 64));
        }
    }

    #[inline]
    fn lowest_word(&self) -> Option<usize> {
        let [_, middle, top] = &self.levels;
        let down = |word: usize, level: &[u64]| word * 64 + level[word].trailing_zeros() as usize;
        Some(down(down(top.iter().position(|&word| word != 0)?, top), middle))
    }

    #[inline]
    pub(crate) fn lowest(&self) -> Option<u32> {
        self.lowest_word().map(|word| word as u32 * 64 + self.levels[0][word].trailing_zeros())
    }

    /// Empties the set, lowest first.
    #[inline]
    pub(crate) fn drain(&mut self, mut f: impl FnMut(u32)) {
        while let Some(word) = self.lowest_word() {
            let mut bits = self.levels[0][word];
            self.remove_bits(word, bits);
            while bits != 0 {
                f(word as u32 * 64 + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        for level in &mut self.levels {
            while level.pop_if(|word| *word == 0).is_some() {}
            level.shrink_to_fit();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::BitSet;

    #[test]
    fn agrees_with_an_ordered_set_across_all_levels() {
        let (mut set, mut model) = (BitSet::default(), BTreeSet::new());
        for step in 0..20_000_u32 {
            let index = step.wrapping_mul(2_654_435_761) >> (11 + step % 16);
            assert_eq!(set.insert(index), model.insert(index));
            assert_eq!(set.lowest(), model.first().copied());
            if step % 3 == 0 {
                set.remove(model.pop_first().unwrap());
            }
            if step % 1000 == 0 {
                set.shrink_to_fit();
            }
        }
        set.drain(|index| assert_eq!(Some(index), model.pop_first()));
        assert_eq!((set.lowest(), model.len()), (None, 0));
    }
}
