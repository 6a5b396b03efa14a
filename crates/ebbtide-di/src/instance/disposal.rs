//! The end of an instance.

use std::any::{Any, type_name};
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use ebbtide::Teardown;
use ebbtide::hecs::{Entity, World};

use super::record::{Linger, Record};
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

/// An object that has a before-destruction hook.
pub(crate) trait Dispose: Send + Sync {
    fn dispose(&self, disposal: &mut Disposal<'_>);
}

/// The component of an instance's entity. If it is dropped first, as by a raw despawn, the instance
/// is still disposed, but no hook is called.
pub(crate) struct Instance {
    /// `None` once it is disposed.
    pub(crate) record: Option<Arc<Record>>,
    /// Set once the instance is complete, and taken when its context lets go of it.
    pub(crate) hooks: Option<Arc<dyn Dispose>>,
    /// `No` until its hooks have run.
    pub(super) linger: Linger,
}

impl Instance {
    pub(crate) const EMPTY: Self = Self { record: None, hooks: None, linger: Linger::No };
}

/// The first destructor of an instance's entity.
pub(crate) fn dispose<C: 'static>(teardown: &mut Teardown<'_, C>) {
    let taken = teardown.get::<&mut Instance>().map(|mut it| (it.record.take(), it.hooks.take()));
    let (Ok((Some(record), mut hooks)), world) = (taken, teardown.world()) else { return };
    let mut disposal = Disposal { record: &record, world, teardown, panics: Vec::new() };
    if let Some(hooks) = &hooks {
        disposal.isolate(|disposal| hooks.dispose(disposal));
    }
    let (mut panics, mut linger, entity) = (disposal.panics, Linger::No, record.entity);
    if record.context.has_late_uses() {
        // Whoever uses its holder may reach it through that.
        let of_holder = world.get::<&Instance>(record.parent).map_or(Linger::No, |it| it.linger);
        linger = record.linger().max(of_holder);
    }
    record.untie();
    if linger == Linger::No {
        record.is_disposed.store(true, Ordering::Release);
    }
    if linger != Linger::InContext {
        panics.extend(let_go(&record, hooks.take()).err());
    }
    if linger != Linger::No
        && let Ok(mut instance) = teardown.get::<&mut Instance>()
    {
        (instance.record, instance.hooks) = (Some(Arc::clone(&record)), hooks);
        instance.linger = linger;
        after_round(teardown, move |world| stop_lingering(world, entity));
    }
    report(&record, &panics);
}

/// The destructor of a context that `top` owns.
pub(crate) fn leave_patron<C: 'static>(
    teardown: &mut Teardown<'_, C>,
    owned: Context,
    top: Entity,
) {
    after_round(teardown, move |world| {
        owned.untie();
        stop_lingering(world, top);
    });
}

/// Unlike a finalizer, it runs even while the teardown waits: what lingers may have the `Hold` in a field.
fn after_round<C: 'static>(
    teardown: &mut Teardown<'_, C>,
    f: impl FnOnce(&mut World) + Send + Sync + 'static,
) {
    teardown.commands().run(|_, world| {
        f(world);
        Ok(())
    });
}

fn stop_lingering(world: &mut World, entity: Entity) {
    let Ok(Instance { record: Some(record), hooks, linger }) =
        world.query_one_mut::<&mut Instance>(entity)
    else {
        return;
    };
    match linger {
        Linger::InHandles => record.is_disposed.store(true, Ordering::Release),
        // A context of its own may be exiting in the background, and comes back here when it has.
        Linger::InContext if !record.context.uses().owns_context(entity) => {
            report(record, let_go(record, hooks.take()).err().as_slice());
        }
        Linger::InContext | Linger::No => {}
    }
}

/// Hands the messages of caught panics on to the sweep.
fn report(record: &Record, panics: &[String]) {
    if !panics.is_empty() {
        let message = format!("`{}`: {}", record.entry.label(), panics.join("; "));
        std::panic::resume_unwind(Box::new(message));
    }
}

/// It may drop the last reference to the object, and returns the message if that panics.
fn let_go(record: &Record, hooks: Option<Arc<dyn Dispose>>) -> Result<(), String> {
    let evicted = record.context.cache().evict(record.entry.id, record.entity);
    catch(|| drop((evicted, hooks)))
}

impl Drop for Instance {
    fn drop(&mut self) {
        if let Some(record) = &self.record {
            record.is_disposed.store(true, Ordering::Release);
            record.untie();
            let panic = let_go(record, self.hooks.take()).err();
            // Otherwise this is a raw despawn, and hecs would not survive it.
            if self.linger != Linger::No && !std::thread::panicking() {
                report(record, panic.as_slice());
            }
        }
    }
}
