//! All that the engine keeps about its entities.

use std::collections::VecDeque;

use hecs::{Entity, World};

use super::constructions::Constructions;
use super::doomed::Doomed;
use super::holds::Holds;
use super::moves::Move;
use super::owned::Owners;
use super::timers::Timers;
use crate::callbacks::Site;
use crate::collections::NodeMap;
use crate::error::Error;
use crate::stage::Panics;
use crate::storage::Row;
use crate::tree::{
    Flags, Forest, Hierarchy, NONE, living, node_of, present_parent, resolve, row_of,
};

pub(crate) struct Registry {
    pub(crate) forest: Forest,
    pub(crate) timers: Timers,
    pub(crate) owners: Owners,
    pub(crate) holds: Holds,
    pub(crate) doomed: Doomed,
    /// `None` while the log is off.
    pub(crate) moves: Option<Vec<Move>>,
    pub(crate) constructions: Constructions,
    /// Where each was made. `None` while tracking is off.
    pub(crate) sites: Option<NodeMap<Site>>,
    pub(crate) losses: Losses,
    /// Ghosts that go once their children have been cut loose and their watches cancelled.
    pub(crate) replaced_ghosts: Vec<u32>,
    /// The panics of marking, which also happens outside a sweep, until a sweep takes them.
    pub(crate) unreported: Panics,
}

/// The destroyables that went without the engine, for the audit.
#[derive(Default)]
pub(crate) struct Losses {
    pub(crate) count: u64,
    pub(crate) latest: VecDeque<Entity>,
    /// Whether a marked one has been given up. It may still be in some world, and look like ours.
    pub(crate) includes_marked: bool,
}

impl Registry {
    pub(crate) fn new() -> Self {
        Self::with_forest(Forest::new())
    }

    pub(crate) fn with_forest(forest: Forest) -> Self {
        let (timers, owners, holds, doomed, constructions, losses, replaced_ghosts, unreported) =
            Default::default();
        Self {
            forest,
            timers,
            owners,
            holds,
            doomed,
            moves: None,
            constructions,
            sites: None,
            losses,
            replaced_ghosts,
            unreported,
        }
    }

    pub(crate) fn hierarchy<'a>(&'a self, world: &'a World) -> Hierarchy<'a> {
        Hierarchy { world, forest: &self.forest }
    }

    pub(crate) fn site(&self, node: u32) -> Option<Site> {
        self.sites.as_ref()?.get(node).copied()
    }

    /// The node and the components of a living destroyable of this engine, or else what `entity` is.
    #[inline(always)]
    pub(crate) fn alive<'w>(
        &self,
        world: &'w mut World,
        entity: Entity,
    ) -> Result<(u32, Row<'w>), Error> {
        let (node, row) = self.resolve(world, entity)?;
        Ok((living(&self.forest, node)?, row))
    }

    #[inline(always)]
    fn resolve<'w>(&self, world: &'w mut World, entity: Entity) -> Result<(u32, Row<'w>), Error> {
        resolve(world, &self.forest, entity)
    }

    /// Like `alive`, in a world that others may be reading.
    pub(crate) fn require_alive(&self, world: &World, entity: Entity) -> Result<u32, Error> {
        living(&self.forest, node_of(world, &self.forest, entity)?)
    }

    /// The node of a destroyable of this engine in any state, or `None` if `entity` is gone.
    #[inline(always)]
    pub(crate) fn unless_gone(
        &self,
        world: &mut World,
        entity: Entity,
    ) -> Result<Option<u32>, Error> {
        allow_gone(self.resolve(world, entity).map(|(node, _)| node))
    }

    /// Like `unless_gone`, in a world that others may be reading.
    pub(crate) fn require_known(
        &self,
        world: &World,
        entity: Entity,
    ) -> Result<Option<u32>, Error> {
        allow_gone(node_of(world, &self.forest, entity))
    }

    /// Ends whatever would have destroyed `node`: its timer and its owning handles.
    pub(crate) fn cancel_triggers(&mut self, node: u32) {
        self.timers.cancel(node);
        self.owners.forget(node);
    }

    /// The living destroyables among `nodes` that have no parent, by id.
    pub(crate) fn living_roots(&self, world: &mut World, mut nodes: Vec<u32>) -> Vec<u32> {
        let forest = &self.forest;
        let mut is_root = |&node: &u32| {
            present_parent(world, forest, node).is_none() && row_of(world, forest, node).is_some()
        };
        nodes.retain(|node| forest.get(*node).is_some_and(|it| !it.is_marked()) && is_root(node));
        nodes.sort_unstable_by_key(|&node| forest[node].entity);
        nodes.dedup();
        nodes
    }

    /// Frees the node of an entity that has left for another world, or is a destroyable no more. Ghosts below it become roots.
    pub(crate) fn remove_departed(&mut self, node: u32) {
        while self.forest[node].first != NONE {
            self.forest.unlink(self.forest[node].first);
        }
        if self.forest[node].flags.has(Flags::CANCEL_ON_MARK) {
            self.timers.cancel(node);
        }
        self.sites.iter_mut().for_each(|sites| _ = sites.remove(node));
        self.release_links(node);
        self.forest.unlink(node);
        self.forest.vacate(node);
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.forest.shrink_to_fit();
        self.timers.shrink_to_fit();
        self.owners.shrink_to_fit();
        self.sites.iter_mut().for_each(NodeMap::shrink_to_fit);
        self.doomed.causes.shrink_to_fit();
        self.doomed.unqueued.shrink_to_fit();
        self.replaced_ghosts.shrink_to_fit();
    }
}

#[inline(always)]
fn allow_gone(node: Result<u32, Error>) -> Result<Option<u32>, Error> {
    match node {
        Err(Error::Destroyed(_)) => Ok(None),
        other => other.map(Some),
    }
}
