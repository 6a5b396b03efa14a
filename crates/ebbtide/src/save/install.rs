//! Puts a rebuilt snapshot in the place of an engine's state. Nothing here can fail.

use std::mem;

use hecs::World;

use super::contents::{Contents, Request, Traits};
use super::rebuild::Rebuilt;
use crate::callbacks::Site;
use crate::collections::BitSet;
use crate::lifetime::Registry;
use crate::sweep::Scheduler;
use crate::tree::{Flags, NONE, Node, VersionedNode};

impl Rebuilt<'_> {
    pub(crate) fn install<C: 'static>(
        mut self,
        world: &mut World,
        (registry, scheduler): (&mut Registry, &mut Scheduler<C>),
        site: Site,
    ) {
        let has_dying = self.mark_the_dying();
        let unmarked_ghosts = self.cut_off_replaced();
        self.place_in_rows(world, &registry.forest);

        let Self { contents, forest, .. } = self;
        let Registry { sites, unreported, .. } =
            mem::replace(registry, Registry::with_forest(forest));
        registry.unreported = unreported;
        if sites.is_some() {
            let sites = registry.sites.insert(Default::default());
            (0..registry.forest.extent()).for_each(|node| sites.insert(node, site));
        }
        scheduler.start_afresh();
        set_timers(registry, contents);
        queue_requests(registry, scheduler, contents);
        list_teardowns(world, registry, scheduler, contents, has_dying, site);
        order_leftovers(registry, scheduler, contents, unmarked_ghosts);
    }

    /// Returns whether there are any.
    fn mark_the_dying(&mut self) -> bool {
        let (forest, records) = (&mut self.forest, &self.contents.entities.0);
        let mut has_dying = false;
        for (index, _) in (0..).zip(records).filter(|it| it.1.traits.has(Traits::DYING)) {
            forest[index].mark_unlisted(NONE);
            has_dying = true;
        }
        // A teardown may have been half marked.
        for index in (0..forest.extent()).rev().take_while(|_| has_dying) {
            let (node, parent) = (&forest[index], forest[index].parent);
            if (!node.is_marked() || node.flags.has(Flags::OPEN))
                && forest.peek(parent).is_some_and(Node::is_marked)
            {
                forest[parent].flags.insert(Flags::OPEN);
            }
        }
        has_dying
    }

    /// Returns the ghosts that no id and no teardown leads to.
    fn cut_off_replaced(&mut self) -> BitSet {
        let mut unmarked_ghosts = BitSet::default();
        for &ghost in &self.replaced {
            self.forest[ghost].flags.insert(Flags::REPLACED);
            if self.forest[ghost].is_marked() {
                self.forest[ghost].flags.remove(Flags::DESTRUCTORS | Flags::FINALIZERS);
                continue;
            }
            if let Some(count) = self.children.get_mut(self.forest[ghost].parent as usize) {
                *count -= 1;
            }
            self.forest.unlink(ghost);
            unmarked_ghosts.insert(ghost);
        }
        unmarked_ghosts
    }
}

/// Whether `node` can have a timer or an owning handle. If so, it is noted as having one.
fn flag_trigger(registry: &mut Registry, node: u32) -> bool {
    let can = !registry.forest[node].flags.has(Flags::MARKED | Flags::REPLACED);
    if can {
        registry.forest[node].flags.insert(Flags::CANCEL_ON_MARK);
    }
    can
}

fn set_timers(registry: &mut Registry, contents: &Contents) {
    registry.timers.advance(contents.time);
    for &(node, due) in &contents.timers.0 {
        if flag_trigger(registry, node) {
            registry.timers.set_due(node, due);
        }
    }
}

fn queue_requests<C: 'static>(
    registry: &mut Registry,
    scheduler: &mut Scheduler<C>,
    contents: &Contents,
) {
    for request in &contents.requests.0 {
        match *request {
            Request::Destroy(entity) => scheduler.commands().destroy(entity),
            Request::DestroyInBackground(entity) => {
                scheduler.commands().destroy_in_background(entity)
            }
            Request::Unload(index) => {
                let node = &mut registry.forest[index];
                if contents.entities.0[index as usize].traits.has(Traits::QUEUED) {
                    node.flags.insert(Flags::BACKGROUND);
                }
                let versioned = VersionedNode { node: index, incarnation: node.incarnation };
                scheduler.requeue_in_background(node.entity, Some(versioned));
            }
            Request::UnloadUnknown(entity) => scheduler.requeue_in_background(entity, None),
            Request::UnloadGone(entity) => {
                scheduler.requeue_in_background(entity, Some(VersionedNode::OVER))
            }
            Request::DroppedHandle(node) => {
                match node.filter(|&node| flag_trigger(registry, node)) {
                    Some(node) => drop(registry.owners.own(node, registry.forest[node].entity)),
                    None => registry.owners.add_idle_drop(),
                }
            }
            Request::DroppedHold | Request::DroppedWatch | Request::Lane(_) => {}
            Request::DroppedValue => scheduler.releasers.add_idle_turn(),
        }
    }
}

fn list_teardowns<C: 'static>(
    world: &mut World,
    registry: &mut Registry,
    scheduler: &mut Scheduler<C>,
    contents: &Contents,
    has_dying: bool,
    site: Site,
) {
    let (forest, mut has_turn) = (&mut registry.forest, BitSet::default());
    let mut is_new = |root: &u32| {
        forest[*root].is_marked()
            && !forest[*root].flags.has(Flags::BACKGROUND)
            && has_turn.insert(*root)
    };
    let mut lanes: Vec<_> = contents.lanes().cloned().collect();
    lanes.iter_mut().for_each(|lane| lane.retain_roots(&mut is_new));
    let saved = contents.teardowns.0.iter();
    let mut pending: Vec<_> =
        saved.map(|it| (it.root.filter(&mut is_new), &it.gaps.0[..])).collect();

    let mut roots = Vec::new();
    for (node, record) in (0..).zip(&contents.entities.0).take_while(|_| has_dying) {
        let is_top = forest.peek(forest[node].parent).is_none_or(|parent| !parent.is_marked());
        let has_turn = has_turn.contains(node) || forest[node].flags.has(Flags::BACKGROUND);
        match forest[node].is_marked() {
            true if is_top || has_turn || record.traits.has(Traits::ROOT) => {
                pending.extend((!has_turn).then_some((Some(node), &[][..])));
                let has_cause = is_top || !record.traits.has(Traits::SPLIT);
                scheduler.add_record(forest, node, has_cause.then(|| record.traits.cause()));
                roots.push(node);
            }
            true => scheduler.inherit_record(forest, node),
            false => {}
        }
    }
    let unrun = || contents.callbacks.0.iter().filter(|it| !it.is_finalizer).map(|it| it.on);
    lanes.iter_mut().for_each(|lane| scheduler.rewind_to_destructors(forest, lane, unrun()));
    lanes.iter().for_each(|lane| scheduler.resume_lane(world, registry, lane));
    pending.into_iter().for_each(|(root, gaps)| scheduler.relist(world, registry, root, gaps));
    scheduler.resume_waits(registry, &lanes, &roots, site);
    lanes.iter().for_each(|lane| scheduler.resume_intake(world, registry, lane));

    let batch = scheduler.pending_mut();
    if !batch.is_empty() {
        batch.flags.insert(contents.stages.plain_flags());
        batch.wait_hints += u64::from(contents.stages.has(Traits::MAY_WAIT));
        let watchers = contents.requests.0.iter().filter(|&it| *it == Request::DroppedWatch);
        watchers.for_each(|_| batch.watchers.push((NONE, 0)));
    }
}

fn order_leftovers<C: 'static>(
    registry: &mut Registry,
    scheduler: &mut Scheduler<C>,
    contents: &Contents,
    mut unmarked_ghosts: BitSet,
) {
    let (batch, mut named) = (scheduler.pending_mut(), BitSet::default());
    let late = mem::take(&mut batch.late);
    for node in contents.leftovers.0.iter().map(|node| node.unwrap_or(NONE)) {
        let is_replaced = registry
            .forest
            .peek(node)
            .is_some_and(|it| it.is_marked() && it.flags.has(Flags::REPLACED));
        if unmarked_ghosts.contains(node) {
            unmarked_ghosts.remove(node);
            registry.replaced_ghosts.push(node);
        } else if !batch.is_empty() {
            batch.late.push(if is_replaced { node } else { NONE });
            is_replaced.then(|| named.insert(node));
        }
    }
    batch.late.extend(late.into_iter().filter(|&node| !named.contains(node)));
    registry.replaced_ghosts.extend(unmarked_ghosts.iter());
}
