//! A tree or a whole world, apart from any engine.

use std::fmt;
use std::sync::Arc;

use ebbtide::Engine;
use ebbtide::hecs::World;

use crate::checkpoint::Checkpoint;
use crate::copier::Copier;
use crate::error::Error;
use crate::instance::Instance;
use crate::stream::Stream;
use crate::tree::Tree;

/// A captured tree or world. It never changes, and cloning it is O(1).
///
/// With the feature `serde` it is `Serialize`. The format has a version, and every later release reads it.
pub struct Scene<C = ()>(pub(crate) Captured<C>);

pub(crate) enum Captured<C> {
    Tree(Arc<Tree<C>>),
    World(Arc<Checkpoint<C>>),
}

impl<C: 'static> Scene<C> {
    /// Makes a copy of a tree, as a new root. Linear in its size.
    ///
    /// # Errors
    ///
    /// If the scene is [a whole world](Error::NotATree), or has a callback that `engine` does
    /// [not know](Error::UnknownDestructor).
    ///
    /// # Panics
    ///
    /// If a component's `Clone` or `make` does. What had been made is gone by then, and has run no destructor.
    pub fn spawn(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<Instance, Error> {
        Copier::new(self.tree()?, engine, world)?.make_all(engine, world, context)
    }

    /// Like [`spawn`](Self::spawn), over several frames. It makes the root, and [`Stream::advance`] the rest.
    ///
    /// # Errors
    ///
    /// As [`spawn`](Self::spawn).
    ///
    /// # Panics
    ///
    /// As [`spawn`](Self::spawn).
    pub fn stream(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<Stream<C>, Error> {
        Stream::new(Copier::new(self.tree()?, engine, world)?, engine, world, context)
    }

    /// Replaces all that is in `world`, and the state of `engine`, with a captured world. It runs no callback,
    /// and the next sweep releases the [`Managed`](ebbtide::Managed) values that it has replaced. Linear in the
    /// size of both worlds.
    ///
    /// The entities have the same handles and rows, and the archetypes the same order. So the same calls give
    /// the same callbacks, query order and later ids as they did.
    ///
    /// # Errors
    ///
    /// If the scene is [one tree](Error::NotAWorld), has a callback that `engine` does
    /// [not know](Error::UnknownDestructor), or would replace [an open container](Error::Pinned).
    ///
    /// # Panics
    ///
    /// If a component's `Clone` or `make` does. The game is then as it was.
    #[track_caller]
    pub fn restore(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<(), Error> {
        match &self.0 {
            Captured::World(checkpoint) => checkpoint.restore(engine, world, context),
            Captured::Tree(_) => Err(Error::NotAWorld),
        }
    }

    fn tree(&self) -> Result<&Arc<Tree<C>>, Error> {
        match &self.0 {
            Captured::Tree(tree) => Ok(tree),
            Captured::World(_) => Err(Error::NotATree),
        }
    }
}

impl<C> Scene<C> {
    /// How many entities it has.
    #[must_use]
    pub fn entity_count(&self) -> usize {
        match &self.0 {
            Captured::Tree(tree) => tree.nodes.len(),
            Captured::World(checkpoint) => checkpoint.entities.len(),
        }
    }
}

impl<C> Clone for Scene<C> {
    fn clone(&self) -> Self {
        Self(match &self.0 {
            Captured::Tree(tree) => Captured::Tree(Arc::clone(tree)),
            Captured::World(checkpoint) => Captured::World(Arc::clone(checkpoint)),
        })
    }
}

impl<C> fmt::Debug for Scene<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_tree = matches!(self.0, Captured::Tree(_));
        f.debug_struct("Scene")
            .field("is_tree", &is_tree)
            .field("entities", &self.entity_count())
            .finish()
    }
}
