//! Puts the records of a scan together as a forest.
//!
//! A long scan reads parents and siblings at different times, so they need not agree. An entity that no root leads to
//! is left out of the forest until the next scan, and a list of siblings may come in pieces.

/// In place of an index.
pub(super) const NONE: u32 = u32::MAX;

/// Entities are known by their index in the scan. One more, the last, is the parent of the roots.
pub(super) struct Shape {
    /// `NONE` for one whose parent the scan has missed.
    pub(super) parents: Vec<u32>,
    /// Its place among its siblings.
    pub(super) ranks: Vec<u32>,
    /// Those that a root leads to, parents first.
    pub(super) order: Vec<u32>,
    /// With itself. 0 for one that is not in `order`.
    pub(super) sizes: Vec<u32>,
    children: Vec<u32>,
    /// Where the children of each begin.
    starts: Vec<u32>,
}

impl Shape {
    /// Pieces keep the order that `earlier_rank` gives their first entities, so that a list does not jump about. Each
    /// root is a piece.
    pub(super) fn new(parents: Vec<u32>, nexts: &[u32], earlier_rank: impl Fn(u32) -> u32) -> Self {
        let top = parents.len();
        let mut starts = vec![0; top + 2];
        parents.iter().filter(|&&it| it != NONE).for_each(|&it| starts[it as usize + 1] += 1);
        (1..starts.len()).for_each(|it| starts[it] += starts[it - 1]);

        let next_of = |index: u32| {
            let next = nexts[index as usize];
            (parents.get(next as usize) == Some(&parents[index as usize])).then_some(next)
        };
        let all = || (0..top as u32).filter(|&it| parents[it as usize] != NONE);
        let mut is_followed = vec![false; top];
        all().filter_map(next_of).for_each(|it| is_followed[it as usize] = true);
        let mut firsts = Vec::from_iter(all().filter(|&it| !is_followed[it as usize]));
        firsts.sort_by_cached_key(|&it| earlier_rank(it));

        let (mut children, mut ranks) = (vec![NONE; starts[top + 1] as usize], vec![NONE; top]);
        let mut counts = vec![0; top + 1];
        // Siblings that seem to follow each other in a circle have no first.
        for first in firsts.into_iter().chain(all()) {
            let (parent, mut next) = (parents[first as usize] as usize, Some(first));
            while let Some(child) = next.filter(|&it| ranks[it as usize] == NONE) {
                children[(starts[parent] + counts[parent]) as usize] = child;
                ranks[child as usize] = counts[parent];
                counts[parent] += 1;
                next = next_of(child);
            }
        }
        let sizes = vec![0; top + 1];
        let mut shape = Self { parents, ranks, order: Vec::new(), sizes, children, starts };
        shape.measure();
        shape
    }

    fn measure(&mut self) {
        let (mut order, mut visited) = (self.children(self.top()).to_vec(), 0);
        while let Some(&parent) = order.get(visited) {
            order.extend(self.children(parent));
            visited += 1;
        }
        for &index in order.iter().rev() {
            self.sizes[index as usize] += 1;
            self.sizes[self.parents[index as usize] as usize] += self.sizes[index as usize];
        }
        self.order = order;
    }

    /// The parent of the roots.
    pub(super) fn top(&self) -> u32 {
        self.parents.len() as u32
    }

    pub(super) fn children(&self, parent: u32) -> &[u32] {
        let [start, end] = [parent, parent + 1].map(|it| self.starts[it as usize] as usize);
        &self.children[start..end]
    }

    pub(super) fn is_in_forest(&self, index: u32) -> bool {
        self.sizes[index as usize] > 0
    }

    /// `index`, which is in the forest, and its ancestors.
    pub(super) fn path(&self, index: u32) -> impl Iterator<Item = u32> {
        let parent = |&it: &u32| Some(self.parents[it as usize]).filter(|&it| it != self.top());
        std::iter::successors(Some(index), parent)
    }
}

#[cfg(test)]
mod tests {
    use super::{NONE, Shape};

    #[test]
    fn parents_that_disagree_are_left_out() {
        // A root, its child, two that are each other's parent, one below those, and one whose parent is missing.
        let shape = Shape::new(vec![6, 0, 3, 2, 3, NONE], &[NONE; 6], |it| it);
        assert_eq!((shape.order, shape.sizes), (vec![0, 1], vec![2, 1, 0, 0, 0, 0, 2]));
    }

    #[test]
    fn siblings_that_disagree_are_each_listed_once_and_keep_their_earlier_order() {
        // 1 and 2 follow each other, 3 and 4 both come before 5, and 6 comes before its own parent.
        let nexts = [NONE, 2, 1, 5, 5, NONE, 0];
        let shape = Shape::new(vec![7, 0, 0, 0, 0, 0, 0], &nexts, |it| 10 - it);
        assert_eq!(shape.children(0), [6, 4, 5, 3, 1, 2]);
    }
}
