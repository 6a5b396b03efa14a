//! Trees or a whole world, apart from any engine.

use std::fmt;
use std::sync::Arc;

use ebbtide::Engine;
use ebbtide::hecs::{Entity, World};

use super::blueprint::Blueprint;
use super::copier::Copier;
use super::restore::SavedWorld;
use super::stream::Stream;
use crate::contents::{Checkpoint, Instance, Trees};
use crate::error::Error;

/// Captured trees, or a captured world. It never changes, and cloning it is O(1).
///
/// With the feature `serde` it is `Serialize`. The format has a version, and every later release reads it.
pub struct Scene<C = ()>(pub(crate) Captured<C>);

pub(crate) enum Captured<C> {
    Trees(Arc<Blueprint<C>>),
    World(Arc<SavedWorld<C>>),
}

impl<C: 'static> Scene<C> {
    pub(crate) fn of_trees(trees: Trees<C>) -> Self {
        Self(Captured::Trees(Arc::new(Blueprint::new(trees))))
    }

    pub(crate) fn of_world(checkpoint: Checkpoint<C>) -> Self {
        Self(Captured::World(Arc::new(SavedWorld::new(checkpoint))))
    }

    /// Makes a copy of each tree, as a new root. Linear in their size.
    ///
    /// Its links lead into the copy. One that led outside is made again in the engine that it was captured from, if its
    /// target is still alive.
    ///
    /// # Errors
    ///
    /// If the scene is [a whole world](Error::NotATree), has a callback that `engine` does
    /// [not know](Error::UnknownDestructor), or has a resource that [cannot be made](Error::Make). What had been
    /// made is gone by then, and has run no destructor.
    ///
    /// # Panics
    ///
    /// If a component's `Clone` or `make` does, with the same outcome.
    #[track_caller]
    pub fn spawn(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<Instance, Error> {
        let mut copier = Copier::new(self.blueprint()?, engine)?;
        copier.or_undo(engine, world, context, |copier, spawner, context| {
            while !copier.is_done() {
                copier.step(spawner, context)?;
            }
            // These come last, so that a copy that fails runs no callback and no policy.
            copier.make_all_links(spawner)?;
            (0..self.entity_count() as u32).try_for_each(|it| copier.register(it, spawner))
        })?;
        Ok(copier.instance)
    }

    /// Gives what `count` calls of [`spawn`](Self::spawn) would, though with other handles and rows. Returns the
    /// roots, copy by copy.
    ///
    /// The copies are written a column at a time, which pays from a few dozen on. A scene with a
    /// [resource](crate::Resource) or a [dependency](Engine::attach_dependency) takes as long as it would one by one.
    ///
    /// # Errors
    ///
    /// As [`spawn`](Self::spawn), and if the engine has [no room](ebbtide::Error::TooMany) for so many. No copy stays.
    ///
    /// # Panics
    ///
    /// As [`spawn`](Self::spawn). No copy stays.
    #[track_caller]
    pub fn spawn_many(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
        count: usize,
    ) -> Result<Vec<Entity>, Error> {
        let mut copier = Copier::new(self.blueprint()?, engine)?;
        copier.or_undo(engine, world, context, |it, spawner, context| {
            it.make_many(count, spawner, context)
        })
    }

    /// Like [`spawn`](Self::spawn), over several frames. It makes the root, and [`Stream::advance`] the rest.
    ///
    /// Each entity that the root itself refers to gets its handle at once too, with no budget, and each
    /// outside that the copy is to own is kept alive from now on.
    ///
    /// # Errors
    ///
    /// As [`spawn`](Self::spawn).
    ///
    /// # Panics
    ///
    /// As [`spawn`](Self::spawn).
    #[track_caller]
    pub fn stream(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<Stream<C>, Error> {
        Stream::new(Copier::new(self.blueprint()?, engine)?, engine, world, context)
    }

    /// Replaces all that is in `world`, and the state of `engine`, with a captured world. It runs no callback,
    /// and the next sweep releases the [`Managed`](ebbtide::Managed) values that it has replaced, unless they are
    /// [rolled back](crate::Schema::rolled_back). A resource that [can be kept](crate::Resource::can_keep) is
    /// updated instead. Linear in the size of both worlds.
    ///
    /// The entities have the same handles and rows, and the archetypes the same order. So the same calls give
    /// the same callbacks, query order and later ids as they did.
    ///
    /// # Errors
    ///
    /// If the scene is [one tree](Error::NotAWorld), has a callback that `engine` does
    /// [not know](Error::UnknownDestructor), would replace [an open container](Error::Pinned), or has a resource
    /// that [cannot be made](Error::Make). The game is then as it was, and the next sweep releases what was made.
    ///
    /// # Panics
    ///
    /// If a component's `Clone`, `can_keep` or `make` does, with the same outcome. If an `update` or the `Drop` of
    /// a replaced component does, the restore is completed first.
    #[track_caller]
    pub fn restore(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<(), Error> {
        match &self.0 {
            Captured::World(saved) => saved.restore(engine, world, context),
            Captured::Trees(_) => Err(Error::NotAWorld),
        }
    }

    fn blueprint(&self) -> Result<&Arc<Blueprint<C>>, Error> {
        match &self.0 {
            Captured::Trees(blueprint) => Ok(blueprint),
            Captured::World(_) => Err(Error::NotATree),
        }
    }
}

impl<C> Scene<C> {
    /// How many entities it has.
    #[must_use]
    pub fn entity_count(&self) -> usize {
        match &self.0 {
            Captured::Trees(blueprint) => blueprint.trees.nodes.len(),
            Captured::World(saved) => saved.checkpoint.entities.len(),
        }
    }
}

impl<C> Clone for Scene<C> {
    fn clone(&self) -> Self {
        Self(match &self.0 {
            Captured::Trees(blueprint) => Captured::Trees(Arc::clone(blueprint)),
            Captured::World(saved) => Captured::World(Arc::clone(saved)),
        })
    }
}

impl<C> fmt::Debug for Scene<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_tree = matches!(self.0, Captured::Trees(_));
        f.debug_struct("Scene")
            .field("is_tree", &is_tree)
            .field("entities", &self.entity_count())
            .finish()
    }
}
