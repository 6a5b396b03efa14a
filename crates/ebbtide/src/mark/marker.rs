//! Marking at once and marking in slices, side by side on one batch.

use hecs::{Entity, World};

use super::batch::{Batch, Root};
use super::walk::{Lives, Surroundings, Walk};
use crate::components::Lifecycle;
use crate::error::Error;
use crate::forest::{Forest, NONE};
use crate::hierarchy::absent;
use crate::storage::{Lookup, break_even};

pub(crate) struct Marker {
    /// What the next round will take.
    pub(crate) pending: Batch,
    lives: Lookup<&'static mut Lifecycle>,
    /// Runs to its end within one call.
    eager: Walk,
    /// The one walk that can pause.
    deferred: Walk,
    /// Where `deferred` started, while it is under way.
    paused: Option<Root>,
}

impl Marker {
    pub(crate) fn new(forest: &mut Forest) -> Self {
        let (lives, eager, deferred) = Default::default();
        Self { pending: Batch::new(forest), lives, eager, deferred, paused: None }
    }

    #[inline]
    pub(crate) fn is_paused(&self) -> bool {
        self.paused.is_some()
    }

    /// Marks the whole subtree of `entity`.
    #[inline]
    pub(crate) fn mark(
        &mut self,
        world: &mut World,
        around: &mut Surroundings<'_>,
        entity: Entity,
    ) -> Result<(), Error> {
        let Self { pending, lives, eager, paused, .. } = self;
        let allowance = opening_allowance(world);
        let mut rows = lives.open(world, 1);
        let Some(index) = flag(&mut rows, around.forest, entity)? else {
            return require_gone(world, entity);
        };
        eager.paused_root = paused.map(|root| root.index);
        eager.covers_paused = eager.paused_root == Some(index);
        let is_new = eager.start(around, pending, index);
        if !eager.is_done() {
            eager.advance(around, pending, &mut rows, allowance);
        }
        if !eager.is_done() {
            eager.advance(around, pending, &mut lives.open(world, usize::MAX), usize::MAX);
        }
        if eager.covers_paused {
            self.resume(world, around, usize::MAX);
        }
        if is_new {
            self.pending.push(Root { index, entity });
        }
        Ok(())
    }

    /// Like `mark`, even if a batch that is set aside has marked `entity`.
    pub(crate) fn take_over(
        &mut self,
        world: &mut World,
        around: &mut Surroundings<'_>,
        entity: Entity,
    ) -> Result<(), Error> {
        self.eager.takes_over = true;
        let marked = self.mark(world, around, entity);
        self.eager.takes_over = false;
        marked
    }

    /// Call when another marker has taken over the subtree of `index`.
    pub(crate) fn step_aside(&mut self, forest: &Forest, index: u32) {
        let parent = forest[index].parent;
        if self.is_paused() && parent != NONE && forest[parent].batch == Some(self.pending.id) {
            self.deferred.step_aside(forest, index);
        }
    }

    /// Marks `entity` and up to `limit` more, and leaves the rest to `resume`. Returns how many steps
    /// it took. No walk may be paused.
    pub(crate) fn begin(
        &mut self,
        world: &mut World,
        around: &mut Surroundings<'_>,
        entity: Entity,
        limit: usize,
    ) -> Result<usize, Error> {
        let limit = limit.min(opening_allowance(world));
        let mut rows = self.lives.open(world, 1);
        let Some(index) = flag(&mut rows, around.forest, entity)? else {
            return require_gone(world, entity).map(|()| 0);
        };
        if !self.deferred.start(around, &mut self.pending, index) {
            return Ok(0);
        }
        self.paused = Some(Root { index, entity });
        let steps = self.deferred.advance(around, &mut self.pending, &mut rows, limit);
        self.close_if_done();
        Ok(steps)
    }

    /// Takes the paused walk up to `limit` steps further, and returns how many it took.
    pub(crate) fn resume(
        &mut self,
        world: &mut World,
        around: &mut Surroundings<'_>,
        limit: usize,
    ) -> usize {
        let mut rows = self.lives.open(world, limit);
        let steps = self.deferred.advance(around, &mut self.pending, &mut rows, limit);
        self.close_if_done();
        steps
    }

    /// Call before the program gets to run again.
    pub(crate) fn yield_to_program(&mut self, forest: &Forest) {
        self.deferred.pause(forest);
    }

    #[inline]
    fn close_if_done(&mut self) {
        if let Some(root) = self.paused.take_if(|_| self.deferred.is_done()) {
            self.pending.push(root);
        }
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.pending.shrink_to_fit();
        self.eager.shrink_to_fit();
        self.deferred.shrink_to_fit();
    }
}

/// Sets the `Lifecycle` of a walk's first entity. Returns its node, if it has the component.
#[inline]
fn flag(lives: &mut Lives<'_>, forest: &Forest, entity: Entity) -> Result<Option<u32>, Error> {
    let Some(life) = lives.get(entity) else { return Ok(None) };
    let index = life.node(forest, entity).ok_or(Error::OtherEngine(entity))?;
    life.set_destroying();
    Ok(Some(index))
}

/// How many steps a walk may take on the lookup that it opened for its first entity. A subtree's
/// size is unknown, so where a view is dear, it is opened only once the subtree has proved big.
#[inline]
fn opening_allowance(world: &World) -> usize {
    match break_even(world) {
        0 => usize::MAX,
        direct_lookups => direct_lookups,
    }
}

fn require_gone(world: &World, entity: Entity) -> Result<(), Error> {
    match absent(world, entity) {
        Error::Destroyed(_) => Ok(()),
        error => Err(error),
    }
}
