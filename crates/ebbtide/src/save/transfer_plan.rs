//! Lists a subtree that is to move to another world, and checks that nothing ties it to this one.

use hecs::{Entity, World};

use crate::callbacks::Command;
use crate::collections::Directory;
use crate::destructor_id::DestructorId;
use crate::error::Error;
use crate::lifetime::Registry;
use crate::obstacle::Obstacle;
use crate::storage::rows_with;
use crate::sweep::Scheduler;
use crate::tree::{Flags, LinkEntry, NONE, Pinned, Side};

pub(crate) struct MovedNode {
    pub(crate) node: u32,
    /// The index of its parent among the nodes, or `NONE`.
    pub(crate) parent: u32,
}

pub(crate) struct TransferPlan {
    /// Depth first.
    pub(crate) nodes: Vec<MovedNode>,
    /// The callbacks on them whose watchers have died.
    pub(crate) dead_watches: Vec<DestructorId>,
    /// The links and watches among them, in the order made.
    pub(crate) links: Vec<LinkEntry>,
    /// The ghosts that they have links with.
    pub(crate) ghosts: Vec<u32>,
}

/// For the subtree of the living `root`.
pub(crate) fn plan_transfer<C: 'static>(
    world: &World,
    (registry, scheduler): (&Registry, &Scheduler<C>),
    root: u32,
) -> Result<TransferPlan, Error> {
    let (Registry { forest, owners, holds, doomed, .. }, hierarchy) =
        (registry, registry.hierarchy(world));
    let refuse = |obstacle, entity| Err(Error::CannotTransfer { obstacle, entity });
    let (mut nodes, mut indices) = (Vec::new(), Directory::default());
    let has_pinned = rows_with::<Pinned>(world) > 0;
    for node in hierarchy.subtree(root) {
        let (entity, flags) = (forest[node].entity, forest[node].flags);
        if flags.has(Flags::MARKED | Flags::BACKGROUND) {
            return refuse(Obstacle::Teardown, entity);
        } else if flags.has(Flags::HELD) && holds.is_held(node) {
            return refuse(Obstacle::Hold, entity);
        } else if flags.has(Flags::CANCEL_ON_MARK) && owners.claims_on(node) > 0 {
            return refuse(Obstacle::OwningHandle, entity);
        }
        if let Some(root) = registry.constructions.root_of(hierarchy, node) {
            return refuse(Obstacle::Unfinished, root.entity);
        }
        if has_pinned && world.satisfies::<&Pinned>(entity) {
            return refuse(Obstacle::Pinned, entity);
        }
        indices.replace(node, nodes.len() as u32);
        nodes.push(MovedNode { node, parent: indices.get(forest[node].parent) });
    }

    let is_leaving = |entity: Entity| forest.find(entity).is_some_and(|it| indices.get(it) != NONE);
    // A policy's turn does nothing to one that has been spared, or has only inherited the handle.
    let is_doomed = |entity| forest.find(entity).is_some_and(|it| doomed.causes.get(it).is_some());
    let is_idle =
        |it: &Command| matches!(*it, Command::DestroyIfDoomed(entity) if !is_doomed(entity));
    let mut targets =
        scheduler.queued_commands().filter(|it| !is_idle(it)).flat_map(Command::entities);
    if let Some(entity) = targets.find(|&target| is_leaving(target)) {
        return refuse(Obstacle::Command, entity);
    }
    let (mut dead_watches, mut links, mut ghosts) = (Vec::new(), Vec::new(), Vec::new());
    for (node, side) in nodes.iter().flat_map(|it| Side::BOTH.map(|side| (it.node, side))) {
        let is_current = |it: &LinkEntry| !it.is_watch() || forest.links.watcher(*it).is_some();
        for link in forest.links.at(node, side, |_| true).filter(is_current) {
            let (other, entity) = (link.opposite(side), forest[node].entity);
            if indices.get(other) != NONE {
                links.extend((side == Side::Source).then_some(link));
            } else if !link.is_watch() {
                if hierarchy.is_present(other) {
                    return refuse(Obstacle::Link, entity);
                }
                ghosts.push(other);
            } else if side == Side::Target
                && (forest[other].is_marked() || !hierarchy.is_present(other))
            {
                dead_watches.push(forest.destructor_of(link));
            } else {
                return refuse(Obstacle::Watch, entity);
            }
        }
    }
    links.sort_unstable_by_key(|it| it.serial);
    Ok(TransferPlan { nodes, dead_watches, links, ghosts })
}
