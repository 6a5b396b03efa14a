//! The one order in which resources are made.
//!
//! Entities are taken in turn, parents first, and each one's resources as they were listed. A resource *needs*
//! those listed before it, on its own entity and on each that it refers to, and *waits* until they are there.
//! Since it needs only what was listed earlier, no references can make it wait for ever.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::hash::HashMap;
use crate::schema::Cell;

/// One resource of one entity.
#[derive(Clone, Copy)]
pub(super) struct Item {
    /// The position of its entity.
    pub(super) owner: u32,
    pub(super) cell: Cell,
}

#[derive(Clone, Copy)]
pub(super) struct Turn {
    pub(super) item: u32,
    /// If it has waited: the position of the entity after which it comes.
    pub(super) waited_for: Option<u32>,
}

#[derive(Default)]
pub(super) struct Order {
    /// By owner, and then as listed.
    pub(super) items: Vec<Item>,
    pub(super) turns: Vec<Turn>,
    /// For each item, its place among the turns.
    turn_numbers: Vec<u32>,
    /// The positions that each item refers to, and where those of each end.
    targets: Vec<u32>,
    target_ends: Vec<u32>,
}

impl Order {
    /// `find_targets` appends the positions that a cell refers to.
    pub(super) fn new(items: Vec<Item>, mut find_targets: impl FnMut(Cell, &mut Vec<u32>)) -> Self {
        let mut order = Self { items, ..Self::default() };
        for item in &order.items {
            find_targets(item.cell, &mut order.targets);
            order.target_ends.push(order.targets.len() as u32);
        }
        order.turns = order.find_turns();
        order.turn_numbers = vec![0; order.turns.len()];
        (0..)
            .zip(&order.turns)
            .for_each(|(number, it)| order.turn_numbers[it.item as usize] = number);
        order
    }

    pub(super) fn item(&self, item: u32) -> Item {
        self.items[item as usize]
    }

    pub(super) fn comes_before(&self, one: u32, other: u32) -> bool {
        self.turn_numbers[one as usize] < self.turn_numbers[other as usize]
    }

    pub(super) fn targets(&self, item: u32) -> &[u32] {
        let start = item.checked_sub(1).map_or(0, |it| self.target_ends[it as usize]);
        &self.targets[start as usize..self.target_ends[item as usize] as usize]
    }

    /// The items of `owner` that are listed before `column`.
    pub(super) fn items_before(&self, owner: u32, column: u32) -> Range<u32> {
        let start = self.items.partition_point(|it| it.owner < owner);
        let is_before = |it: &&Item| it.owner == owner && it.cell.column < column;
        start as u32..(start + self.items[start..].iter().take_while(is_before).count()) as u32
    }

    /// What `item` needs on the entities that it refers to.
    pub(super) fn needed_of_targets(&self, item: u32) -> impl Iterator<Item = u32> {
        let column = self.item(item).cell.column;
        self.targets(item).iter().flat_map(move |&target| self.items_before(target, column))
    }

    fn find_turns(&self) -> Vec<Turn> {
        let (mut turns, mut waits) =
            (Vec::with_capacity(self.items.len()), Waits::new(self.items.len()));
        let mut next = 0;
        for of_one_entity in self.items.chunk_by(|one, other| one.owner == other.owner) {
            let (first, end) = (next, next + of_one_entity.len() as u32);
            for item in first..end {
                let own_previous = (item > first).then(|| item - 1);
                if !waits.begin(item, self.needed_of_targets(item).chain(own_previous)) {
                    turns.push(Turn { item, waited_for: None });
                    waits.note_made(item);
                }
            }
            while let Some(Reverse(item)) = waits.ready.pop() {
                turns.push(Turn { item, waited_for: Some(of_one_entity[0].owner) });
                waits.note_made(item);
            }
            next = end;
        }
        debug_assert_eq!(turns.len(), self.items.len());
        turns
    }
}

struct Waits {
    is_made: Vec<bool>,
    /// For each item that waits, how many it still lacks.
    lacking: HashMap<u32, usize>,
    waiters: HashMap<u32, Vec<u32>>,
    /// Lowest first, which puts ancestors first.
    ready: BinaryHeap<Reverse<u32>>,
}

impl Waits {
    fn new(len: usize) -> Self {
        let (lacking, waiters, ready) = Default::default();
        Self { is_made: vec![false; len], lacking, waiters, ready }
    }

    /// Returns whether `item` has to wait.
    fn begin(&mut self, item: u32, needed: impl Iterator<Item = u32>) -> bool {
        let mut has_to_wait = false;
        for lacked in needed.filter(|&it| !self.is_made[it as usize]) {
            self.waiters.entry(lacked).or_default().push(item);
            *self.lacking.entry(item).or_default() += 1;
            has_to_wait = true;
        }
        has_to_wait
    }

    fn note_made(&mut self, item: u32) {
        self.is_made[item as usize] = true;
        if self.waiters.is_empty() {
            return;
        }
        for waiter in self.waiters.remove(&item).into_iter().flatten() {
            let lacking = self.lacking.get_mut(&waiter).expect("it waits");
            *lacking -= 1;
            if *lacking == 0 {
                self.ready.push(Reverse(waiter));
            }
        }
    }
}
