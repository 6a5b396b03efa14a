//! A context with the engine in hand: opening a root, and exiting.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Commands, Engine, Report};

use crate::context::Context;
use crate::error::Error;
use crate::owner::Owner;
use crate::registry::Registry;

impl Context {
    /// Opens a context named `root`: one container, with instances of its own. O(1).
    ///
    /// # Panics
    ///
    /// If an [eager](crate::Provider::eager) service fails. [`try_root`](Self::try_root) returns the error.
    #[must_use]
    #[track_caller]
    pub fn root<C: 'static>(
        engine: &mut Engine<C>,
        world: &mut World,
        registry: &Registry,
    ) -> Self {
        match Self::try_root(engine, world, registry) {
            Ok(root) => root,
            Err(error) => panic!("cannot open the root context: {error}"),
        }
    }

    /// Like [`root`](Self::root), for a registry with [eager](crate::Provider::eager) services.
    ///
    /// # Errors
    ///
    /// If one of them fails. The next sweep then tears down those that were built.
    #[track_caller]
    pub fn try_root<C: 'static>(
        engine: &mut Engine<C>,
        world: &mut World,
        registry: &Registry,
    ) -> Result<Self, Error> {
        let root = Self::new_root(engine.id(), Arc::clone(&registry.0));
        root.settle(engine.spawn(world, root.parts()));
        root.owner(engine, world).build_eager()?;
        Ok(root)
    }

    /// Pairs this context with its engine and world, to look things up and build them. O(1).
    ///
    /// If they are not its own, the owner [refuses](Error::WrongEngineOrWorld) everything.
    pub fn owner<'a, C: 'static>(
        &'a self,
        engine: &'a mut Engine<C>,
        world: &'a mut World,
    ) -> Owner<'a> {
        Owner::new(engine, world, self)
    }

    /// Tears the context down at once, with all that it owns, by [`Engine::destroy_now`]. Does
    /// nothing to a closed context. If a [`Hold`](ebbtide::Hold) is in it, the instances' hooks run,
    /// and a later sweep closes it.
    ///
    /// # Errors
    ///
    /// If a hook or callback panicked. Everything else was still disposed. Or if the engine or the
    /// world is [not its own](Error::WrongEngineOrWorld), and then nothing is changed.
    pub fn exit<C: 'static>(
        &self,
        engine: &mut Engine<C>,
        world: &mut World,
        engine_context: &mut C,
    ) -> Result<Report, Error> {
        self.owner(engine, world).require_own()?;
        let entity = if self.is_closed() { Entity::DANGLING } else { self.entity() };
        Ok(engine
            .destroy_now(world, engine_context, entity)
            .map_err(|error| self.refused(error))?)
    }

    /// Runs `block` in this context, and [exits](Self::exit) when it returns, fails or panics.
    ///
    /// # Errors
    ///
    /// The block's error if it has one, and otherwise that of the exit.
    ///
    /// # Panics
    ///
    /// If the block does, after the exit.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// # use ebbtide_di::{Context, Error, Registry};
    /// # let (mut engine, mut world) = (Engine::new(), World::new());
    /// let root = Context::root(&mut engine, &mut world, &Registry::new());
    /// let task = root.owner(&mut engine, &mut world).open("task")?;
    /// let step = task.scope(&mut engine, &mut world, &mut (), |task| task.open("step"))?;
    /// assert!(step.is_closed());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn scope<C: 'static, R, E: From<Error>>(
        self,
        engine: &mut Engine<C>,
        world: &mut World,
        engine_context: &mut C,
        block: impl FnOnce(&mut Owner<'_>) -> Result<R, E>,
    ) -> Result<R, E> {
        let mut owner = self.owner(engine, world);
        owner.require_own().map_err(Error::from)?;
        let outcome = catch_unwind(AssertUnwindSafe(|| block(&mut owner)));
        let exit = self.exit(engine, world, engine_context);
        let value = outcome.unwrap_or_else(|payload| resume_unwind(payload))?;
        exit?;
        Ok(value)
    }

    /// Leaves the teardown to the engine's sweeps, which can spread it over frames. O(1).
    ///
    /// From now on, nothing new can be built in this context or below it. Given another engine than its
    /// own, it stays open, and that engine's next sweep lists a [failure](Report::failures).
    pub fn exit_deferred<C: 'static>(&self, engine: &mut Engine<C>) {
        if self.defer_exit(engine) {
            engine.destroy_deferred(self.entity());
        }
    }

    /// Like [`exit_deferred`](Self::exit_deferred), for a level: by
    /// [`Engine::destroy_in_background`], so that the game's other cleanup goes first. O(1).
    ///
    /// If a context around it exits meanwhile, its instances still outlast these.
    pub fn exit_in_background<C: 'static>(&self, engine: &mut Engine<C>) {
        if self.defer_exit(engine) {
            engine.destroy_in_background(self.entity());
        }
    }

    /// Whether there is anything for `engine` to destroy.
    fn defer_exit<C: 'static>(&self, engine: &mut Engine<C>) -> bool {
        if !self.is_on(engine.id()) {
            let (mut commands, entity) = (Commands::new(), self.entity());
            commands.run(move |_, _| Err(ebbtide::Error::OtherEngine(entity)));
            engine.submit(commands);
            return false;
        }
        self.announce_exit();
        // Another entity may have the handle of a closed context by now.
        !self.is_closed()
    }
}
