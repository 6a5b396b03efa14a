//! Changes recorded now and applied by a sweep.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;

use hecs::{Entity, World};

use crate::collections::Queue;
use crate::error::Error;

/// It is given the `Engine`, which has the methods that record one.
pub(crate) type Change =
    Box<dyn FnOnce(&mut dyn Any, &mut World) -> Result<(), Error> + Send + Sync>;

pub(crate) enum Command {
    Destroy(Entity),
    DestroyInBackground(Entity),
    /// The turn of an entity that a link's policy has doomed.
    DestroyIfDoomed(Entity),
    /// With the entities that it names. The first is the one to blame for a panic.
    Change([Option<Entity>; 2], Change),
}

impl Command {
    pub(crate) fn entities(&self) -> impl Iterator<Item = Entity> {
        let named = match *self {
            Self::Destroy(entity)
            | Self::DestroyInBackground(entity)
            | Self::DestroyIfDoomed(entity) => [Some(entity), None],
            Self::Change(named, _) => named,
        };
        named.into_iter().flatten()
    }
}

/// Changes that are recorded while the world is borrowed, and applied in order by a sweep.
///
/// Hand a buffer over with [`Engine::submit`](crate::Engine::submit). A command that is refused changes nothing and is
/// listed in [`Report::failures`](crate::Report::failures). Recording is O(1); all but
/// [`destroy`](Self::destroy) and [`destroy_in_background`](Self::destroy_in_background) allocate.
///
/// From many threads, give each task a buffer and [`merge`](Self::merge) them. rayon's `fold` and
/// `reduce` keep the order of the input, so the result is the same on any number of threads:
///
/// ```
/// use ebbtide::{Commands, Engine, hecs::World};
/// use rayon::prelude::*;
///
/// let (mut engine, mut world) = (Engine::new(), World::new());
/// let units = engine.spawn_batch(&mut world, (0..100_u32).map(|health| (health % 10,)));
///
/// let commands = units
///     .par_iter()
///     .fold(Commands::new, |mut commands, &unit| {
///         if *world.get::<&u32>(unit).unwrap() == 0 {
///             commands.destroy(unit);
///         }
///         commands
///     })
///     .reduce(Commands::new, Commands::merge);
///
/// engine.submit(commands);
/// assert_eq!(engine.sweep(&mut world, &mut ())?.destroyed(), 10);
/// # Ok::<(), ebbtide::Error>(())
/// ```
pub struct Commands<C = ()>(pub(crate) Queue<Command>, PhantomData<fn(&mut C)>);

impl<C> Commands<C> {
    /// An empty buffer. Does not allocate.
    #[must_use]
    pub fn new() -> Self {
        Self(Queue::default(), PhantomData)
    }

    /// How many commands are recorded.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether nothing is recorded.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// These commands, followed by those of `later`. O(length of `later`).
    #[must_use]
    pub fn merge(mut self, mut later: Self) -> Self {
        self.0.append(&mut later.0);
        self
    }

    /// Records [`Engine::destroy`](crate::Engine::destroy). A target that is dying or gone by then is no failure.
    #[inline]
    pub fn destroy(&mut self, entity: Entity) {
        self.0.push(Command::Destroy(entity));
    }

    /// Records [`Engine::destroy_in_background`](crate::Engine::destroy_in_background).
    pub fn destroy_in_background(&mut self, entity: Entity) {
        self.0.push(Command::DestroyInBackground(entity));
    }
}

impl<C> Default for Commands<C> {
    fn default() -> Self {
        Self::new()
    }
}

impl<C> fmt::Debug for Commands<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Commands").field("len", &self.len()).finish()
    }
}
