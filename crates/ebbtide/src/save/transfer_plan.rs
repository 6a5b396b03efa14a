//! Lists a subtree that is to move to another world, and checks that nothing ties it to this one.

use hecs::{Entity, World};

use crate::collections::Directory;
use crate::destructor_id::DestructorId;
use crate::error::Error;
use crate::lifetime::Registry;
use crate::obstacle::Obstacle;
use crate::storage::rows_with;
use crate::sweep::Scheduler;
use crate::tree::{Flags, NONE, Pinned};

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
}

/// For the subtree of the living `root`.
pub(crate) fn plan_transfer<C: 'static>(
    world: &World,
    (registry, scheduler): (&Registry, &Scheduler<C>),
    root: u32,
) -> Result<TransferPlan, Error> {
    let (Registry { forest, owners, holds, watches, .. }, hierarchy) =
        (registry, registry.hierarchy(world));
    let refuse = |obstacle, entity| Err(Error::CannotTransfer { obstacle, entity });
    let (mut nodes, mut indices, mut all_flags) =
        (Vec::new(), Directory::default(), Flags::default());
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
        all_flags.insert(flags);
        indices.replace(node, nodes.len() as u32);
        nodes.push(MovedNode { node, parent: indices.get(forest[node].parent) });
    }

    let is_leaving = |entity: Entity| forest.find(entity).is_some_and(|it| indices.get(it) != NONE);
    let mut targets = scheduler.queued_commands().flat_map(|command| command.entities());
    if let Some(entity) = targets.find(|&target| is_leaving(target)) {
        return refuse(Obstacle::Command, entity);
    }
    let mut dead_watches = Vec::new();
    if all_flags.has(Flags::WATCHES) {
        for ((node, ticket), id) in watches.all() {
            let watcher = hierarchy.still_has(node, ticket).then(|| forest[node].entity);
            match (watcher, is_leaving(id.entity)) {
                (None, true) => dead_watches.push(id),
                (Some(watcher), true) if !is_leaving(watcher) => {
                    return refuse(Obstacle::Watch, id.entity);
                }
                (Some(watcher), false) if is_leaving(watcher) => {
                    return refuse(Obstacle::Watch, watcher);
                }
                _ => {}
            }
        }
    }
    Ok(TransferPlan { nodes, dead_watches })
}
