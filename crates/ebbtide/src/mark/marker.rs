//! Marking at once and marking in slices, side by side on one batch.

use hecs::{Entity, World};

use super::batch::Batch;
use super::walk::{Ledger, Node, Walk};
use crate::census::Census;
use crate::error::Error;
use crate::storage::{Lookup, break_even};
use crate::triggers::Timers;

/// The rest of the engine, as far as marking needs it.
pub(crate) struct Surroundings<'a> {
    pub(crate) census: &'a Census,
    pub(crate) sweeping: &'a Batch,
    pub(crate) timers: &'a mut Timers,
}

#[derive(Default)]
pub(crate) struct Marker {
    /// What the next round will take.
    pub(crate) pending: Batch,
    nodes: Lookup<Node>,
    /// Runs to its end within one call.
    eager: Walk,
    /// The one walk that can pause.
    deferred: Walk,
    /// The slot where `deferred` started, while it is under way.
    paused_root: Option<u32>,
}

impl Marker {
    #[inline]
    pub(crate) fn is_paused(&self) -> bool {
        self.paused_root.is_some()
    }

    /// Marks the whole subtree of `entity`.
    #[inline]
    pub(crate) fn mark(
        &mut self,
        world: &mut World,
        around: &mut Surroundings<'_>,
        entity: Entity,
    ) -> Result<(), Error> {
        let census = around.census;
        let mut ledger = around.ledger(&mut self.pending, self.paused_root);
        let root = start(&mut self.eager, &mut ledger, &mut self.nodes, world, census, entity)?;
        if !self.eager.is_done() {
            advance(&mut self.eager, &mut ledger, &mut self.nodes, world, usize::MAX);
        }
        if ledger.covers_paused {
            self.resume(world, around, usize::MAX);
        }
        if let Some(root) = root {
            self.pending.roots.push(root);
        }
        Ok(())
    }

    /// Marks `entity` alone, and leaves the rest to `resume`. No walk may be paused.
    pub(crate) fn begin(
        &mut self,
        world: &mut World,
        around: &mut Surroundings<'_>,
        entity: Entity,
    ) -> Result<(), Error> {
        let census = around.census;
        let mut ledger = around.ledger(&mut self.pending, None);
        self.paused_root =
            start(&mut self.deferred, &mut ledger, &mut self.nodes, world, census, entity)?;
        self.close_if_done();
        Ok(())
    }

    /// Takes the paused walk up to `limit` steps further, and returns how many it took.
    pub(crate) fn resume(
        &mut self,
        world: &mut World,
        around: &mut Surroundings<'_>,
        limit: usize,
    ) -> usize {
        let mut ledger = around.ledger(&mut self.pending, None);
        let steps = advance(&mut self.deferred, &mut ledger, &mut self.nodes, world, limit);
        self.close_if_done();
        steps
    }

    fn close_if_done(&mut self) {
        if let Some(root) = self.paused_root.take_if(|_| self.deferred.is_done()) {
            self.pending.roots.push(root);
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.pending.shrink_to_fit();
        self.eager.shrink_to_fit();
        self.deferred.shrink_to_fit();
    }
}

impl Surroundings<'_> {
    #[inline]
    fn ledger<'a>(&'a mut self, pending: &'a mut Batch, paused_root: Option<u32>) -> Ledger<'a> {
        let Self { sweeping, timers, .. } = self;
        Ledger { pending, sweeping, timers, paused_root, covers_paused: false }
    }
}

/// Visits the first entity of a walk. Returns its slot if it starts a new subtree.
#[inline]
fn start(
    walk: &mut Walk,
    ledger: &mut Ledger<'_>,
    nodes: &mut Lookup<Node>,
    world: &mut World,
    census: &Census,
    entity: Entity,
) -> Result<Option<u32>, Error> {
    if let Some((life, _)) = nodes.open(world, 1).get(entity) {
        if life.engine != census.id {
            return Err(Error::OtherEngine(entity));
        }
        return Ok(walk.visit(ledger, entity, life, None));
    }
    if world.contains(entity) { Err(Error::NotDestroyable(entity)) } else { Ok(None) }
}

/// A subtree's size is unknown, so this opens a view only once the subtree has proved big enough.
fn advance(
    walk: &mut Walk,
    ledger: &mut Ledger<'_>,
    nodes: &mut Lookup<Node>,
    world: &mut World,
    limit: usize,
) -> usize {
    let direct = break_even(world).min(limit);
    let mut steps = walk.advance(ledger, &mut nodes.open(world, direct), direct);
    if !walk.is_done() {
        steps += walk.advance(ledger, &mut nodes.open(world, limit - steps), limit - steps);
    }
    steps
}
