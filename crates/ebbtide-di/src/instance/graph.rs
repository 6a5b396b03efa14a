//! A directed graph on the numbers from 0, and the searches that the order of disposal needs. None recurses.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(super) struct Graph {
    /// Where the targets of each vertex begin, and where the last end.
    starts: Vec<usize>,
    targets: Vec<usize>,
}

impl Graph {
    pub(super) fn new(len: usize, edges: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; len + 1];
        edges.clone().for_each(|(from, _)| starts[from] += 1);
        (1..=len).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut targets = vec![0; starts[len]];
        for (from, to) in edges {
            starts[from] -= 1;
            targets[starts[from]] = to;
        }
        Self { starts, targets }
    }

    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    fn targets(&self, vertex: usize) -> &[usize] {
        &self.targets[self.starts[vertex]..self.starts[vertex + 1]]
    }

    pub(super) fn reversed(&self) -> Self {
        let into = |from| self.targets(from).iter().map(move |&to| (to, from));
        Self::new(self.len(), (0..self.len()).flat_map(into))
    }

    /// Gives each vertex the label of the first of `sources` that leads to it.
    pub(super) fn spread<T: Copy>(
        &self,
        sources: impl IntoIterator<Item = (usize, T)>,
    ) -> Vec<Option<T>> {
        let (mut labels, mut open) = (vec![None; self.len()], Vec::new());
        for (source, label) in sources {
            open.push(source);
            while let Some(vertex) = open.pop() {
                if labels[vertex].is_none() {
                    labels[vertex] = Some(label);
                    open.extend(self.targets(vertex));
                }
            }
        }
        labels
    }

    /// Labels that are equal for two vertices if each leads to the other. It is Kosaraju's method.
    pub(super) fn cycles(&self) -> Vec<Option<usize>> {
        let (mut finished, mut is_seen) = (Vec::new(), vec![false; self.len()]);
        let mut open: Vec<_> = (0..self.len()).map(|vertex| (vertex, false)).collect();
        while let Some((vertex, is_finished)) = open.pop() {
            if is_finished {
                finished.push(vertex);
            } else if !std::mem::replace(&mut is_seen[vertex], true) {
                open.push((vertex, true));
                open.extend(self.targets(vertex).iter().map(|&target| (target, false)));
            }
        }
        self.reversed().spread(finished.into_iter().rev().map(|vertex| (vertex, vertex)))
    }

    /// The vertices of a graph with no cycle, each before its targets. Where there is a choice, the least `key`
    /// goes first, and then the least vertex.
    pub(super) fn sorted(&self, key: impl Fn(usize) -> usize) -> Vec<usize> {
        let mut ahead = vec![0_usize; self.len()];
        self.targets.iter().for_each(|&target| ahead[target] += 1);
        let entry = |vertex| Reverse((key(vertex), vertex));
        let mut ready: BinaryHeap<_> =
            (0..self.len()).filter(|&it| ahead[it] == 0).map(entry).collect();
        let mut order = Vec::with_capacity(self.len());
        while let Some(Reverse((_, vertex))) = ready.pop() {
            order.push(vertex);
            for &target in self.targets(vertex) {
                ahead[target] -= 1;
                ready.extend((ahead[target] == 0).then(|| entry(target)));
            }
        }
        order
    }
}
