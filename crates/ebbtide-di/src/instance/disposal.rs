//! The end of an instance.

use std::any::{Any, type_name};
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use ebbtide::Teardown;
use ebbtide::hecs::{Entity, World};

use super::Record;
use crate::context::Context;
use crate::error::{Error, catch};

/// What a [before-destruction hook](crate::Hooks::before_destruction) can see and do.
pub struct Disposal<'a> {
    record: &'a Record,
    world: &'a World,
    teardown: &'a mut dyn AnyTeardown,
    panics: Vec<String>,
}

trait AnyTeardown {
    /// The engine's context, and the name of its type.
    fn context(&mut self) -> (&mut dyn Any, &'static str);
    fn destroy(&mut self, entity: Entity);
}

impl<C: 'static> AnyTeardown for Teardown<'_, C> {
    fn context(&mut self) -> (&mut dyn Any, &'static str) {
        (Teardown::<C>::context(self), type_name::<C>())
    }

    fn destroy(&mut self, entity: Entity) {
        Teardown::destroy(self, entity);
    }
}

impl<'a> Disposal<'a> {
    /// The instance's entity.
    #[must_use]
    pub fn entity(&self) -> Entity {
        self.record.entity
    }

    /// The context that owns the instance. [`Context::get`] finds the instances that are left.
    #[must_use]
    pub fn context(&self) -> &'a Context {
        &self.record.context
    }

    /// The world.
    #[must_use]
    pub fn world(&self) -> &'a World {
        self.world
    }

    /// The `C` that was lent to the sweep, such as a GPU device.
    ///
    /// # Errors
    ///
    /// If the engine is not an `Engine<C>`.
    pub fn engine_context<C: 'static>(&mut self) -> Result<&mut C, Error> {
        let (context, actual) = self.teardown.context();
        context
            .downcast_mut()
            .ok_or(Error::WrongEngineContext { actual, requested: type_name::<C>() })
    }

    /// Destroys `entity` in a later round of this sweep.
    pub fn destroy(&mut self, entity: Entity) {
        self.teardown.destroy(entity);
    }

    /// Runs one of several hooks, so that a panic in it stops no other. The sweep reports the panic.
    pub fn isolate(&mut self, hook: impl FnOnce(&mut Self)) {
        if let Err(message) = catch(|| hook(self)) {
            self.panics.push(message);
        }
    }
}

impl fmt::Debug for Disposal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Disposal")
            .field("service", &self.record.entry.label())
            .finish_non_exhaustive()
    }
}

/// The first destructor of an instance's entity. Dropped unrun, as by a raw despawn, it still
/// disposes the instance, but calls no hook.
pub(crate) struct Disposer(pub(crate) Arc<Record>);

impl Disposer {
    pub(crate) fn run<C: 'static>(self, teardown: &mut Teardown<'_, C>) {
        let (record, world) = (&*self.0, teardown.world());
        let hooks = record.hooks().take();
        let mut disposal = Disposal { record, world, teardown, panics: Vec::new() };
        if let Some(hooks) = &hooks {
            disposal.isolate(|disposal| hooks.before_destruction(disposal));
        }
        let (mut panics, entry) = (disposal.panics, Arc::clone(&record.entry));
        // This may be the last reference, and so run the object's `Drop`.
        panics.extend(catch(|| drop((self, hooks))).err());
        if !panics.is_empty() {
            std::panic::resume_unwind(Box::new(format!(
                "`{}`: {}",
                entry.label(),
                panics.join("; ")
            )));
        }
    }
}

impl Drop for Disposer {
    fn drop(&mut self) {
        let record = &self.0;
        record.is_disposed.store(true, Ordering::Release);
        let mut cache = record.context.cache();
        let is_cached =
            cache.get(&record.entry.id).is_some_and(|(entity, _)| *entity == record.entity);
        let evicted = is_cached.then(|| cache.remove(&record.entry.id));
        drop(cache);
        let hooks = record.hooks().take();
        drop((evicted, hooks));
    }
}
