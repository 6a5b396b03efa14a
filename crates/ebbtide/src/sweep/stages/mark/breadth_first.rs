//! Marks a scattered subtree breadth first, and lists it exactly as the depth-first walk would.
//!
//! The walk learns of each node from the one before, so it waits for one cache miss after another.
//! Breadth first they overlap, and the entities can then be visited in the order of their nodes.

use std::hint::select_unpredictable;

use hecs::World;

use crate::collections::{BitSet, Pending};
use crate::fast_path::reached;
use crate::lifetime::Registry;
use crate::storage::{Column, RowCursor, prefetch};
use crate::sweep::stages::scope::Scope;
use crate::sweep::teardowns::{BatchId, Batches, Draft};
use crate::tree::{Flags, Forest, Lifecycle, NONE, dependency_order};

/// How many nodes ahead it loads.
const LEAD: usize = 32;

const HAS_FIRST: u8 = 1;
const HAS_NEXT: u8 = 2;

/// A node's first child and its next sibling count as its two branches. Depth-first order is then
/// the node, all of the one branch, and all of the other.
#[derive(Default)]
pub(super) struct BreadthFirst {
    /// Breadth first, and so with each node's branches in the order of those nodes.
    nodes: Vec<u32>,
    branches: Vec<u8>,
    /// For each of `nodes`, first the size of its branches and then its place in the order.
    places: Vec<u32>,
    in_order: Vec<u32>,
    members: BitSet,
}

impl BreadthFirst {
    /// Marks `first`, its later siblings and all below them. If any is not an ordinary living entity,
    /// it changes nothing and returns `false`.
    #[inline(never)]
    pub(super) fn mark(
        &mut self,
        Scope { world, registry, batches }: &mut Scope<'_>,
        (batch, teardown, draft): (BatchId, u32, &mut Draft),
        first: u32,
    ) -> bool {
        let flags = self.explore(&registry.forest, first);
        let is_ordinary = !flags.has(Flags::MARKED | Flags::BACKGROUND)
            && self.are_present(world, &registry.forest)
            && !(flags.has(Flags::HAS_DEPENDENCIES) && self.has_to_sort(world, &registry.forest));
        if is_ordinary {
            reached("marking breadth first");
            self.mark_members(world, registry, &mut batches[batch].ids);
            self.sort();
            self.list(&mut registry.forest, batches, (batch, teardown), draft);
            batches[batch].flags.insert(flags);
        }
        self.members.clear();
        is_ordinary
    }

    /// Returns the flags of all the nodes together.
    fn explore(&mut self, forest: &Forest, first: u32) -> Flags {
        let Self { nodes, branches, members, .. } = self;
        let mut flags = Flags::default();
        nodes.clear();
        nodes.push(first);
        branches.clear();
        while let Some(&index) = nodes.get(branches.len()).filter(|_| !flags.has(Flags::MARKED)) {
            prefetch(&forest[nodes[(branches.len() + LEAD).min(nodes.len() - 1)]]);
            let node = &forest[index];
            flags.insert(node.flags);
            members.insert(index);
            let [has_first, has_next] = [node.first, node.next].map(|link| link != NONE);
            branches.push(u8::from(has_first) * HAS_FIRST + u8::from(has_next) * HAS_NEXT);
            // Pushes the links that it has. A test for each could not be predicted.
            let len = nodes.len() + usize::from(has_first) + usize::from(has_next);
            nodes.extend([select_unpredictable(has_first, node.first, node.next), node.next]);
            nodes.truncate(len);
        }
        flags
    }

    fn are_present(&self, world: &mut World, forest: &Forest) -> bool {
        let mut rows = RowCursor::<Column<Lifecycle>>::new(world);
        self.members.iter().all(|index| {
            rows.get(forest[index].entity).is_some_and(|it| it.0 == forest.ticket(index))
        })
    }

    fn has_to_sort(&self, world: &mut World, forest: &Forest) -> bool {
        self.members.iter().any(|index| dependency_order(world, forest, index).is_some())
    }

    fn mark_members(&self, world: &mut World, registry: &mut Registry, ids: &mut BitSet) {
        let (mut rows, mut new_ids) =
            (RowCursor::<Column<Lifecycle>>::new(world), Pending::default());
        self.members.iter().for_each(|index| {
            let (forest, entity) = (&registry.forest, registry.forest[index].entity);
            if let Some(life) = rows.get(entity) {
                life.mark(forest.salt, entity);
            }
            new_ids.insert(entity.id(), ids);
            if forest[index].flags.has(Flags::CANCEL_ON_MARK) {
                registry.cancel_triggers(index);
            }
        });
        new_ids.flush(ids);
    }

    /// Fills `in_order`. Indices stand in for branches that are absent, as tests could not be predicted.
    fn sort(&mut self) {
        let Self { nodes, branches, places, in_order, .. } = self;
        let len = branches.len();
        places.clear();
        places.resize(len + 2, 0);
        let mut branch = len;
        for (at, &has) in branches.iter().enumerate().rev() {
            let count = has.count_ones();
            branch -= count as usize;
            places[at] = 1
                + places[branch] * u32::from(count > 0)
                + places[branch + 1] * u32::from(count > 1);
        }
        in_order.clear();
        in_order.resize(len, NONE);
        places[0] = 0;
        for (at, &has) in branches.iter().enumerate() {
            let mut next = places[at];
            in_order[next as usize] = nodes[at];
            next += 1;
            for bit in [HAS_FIRST, HAS_NEXT] {
                let (is_there, size) = (has & bit != 0, places[branch]);
                places[branch] = if is_there { next } else { size };
                (next, branch) =
                    (next + size * u32::from(is_there), branch + usize::from(is_there));
            }
        }
    }

    fn list(
        &self,
        forest: &mut Forest,
        batches: &mut Batches,
        (batch, teardown): (BatchId, u32),
        draft: &mut Draft,
    ) {
        let mut rest = &self.in_order[..];
        while !rest.is_empty() {
            let (start, room, _) = batches.room(batch);
            let (page, later) = rest.split_at(rest.len().min(room.len()));
            room[..page.len()].copy_from_slice(page);
            for (at, &index) in page.iter().enumerate() {
                rest.get(at + LEAD).inspect(|&&later| prefetch(&forest[later]));
                forest[index].mark(start + at as u32);
            }
            batches.extend_draft(batch, page.len() as u32, teardown, draft);
            rest = later;
        }
    }
}
