//! Frees the nodes of entities that other code despawned.
//!
//! There is no search for them. hecs reuses an id before it makes a new one, so a ghost shows itself
//! when a new destroyable gets its id, and there cannot be more ghosts than ids. From then on it
//! is *replaced*. If it is marked its teardown frees it, and otherwise the next few spawns do.

use hecs::{Entity, World};

use super::registry::{Losses, Registry};
use crate::tree::{Flags, NONE, row_of};
use crate::unwind::catch;

/// How many children and watches of ghosts one spawn cuts loose, at most.
const CUTS_PER_SPAWN: usize = 64;

impl Registry {
    /// Counts a destroyable as lost, and remembers its handle for a while if that is given.
    #[cold]
    pub(crate) fn record_lost(&mut self, entity: Option<Entity>) {
        let remembered = if self.sites.is_some() { 16_384 } else { 1000 };
        let Losses { count, latest, .. } = &mut self.losses;
        *count += 1;
        if let Some(entity) = entity {
            latest.drain(..(latest.len() + 1).saturating_sub(remembered));
            latest.push_back(entity);
        }
    }

    /// Call on finding that the unmarked `node` is a ghost. It counts as dead from then on.
    pub(crate) fn learn_of_ghost(&mut self, world: &mut World, node: u32) {
        self.end_effects_of_ghost(world, node);
        // Without a log, its children are in no hurry: readers take them for roots already.
        while self.moves.is_some() && self.forest[node].first != NONE {
            self.detach(world, self.forest[node].first);
        }
    }

    fn end_effects_of_ghost(&mut self, world: &mut World, node: u32) {
        self.inherit_pause(world, node);
        self.cut_links_of_ghost(world, node);
    }

    /// Like `learn_of_ghost`, for a handle that is not in the world, and may never have been a destroyable's.
    #[inline]
    pub(crate) fn learn_of_gone(&mut self, world: &mut World, entity: Entity) {
        if let Some(ghost) = self.forest.find(entity).filter(|&it| !self.forest[it].is_marked()) {
            self.learn_of_ghost(world, ghost);
        }
    }

    /// Call for each new destroyable, with the node that had its id, unless there is no ghost to free.
    pub(crate) fn free_replaced(&mut self, world: &mut World, ghost: Option<u32>) {
        self.free_ghost(world, ghost, CUTS_PER_SPAWN);
    }

    /// Frees every ghost among `nodes` that is not marked.
    pub(crate) fn free_ghosts_among(&mut self, world: &mut World, nodes: &[u32]) {
        self.free_ghost(world, None, usize::MAX);
        for &node in nodes {
            if self.forest.get(node).is_some() && row_of(world, &self.forest, node).is_none() {
                self.free_ghost(world, Some(node), usize::MAX);
            }
        }
    }

    #[inline(never)]
    fn free_ghost(&mut self, world: &mut World, ghost: Option<u32>, mut cuts: usize) {
        // A marked ghost keeps its place in its teardown, which frees it.
        if let Some(ghost) = ghost.filter(|&ghost| !self.forest[ghost].is_marked()) {
            self.cancel_triggers(ghost);
            self.holds.forget(ghost);
            self.detach(world, ghost);
            self.end_effects_of_ghost(world, ghost);
            self.forest[ghost].flags.insert(Flags::REPLACED);
            self.replaced_ghosts.push(ghost);
        }
        while let Some(&ghost) = self.replaced_ghosts.last().filter(|_| cuts > 0) {
            cuts -= 1;
            if self.forest[ghost].flags.has(Flags::LINKED)
                && let Some(cancelled) = self.cancel_watch(world, ghost)
            {
                // As with the ghost's own callbacks, there is no sweep to report a panic.
                let _ = catch(|| drop(cancelled));
                continue;
            }
            match self.forest[ghost].first {
                NONE => {
                    self.record_lost(Some(self.forest[ghost].entity));
                    self.sites.iter_mut().for_each(|sites| _ = sites.remove(ghost));
                    self.release_links(ghost);
                    self.forest.vacate(ghost);
                    self.replaced_ghosts.pop();
                }
                orphan => self.cut_off(world, orphan),
            }
        }
    }
}
