//! A number for each position in a short list, where neighbours mostly have the same.

pub(crate) struct Stretches {
    values: Vec<u32>,
    /// For 64 positions each: a bit for those where a stretch starts, and how many have started before them.
    words: Vec<(u64, usize)>,
}

impl Stretches {
    /// For a list of `len` positions.
    pub(crate) fn new(len: u32) -> Self {
        Self { values: Vec::new(), words: Vec::with_capacity(len.div_ceil(64) as usize) }
    }

    /// Gives `value` to the positions from `start` on. That is 0 at first, and higher each time.
    #[inline(always)]
    pub(crate) fn set_from(&mut self, start: u32, value: u32) {
        if self.values.last() != Some(&value) {
            let word = start as usize / 64;
            while self.words.len() <= word {
                self.words.push((0, self.values.len()));
            }
            self.words[word].0 |= 1 << (start % 64);
            self.values.push(value);
        }
    }

    /// O(1).
    #[inline]
    pub(crate) fn get(&self, position: u32) -> u32 {
        let started = match self.words.get(position as usize / 64) {
            Some(&(starts, before)) if self.values.len() > 1 => {
                before + (starts << (63 - position % 64)).count_ones() as usize
            }
            _ => self.values.len(),
        };
        self.values[started - 1]
    }

    /// One for each stretch, in order.
    #[inline]
    pub(crate) fn values(&self) -> &[u32] {
        &self.values
    }

    pub(crate) fn clear(&mut self) {
        self.values.clear();
        self.words.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::Stretches;

    #[test]
    fn agrees_with_a_plain_list_within_words_and_across_empty_ones() {
        let mut stretches = Stretches::new(600);
        for lengths in [[1, 62, 1, 1, 200, 64], [64, 64, 1, 130, 7, 300]] {
            stretches.clear();
            let mut plain = Vec::new();
            for (len, value) in lengths.into_iter().zip([5, 9, 9, 5, 0, 7]) {
                stretches.set_from(plain.len() as u32, value);
                plain.resize(plain.len() + len, value);
                assert!(
                    (0..plain.len() as u32).map(|it| stretches.get(it)).eq(plain.iter().copied())
                );
            }
            assert_eq!(stretches.values(), [5, 9, 5, 0, 7]);
        }
    }
}
