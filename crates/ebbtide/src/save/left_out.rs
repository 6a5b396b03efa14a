//! The entities that a snapshot is to do without, and the obstacles that only they cause.

use hecs::Entity;

use crate::collections::{BitSet, HashSet};
use crate::destructor_id::DestructorId;
use crate::lifetime::{Registry, Tie};
use crate::sweep::Scheduler;
use crate::tree::{DepthFirst, Flags, Forest, Hierarchy};

#[derive(Default)]
pub(super) struct LeftOut {
    nodes: BitSet,
    /// Whether a sweep has any of them to see to, and so may have stopped on their account.
    pub(super) has_work: bool,
    /// The roots of the teardowns that wait for nothing but them.
    pub(super) held_up: BitSet,
    /// Their watches on others.
    pub(super) watches: HashSet<DestructorId>,
}

impl LeftOut {
    /// `entities` and all below them, but for the subtrees of `kept`. A staging parent goes with its root.
    pub(super) fn new<C: 'static>(
        (registry, scheduler): (&Registry, &Scheduler<C>),
        hierarchy: Hierarchy<'_>,
        entities: &[Entity],
        kept: &BitSet,
    ) -> Self {
        let (mut left_out, mut flags) = (Self::default(), Flags::default());
        let tops = entities.iter().filter_map(|&it| hierarchy.node(it).ok());
        for top in tops.filter(|&it| !kept.contains(it)) {
            flags.insert(left_out.add_subtree(hierarchy, top, kept));
        }
        if left_out.is_empty() {
            return left_out;
        }
        for Tie { root, staging, .. } in registry.constructions.ties() {
            if registry.forest.is_current(root)
                && left_out.contains(root.node)
                && staging.is_alive(hierarchy)
            {
                flags.insert(left_out.add_subtree(hierarchy, staging.node, kept));
            }
        }
        left_out.has_work = flags.has(Flags::MARKED | Flags::BACKGROUND)
            || left_out.is_any_requested(registry, scheduler);
        if left_out.has_work {
            left_out.held_up = scheduler.waiting_only_for(|node| left_out.contains(node));
        }
        if flags.has(Flags::LINKED) {
            let forest = &registry.forest;
            let theirs = left_out.nodes.iter().flat_map(|node| forest.links.watches_of(node));
            left_out.watches = theirs.map(|it| forest.destructor_of(it)).collect();
        }
        left_out
    }

    /// Returns the flags of its nodes together.
    fn add_subtree(&mut self, hierarchy: Hierarchy<'_>, top: u32, kept: &BitSet) -> Flags {
        let (forest, mut traversal) = (hierarchy.forest, DepthFirst::new(top));
        let mut flags = Flags::default();
        while !traversal.is_done() {
            // A ghost goes with the rest, but the entities below it count as roots.
            let is_orphan =
                |it| !hierarchy.is_present(forest[it].parent) && hierarchy.is_present(it);
            let is_cut = |it| self.contains(it) || kept.contains(it) || is_orphan(it);
            if let Some(node) = traversal.step(forest, is_cut) {
                self.nodes.insert(node);
                flags.insert(forest[node].flags);
            }
        }
        flags
    }

    /// Whether a command, a due timer or a dropped handle names one of them.
    fn is_any_requested<C: 'static>(&self, registry: &Registry, scheduler: &Scheduler<C>) -> bool {
        let Registry { forest, timers, owners, .. } = registry;
        let mut named = scheduler.queued_commands().flat_map(|command| command.entities());
        named.any(|entity| self.has_entity(forest, entity))
            || timers.due(timers.horizon()).any(|node| self.contains(node))
            || owners.dropped().into_iter().flatten().any(|node| self.contains(node))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    #[inline]
    pub(super) fn contains(&self, node: u32) -> bool {
        self.nodes.contains(node)
    }

    pub(super) fn has_entity(&self, forest: &Forest, entity: Entity) -> bool {
        forest.find(entity).is_some_and(|node| self.contains(node))
    }
}
