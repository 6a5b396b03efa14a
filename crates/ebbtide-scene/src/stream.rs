//! Spawning a tree under a budget.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Budget, DestructorId, Engine, EngineId, Spawner};

use crate::copier::Copier;
use crate::error::Error;
use crate::instance::Instance;
use crate::markers::Streaming;

/// A copy of a tree that is being made, from [`Scene::stream`](crate::Scene::stream).
///
/// Parents come first, and each entity comes with all its components and its final references. An entity
/// that is referred to before its turn is there early, empty and outside the tree.
///
/// To cancel, destroy the [root](Self::root). Dropping the stream leaves the tree as far as it has got.
#[must_use = "it makes nothing until it is advanced"]
pub struct Stream<C = ()> {
    copier: Copier<C>,
    engine: EngineId,
    /// The root's [`Streaming`] has the other reference, until the stream is over.
    token: Arc<()>,
    /// The root's destructor that takes the stand-ins with it.
    cleanup: Option<DestructorId>,
}

impl<C: 'static> Stream<C> {
    pub(crate) fn new(
        mut copier: Copier<C>,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<Self, Error> {
        let token = Arc::new(());
        let cleanup =
            copier.or_undo(engine, world, context, |copier, engine, world, context| {
                while copier.made == 0 {
                    step(copier, &mut engine.spawner(world), context)?;
                }
                let (root, stand_ins) = (copier.instance.root(), copier.stand_ins);
                let _stand_ins = stand_ins.map(|it| engine.own(world, it)).transpose()?;
                let streaming = Streaming { token: Arc::clone(&token), _stand_ins };
                world.insert_one(root, streaming).expect("it has just been made");
                Ok(stand_ins
                    .map(|it| engine.register_destructor(world, root, move |t| t.destroy(it)))
                    .transpose()?)
            })?;
        Ok(Self { copier, engine: engine.id(), token, cleanup })
    }

    /// The root of the copy, which is there from the start.
    #[must_use]
    pub fn root(&self) -> Entity {
        self.copier.instance.root()
    }

    /// The entities that have their handles so far.
    #[must_use]
    pub fn instance(&self) -> &Instance {
        &self.copier.instance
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
    /// If the engine or the world is not the stream's own.
    ///
    /// # Panics
    ///
    /// If a component's `Clone` or `make` does. The whole copy has been torn down by then.
    pub fn advance(
        &mut self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
        budget: Budget,
    ) -> Result<bool, Error> {
        let root = self.root();
        if Arc::strong_count(&self.token) == 1 {
            return Ok(true);
        }
        let is_here =
            world.get::<&Streaming>(root).is_ok_and(|it| Arc::ptr_eq(&it.token, &self.token));
        if !is_here || engine.id() != self.engine {
            return Err(ebbtide::Error::OtherEngine(root).into());
        }
        if engine.is_destroying(world, root)? {
            return Ok(true);
        }
        let is_done = self.copier.is_done()
            || self.copier.or_undo(engine, world, context, |copier, engine, world, context| {
                let end = engine.spawner(world).repeat_within(budget, |spawner| {
                    match step(copier, spawner, context) {
                        Ok(()) if !copier.is_done() => ControlFlow::Continue(()),
                        end => ControlFlow::Break(end),
                    }
                });
                Ok(end.transpose()?.is_some())
            })?;
        if is_done {
            self.cleanup.map_or(Ok(()), |id| engine.unregister_destructor(world, root, id))?;
            self.copier.remove_stand_ins(engine, world, context)?;
            let _ = world.remove_one::<Streaming>(root);
        }
        Ok(is_done)
    }
}

#[inline]
fn step<C: 'static>(
    copier: &mut Copier<C>,
    spawner: &mut Spawner<'_, C>,
    context: &mut C,
) -> Result<(), Error> {
    let position = copier.made;
    copier.step(spawner, context)?;
    if copier.made > position { copier.register(position, spawner) } else { Ok(()) }
}

impl<C> fmt::Debug for Stream<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let root = self.copier.instance.root();
        f.debug_struct("Stream").field("root", &root).field("made", &self.copier.made).finish()
    }
}
