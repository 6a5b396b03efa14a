//! Spawning a scene under a budget.

use std::fmt;
use std::ops::ControlFlow;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, Construction, Engine, Spawner};

use super::blueprint::Step;
use super::claims::Claims;
use super::copier::Copier;
use crate::contents::{Instance, Placement};
use crate::error::Error;

/// A copy of a tree that is being made, from [`Scene::stream`](crate::Scene::stream).
///
/// Parents come first, and each entity comes with its final references and all its components, but for a
/// [resource](crate::Resource) that waits for a later entity's. One that is referred to before its turn is there
/// early, empty and outside the tree. A link is made once both its ends are there, and nothing that the copy is to
/// [own](ebbtide::LinkPolicy::Owns) dies for the lack of an owner before then.
///
/// To cancel, destroy the [root](Self::root). Destroying any other entity costs its subtree, and the resources that
/// [cannot be made](Self::omitted) without it. What is unfinished can be neither captured nor transferred, and a root
/// that is to be a plain entity is a destroyable until the end.
///
/// Dropping the stream leaves the tree as far as it has got.
#[must_use = "it makes nothing until it is advanced"]
pub struct Stream<C = ()> {
    copier: Copier<C>,
}

impl<C: 'static> Stream<C> {
    pub(super) fn new(
        mut copier: Copier<C>,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<Self, Error> {
        copier.or_undo(engine, world, context, |copier, spawner, context| {
            while copier.step(spawner, context)?.is_none() {}
            copier.claims = Some(first_claims(copier, spawner)?);
            copier.keep_outside_targets(spawner)?;
            copier.register(0, spawner)
        })?;
        Ok(Self { copier })
    }

    /// The root of the copy, which is there from the start.
    ///
    /// Of [several](crate::Schema::capture_trees) it is the first. Destroying it cancels the stream, and the other
    /// [roots](Instance::roots) stay as far as they have got.
    #[must_use]
    pub fn root(&self) -> Entity {
        self.copier.instance.root()
    }

    /// The entities that have their handles so far.
    #[must_use]
    pub fn instance(&self) -> &Instance {
        &self.copier.instance
    }

    /// An [`Error::Make`] for each resource that it has done without, since the game had destroyed an entity that the
    /// description refers to, or had taken away a parent or a resource that `make` asked for.
    #[must_use]
    pub fn omitted(&self) -> &[Error] {
        &self.copier.omitted
    }

    /// Whether it has reached the end of the scene. Once it is over, `false` means that it was cancelled.
    #[must_use]
    pub fn is_complete(&self) -> bool {
        self.copier.is_done()
    }

    /// Makes entities until `budget` is spent; a step makes at most one. Returns `true` when the stream is over:
    /// it is [complete](Self::is_complete), or the root is dying or gone. Nothing is made below an entity that is dying or gone.
    ///
    /// # Errors
    ///
    /// If the engine or the world is not the stream's own, which changes nothing.
    ///
    /// If a resource [cannot be made](Error::Make). The whole copy has been torn down by then, with no budget, and
    /// what the game had attached to it is left as roots.
    ///
    /// # Panics
    ///
    /// If a component's `Clone` or `make` does, with the same outcome.
    pub fn advance(
        &mut self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
        budget: Budget,
    ) -> Result<bool, Error> {
        let Some(claims) = &self.copier.claims else { return Ok(true) };
        if claims.construction.is_cancelled(engine, world)? {
            self.copier.claims = None;
            return Ok(true);
        }
        if !self.copier.is_done() {
            self.copier.or_undo(engine, world, context, |copier, spawner, context| {
                let end =
                    spawner.repeat_within(budget, |spawner| match step(copier, spawner, context) {
                        Ok(()) if !copier.is_done() => ControlFlow::Continue(()),
                        end => ControlFlow::Break(end),
                    });
                end.unwrap_or(Ok(()))
            })?;
        }
        let is_done = self.copier.is_done();
        if let Some(claims) = self.copier.claims.take_if(|_| is_done) {
            claims.construction.end(engine, world)?;
            // Until now it had the construction's destructor.
            if self.copier.placement_of(0) == Placement::Plain {
                Copier::disown((engine, world), self.root(), true)?;
            }
        }
        Ok(is_done)
    }
}

/// Call once the root is made.
fn first_claims<C: 'static>(
    copier: &Copier<C>,
    spawner: &mut Spawner<'_, C>,
) -> Result<Claims, Error> {
    let (engine, world) = spawner.engine();
    let construction = Construction::begin(engine, world, copier.instance.root())?;
    let mut claims = Claims::new(construction, copier.blueprint.recipes.len());
    if copier.blueprint.has_stand_ins {
        let staging_parent = claims.construction.staging_parent(engine, world)?;
        for &step in &copier.blueprint.steps[..copier.next_step as usize] {
            if let Step::StandIn(position) = step
                && let Some(stand_in) = copier.instance.at(position)
            {
                engine.place_spawned(world, Some(staging_parent), stand_in, false)?;
                claims.claim(position);
            }
        }
    }
    Ok(claims)
}

#[inline]
fn step<C: 'static>(
    copier: &mut Copier<C>,
    spawner: &mut Spawner<'_, C>,
    context: &mut C,
) -> Result<(), Error> {
    copier.step(spawner, context)?.map_or(Ok(()), |made| copier.register(made, spawner))
}

impl<C> fmt::Debug for Stream<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let root = self.copier.instance.root();
        f.debug_struct("Stream")
            .field("root", &root)
            .field("steps", &self.copier.next_step)
            .finish()
    }
}
