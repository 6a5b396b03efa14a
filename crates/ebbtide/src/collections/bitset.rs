//! A set of indices whose lowest and highest are quick to find, however sparse it is.

use std::hint::cold_path;
use std::{iter, mem};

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
            Some(word) if *word != 0 => mem::replace(word, *word | bit) & bit == 0,
            _ => {
                self.insert_word_out_of_line(index / 64, bit);
                true
            }
        }
    }

    /// Inserts `word * 64 + n` for each bit `n` of `bits`.
    #[inline]
    pub(crate) fn insert_word(&mut self, word: u32, bits: u64) {
        if bits == 0 {
            return;
        }
        let word = word as usize;
        if word >= self.levels[0].len() {
            self.set_words(word + 1);
        }
        let [members, middle, top] = &mut self.levels;
        members[word] |= bits;
        middle[word / 64] |= 1 << (word % 64);
        top[word / 4096] |= 1 << (word / 64 % 64);
    }

    /// Keeps the hot loops small.
    #[inline(never)]
    fn insert_word_out_of_line(&mut self, word: u32, bits: u64) {
        self.insert_word(word, bits);
    }

    #[cold]
    fn set_words(&mut self, mut len: usize) {
        for level in &mut self.levels {
            level.resize(len, 0);
            len = len.div_ceil(64);
        }
    }

    #[inline(always)]
    pub(crate) fn contains(&self, index: u32) -> bool {
        self.levels[0].get(index as usize / 64).is_some_and(|word| word >> (index % 64) & 1 == 1)
    }

    /// The members in `word`, in the form of `insert_word`.
    #[inline(always)]
    pub(crate) fn word(&self, word: u32) -> u64 {
        self.levels[0].get(word as usize).copied().unwrap_or(0)
    }

    #[inline]
    pub(crate) fn remove(&mut self, index: u32) {
        if (index as usize / 64) < self.levels[0].len() {
            self.remove_bits(index as usize / 64, 1 << (index % 64));
        }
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
    pub(crate) fn lowest(&self) -> Option<u32> {
        let [members, middle, top] = &self.levels;
        let down = |word: usize, level: &[u64]| word * 64 + level[word].trailing_zeros() as usize;
        Some(down(down(down(top.iter().position(|&word| word != 0)?, top), middle), members) as u32)
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.levels[LEVELS - 1].iter().all(|&word| word == 0)
    }

    /// Removes the highest word that has members, and returns it in the form of `insert_word`.
    #[inline]
    pub(crate) fn take_highest_word(&mut self) -> Option<(u32, u64)> {
        let [_, middle, top] = &self.levels;
        let down = |word: usize, level: &[u64]| word * 64 + level[word].ilog2() as usize;
        let word = down(down(top.iter().rposition(|&word| word != 0)?, top), middle) as u32;
        let bits = self.levels[0][word as usize];
        self.remove_bits(word as usize, bits);
        Some((word, bits))
    }

    /// The first word that has members from `from` on, with those members.
    #[inline(always)]
    pub(crate) fn word_from(&self, from: usize) -> Option<(u32, u64)> {
        match self.levels[0].get(from / 64)? & u64::MAX << (from % 64) {
            0 => self.word_after(from / 64),
            bits => Some(((from / 64) as u32, bits)),
        }
    }

    #[inline(never)]
    fn word_after(&self, word: usize) -> Option<(u32, u64)> {
        let [members, middle, top] = &self.levels;
        let first = |level: &[u64], from: usize| {
            let bits = level.get(from / 64)? & u64::MAX << (from % 64);
            (bits != 0).then(|| from / 64 * 64 + bits.trailing_zeros() as usize)
        };
        let word = first(middle, word + 1).or_else(|| {
            let start = (word + 1) / 64 + 1;
            let later = (start / 64 + 1..top.len()).map(|word| word * 64);
            first(middle, [start].into_iter().chain(later).find_map(|from| first(top, from))? * 64)
        })?;
        Some((word as u32, members[word]))
    }

    /// The words that have members, lowest first.
    pub(crate) fn words(&self) -> impl Iterator<Item = (u32, u64)> {
        iter::successors(self.word_from(0), |&(word, _)| self.word_from((word as usize + 1) * 64))
    }

    /// The members, lowest first.
    pub(crate) fn iter(&self) -> impl Iterator<Item = u32> {
        self.words().flat_map(|(word, bits)| ones(bits).map(move |bit| word * 64 + bit))
    }

    pub(crate) fn clear(&mut self) {
        let [members, middle, top] = &mut self.levels;
        for (high, bits) in top.iter_mut().enumerate() {
            for word in ones(mem::take(bits)).map(|bit| high * 64 + bit as usize) {
                ones(mem::take(&mut middle[word]))
                    .for_each(|bit| members[word * 64 + bit as usize] = 0);
            }
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.set_words(self.levels[0].iter().rposition(|&word| word != 0).map_or(0, |it| it + 1));
        self.levels.iter_mut().for_each(Vec::shrink_to_fit);
    }
}

impl FromIterator<u32> for BitSet {
    fn from_iter<I: IntoIterator<Item = u32>>(indices: I) -> Self {
        let mut set = Self::default();
        indices.into_iter().for_each(|index| _ = set.insert(index));
        set
    }
}

/// The numbers of the bits that are set, lowest first.
#[inline(always)]
pub(crate) fn ones(mut bits: u64) -> impl Iterator<Item = u32> + Clone {
    iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros())?;
        bits &= bits - 1;
        Some(lowest)
    })
}

/// One word of a set, whose members come out highest first.
#[derive(Clone, Copy)]
pub(crate) struct Descending {
    word: u32,
    /// Reversed, because the lowest bit is much quicker to find than the highest.
    reversed: u64,
}

impl Descending {
    /// Takes the form of `BitSet::insert_word`, which `word` and `bits` give back.
    #[inline(always)]
    pub(crate) fn new((word, bits): (u32, u64)) -> Self {
        Self { word, reversed: bits.reverse_bits() }
    }

    #[inline(always)]
    pub(crate) fn word(self) -> u32 {
        self.word
    }

    #[inline(always)]
    pub(crate) fn bits(self) -> u64 {
        self.reversed.reverse_bits()
    }

    /// Removes the highest member, and returns its place in the word.
    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<usize> {
        let place = (self.reversed != 0).then(|| 63 - self.reversed.trailing_zeros() as usize)?;
        self.reversed &= self.reversed - 1;
        Some(place)
    }

    /// For an `index` in this word that is mostly a member already. With a branch, the next `pop` need
    /// not wait for `index` to load.
    #[inline(always)]
    pub(crate) fn insert(&mut self, index: u32) {
        if self.reversed << (index % 64) >> 63 == 0 {
            cold_path();
            self.reversed |= 1 << 63 >> (index % 64);
        }
    }
}

/// Insertions that are gathered in a register for as long as they fall in one word.
#[derive(Default)]
pub(crate) struct Pending {
    word: u32,
    bits: u64,
}

impl Pending {
    #[inline(always)]
    pub(crate) fn insert(&mut self, index: u32, set: &mut BitSet) {
        if index / 64 != self.word {
            cold_path();
            mem::replace(self, Self { word: index / 64, bits: 0 }).flush(set);
        }
        self.bits |= 1 << (index % 64);
    }

    #[inline(always)]
    pub(crate) fn flush(self, set: &mut BitSet) {
        match set.levels[0].get_mut(self.word as usize) {
            _ if self.bits == 0 => {}
            Some(word) if *word != 0 => *word |= self.bits,
            _ => set.insert_word_out_of_line(self.word, self.bits),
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
            let from = index >> (step % 3);
            let found =
                set.word_from(from as usize + 1).map(|(w, bits)| w * 64 + bits.trailing_zeros());
            assert_eq!(found, model.range(from + 1..).next().copied());
            let (word, bits) = set.take_highest_word().unwrap();
            assert_eq!(Some(&(word * 64 + bits.ilog2())), model.last());
            set.insert_word(word, bits);
            if step % 3 == 0 {
                set.remove(model.pop_first().unwrap());
            }
            if step % 1000 == 0 {
                set.shrink_to_fit();
            }
        }
        assert!(set.iter().eq(model));
        set.clear();
        assert!(set.is_empty());
    }
}
