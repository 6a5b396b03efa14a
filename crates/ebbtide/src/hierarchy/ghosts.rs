//! Frees the nodes of entities that other code despawned.
//!
//! There is no search for them. hecs reuses an id before it makes a new one, so a ghost shows itself
//! when a new destroyable gets its id, and there cannot be more ghosts than ids.

use std::collections::VecDeque;

use hecs::{Entity, World};

use super::census::Census;
use super::identity::row_of;
use super::link::unlink;
use crate::forest::{Flags, NONE};
use crate::unwind::catch;

/// How many children and watches of ghosts one spawn cuts loose, at most.
const CUTS_PER_SPAWN: usize = 64;

/// The destroyables that went without the engine, for the audit.
#[derive(Default)]
pub(crate) struct Losses {
    pub(crate) count: u64,
    pub(crate) latest: VecDeque<Entity>,
    /// Whether a marked one has been given up. It may still be in some world, and look like ours.
    pub(crate) includes_marked: bool,
}

impl Census {
    /// Counts a destroyable as lost, and remembers its handle for a while if that is given.
    #[cold]
    pub(crate) fn mourn(&mut self, entity: Option<Entity>) {
        let remembered = if self.sites.is_some() { 16_384 } else { 1000 };
        let Losses { count, latest, .. } = &mut self.losses;
        *count += 1;
        if let Some(entity) = entity {
            latest.drain(..(latest.len() + 1).saturating_sub(remembered));
            latest.push_back(entity);
        }
    }

    /// Call for each new destroyable, with the node that had its id.
    #[inline]
    pub(crate) fn lay_to_rest(&mut self, world: &mut World, ghost: Option<u32>) {
        if ghost.is_some() || !self.ruins.is_empty() {
            self.clear_away(world, ghost, CUTS_PER_SPAWN);
        }
    }

    /// Frees every ghost among `nodes` that is not marked.
    pub(crate) fn clear_ghosts(&mut self, world: &mut World, nodes: &[u32]) {
        self.clear_away(world, None, usize::MAX);
        for &node in nodes {
            if self.forest.get(node).is_some() && row_of(world, &self.forest, node).is_none() {
                self.clear_away(world, Some(node), usize::MAX);
            }
        }
    }

    #[inline(never)]
    fn clear_away(&mut self, world: &mut World, ghost: Option<u32>, mut cuts: usize) {
        // A marked ghost keeps its place in its teardown, which frees it.
        if let Some(ghost) = ghost.filter(|&ghost| !self.forest[ghost].is_marked()) {
            self.triggers.disarm(ghost);
            self.triggers.holds.forget(ghost);
            unlink(world, &mut self.forest, ghost);
            self.ruins.push(ghost);
        }
        while let Some(&ruin) = self.ruins.last().filter(|_| cuts > 0) {
            cuts -= 1;
            if self.forest[ruin].flags.has(Flags::WATCHES)
                && let Some(cancelled) = self.cancel_watch(world, (ruin, u64::MAX))
            {
                // As with the ghost's own callbacks, there is no sweep to report a panic.
                let _ = catch(|| drop(cancelled));
                continue;
            }
            match self.forest[ruin].first {
                NONE => {
                    self.mourn(Some(self.forest[ruin].entity));
                    self.sites.iter_mut().for_each(|sites| _ = sites.remove(ruin));
                    self.forest.vacate(ruin);
                    self.ruins.pop();
                }
                orphan => unlink(world, &mut self.forest, orphan),
            }
        }
    }
}
