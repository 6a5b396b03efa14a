//! Puts a rebuilt snapshot in the place of an engine's state. Nothing here can fail.

use std::{iter, mem};

use hecs::World;

use super::contents::{Contents, Request, Traits};
use super::install_links::install_links;
use super::install_teardowns::install_teardowns;
use super::rebuild::Rebuilt;
use crate::callbacks::Site;
use crate::collections::{BitSet, HashSet};
use crate::lifetime::Registry;
use crate::sweep::{Batch, Scheduler};
use crate::tree::{Flags, NONE, VersionedNode};

impl Rebuilt<'_> {
    pub(crate) fn install<C: 'static>(
        mut self,
        world: &mut World,
        (registry, scheduler): (&mut Registry, &mut Scheduler<C>),
        site: Site,
    ) {
        let dying = self.mark_the_dying();
        let unmarked_ghosts = self.cut_off_replaced();
        self.place_in_rows(world, &registry.forest);

        let Self { contents, forest, .. } = self;
        let Registry { sites, unreported, moves, .. } =
            mem::replace(registry, Registry::with_forest(forest));
        (registry.unreported, registry.moves) = (unreported, moves.map(|_| Vec::new()));
        if sites.is_some() {
            let sites = registry.sites.insert(Default::default());
            (0..registry.forest.extent()).for_each(|node| sites.insert(node, site));
        }
        scheduler.start_afresh();
        set_timers(registry, contents);
        queue_requests(registry, scheduler, contents);
        install_teardowns(world, (registry, scheduler), contents, &dying, site);
        order_leftovers(registry, scheduler.pending_mut(), contents, unmarked_ghosts);
        install_links(world, (registry, scheduler), &contents.additions);
    }

    /// Returns them, each after its parent.
    fn mark_the_dying(&mut self) -> Vec<u32> {
        let (forest, records) = (&mut self.forest, &self.contents.entities.0);
        let is_dying = |&node: &u32| records[node as usize].traits.has(Traits::DYING);
        let dying: Vec<_> = (0..forest.extent()).filter(is_dying).collect();
        dying.iter().for_each(|&node| forest[node].mark_unlisted(NONE));
        // A teardown may have been half marked. Children come first, so that it shows all the way up.
        for &parent in dying.iter().rev() {
            let mut children =
                iter::successors(forest.peek(forest[parent].first), |it| forest.peek(it.next));
            if children.any(|it| !it.is_marked() || it.flags.has(Flags::OPEN)) {
                forest[parent].flags.insert(Flags::OPEN);
            }
        }
        dying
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
            registry.timers.set_deadline(node, due, registry.forest.is_paused(node));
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

/// Queues the replaced ghosts in the order of the file, and then any that it does not name. Spawns free the
/// `unmarked` ones. The marked are in `late` of the next round, which reclaims them.
fn order_leftovers(
    registry: &mut Registry,
    next_round: &mut Batch,
    contents: &Contents,
    mut unmarked: BitSet,
) {
    let is_marked_ghost = |&node: &u32| {
        registry.forest[node].is_marked() && registry.forest[node].flags.has(Flags::REPLACED)
    };
    let as_listed = mem::take(&mut next_round.late);
    for &leftover in &contents.leftovers.0 {
        if let Some(ghost) = leftover.filter(|&it| unmarked.contains(it)) {
            unmarked.remove(ghost);
            registry.replaced_ghosts.push(ghost);
        } else if !next_round.is_empty() {
            // One that leads nowhere still costs its step.
            next_round.late.push(leftover.filter(is_marked_ghost).unwrap_or(NONE));
        }
    }
    let named: HashSet<_> = next_round.late.iter().copied().collect();
    next_round.late.extend(as_listed.into_iter().filter(|ghost| !named.contains(ghost)));
    registry.replaced_ghosts.extend(unmarked.iter());
}
