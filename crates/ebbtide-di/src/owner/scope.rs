//! Opening contexts.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::Owner;
use crate::context::Context;
use crate::error::Error;
use crate::registry::{ROOT, require_context_name};

impl Owner<'_> {
    /// Opens a context inside this one, which stays open until it or an outer one exits. O(1).
    ///
    /// Pass a name, which siblings may share, or `None` for an automatic one.
    ///
    /// # Errors
    ///
    /// If the name is [reserved](Error::ReservedContextName), or this context is closing.
    pub fn open<'n>(&mut self, name: impl Into<Option<&'n str>>) -> Result<Context, Error> {
        let name = name.into();
        if name == Some(ROOT) {
            return Err(Error::ReservedContextName(ROOT.to_owned()));
        }
        name.map(require_context_name).transpose()?;
        self.require_open(self.context, name.unwrap_or("a context"))?;
        let inner = self.context.nested(name);
        inner.settle(self.engine.spawn_context(
            self.world,
            self.context.entity(),
            inner.parts(),
        )?);
        Ok(inner)
    }

    /// Runs `block` in a [new context](Self::open), which [exits](Context::exit) when the block
    /// returns, fails or panics. `engine_context` is lent to that teardown.
    ///
    /// # Errors
    ///
    /// The block's error if it has one, and otherwise that of the exit. Before the block runs: as
    /// [`open`](Self::open), or if the engine is not an `Engine<C>`.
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
    /// let task = root.owner(&mut engine, &mut world).scope("task", &mut (), |task| {
    ///     Ok::<_, Error>(task.context().clone())
    /// })?;
    /// assert!(task.is_closed());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn scope<'n, C: 'static, R, E: From<Error>>(
        &mut self,
        name: impl Into<Option<&'n str>>,
        engine_context: &mut C,
        block: impl FnOnce(&mut Owner<'_>) -> Result<R, E>,
    ) -> Result<R, E> {
        self.engine::<C>()?;
        let inner = self.open(name)?;
        let outcome = catch_unwind(AssertUnwindSafe(|| block(&mut self.within(&inner))));
        let (engine, world) = self.engine()?;
        let exit = inner.exit(engine, world, engine_context);
        let value = outcome.unwrap_or_else(|payload| resume_unwind(payload))?;
        exit?;
        Ok(value)
    }
}
