//! Building one instance.
//!
//! Its entity is a root while it is built, and is attached as a dependency when it is complete. The
//! engine tears dependencies down newest first, so a consumer goes before what it looked up.

use std::any::TypeId;
use std::sync::Arc;

use ebbtide::Name;
use ebbtide::hecs::Entity;

use super::Owner;
use super::stack::{Frame, require_no_cycle};
use crate::context::{Context, Resolution};
use crate::error::{BoxError, Error, catch};
use crate::instance::{Disposer, Handle, Record};
use crate::registry::{Built, Entry, EntryId, Lifespan, Provider};
use crate::service::Hooks;

impl Owner<'_> {
    /// Makes this context the owner of an object that was made by hand.
    ///
    /// Its properties are injected and its before-destruction hook will run, but its after-injection
    /// hook does not. It lives as a [factory-scoped](Lifespan::Factory) instance does.
    ///
    /// # Errors
    ///
    /// If an injection fails, or the context is closing.
    #[track_caller]
    pub fn adopt<T: Hooks>(&mut self, object: T) -> Result<Handle<T>, Error> {
        let entry = Provider::by_hand::<T>().into_entry(EntryId::Adopted(TypeId::of::<T>()));
        self.build(&Arc::new(entry), self.context, Lifespan::Factory, object)
    }

    #[track_caller]
    pub(super) fn build_looked_up<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        Resolution { entry, home, lifespan }: &Resolution<'_>,
    ) -> Result<Handle<T>, Error> {
        require_no_cycle(entry, home)?;
        if *home != self.context {
            self.require_open(self.context, entry.label())?;
        }
        self.build(entry, home, *lifespan, ())
    }

    /// The caller has checked that `entry` makes a `T` from an `A`.
    #[track_caller]
    pub(super) fn build<T: ?Sized + Send + Sync + 'static, A: 'static>(
        &mut self,
        entry: &Arc<Entry>,
        home: &Context,
        lifespan: Lifespan,
        args: A,
    ) -> Result<Handle<T>, Error> {
        let recipe = entry.recipe::<T>()?;
        let record = self.begin(entry, home)?;
        let built = Frame::push(&record).and_then(|_frame| {
            let mut inner = Owner { building: Some(&record), ..self.for_context(home) };
            let outcome = catch(|| recipe(&mut inner, &mut Some(args)));
            outcome.unwrap_or_else(|message| Err(panicked(entry, message)))
        });
        let Built { value, hooks } = self.conclude(&record, lifespan, built)?;
        *record.hooks() = hooks;

        let entity = record.entity;
        if lifespan == Lifespan::Factory {
            return Ok(Handle::new(value, record, Some(self.engine.own(self.world, entity)?)));
        }
        let handle = Handle::new(value, record, None);
        home.cache().insert(entry.id, (entity, handle.erased()));
        Ok(handle)
    }

    /// Spawns the entity. Its disposer goes on now, ahead of any destructor that the constructor adds.
    #[track_caller]
    fn begin(&mut self, entry: &Arc<Entry>, home: &Context) -> Result<Arc<Record>, Error> {
        self.require_open(home, entry.label())?;
        let name =
            entry.terms.names.first().cloned().map_or(Name::new(entry.serves.name), Name::new);
        let entity = self.engine.spawn_instance(self.world, name);
        let record = Arc::new(Record::new(Arc::clone(entry), home.clone(), entity));
        self.engine.register_disposer(self.world, entity, Disposer(Arc::clone(&record)))?;
        Ok(record)
    }

    /// Attaches the entity, and destroys it on failure. Even then it is attached, so that what was
    /// made for it goes before the context's older instances, however soon the context exits.
    fn conclude<R>(
        &mut self,
        record: &Record,
        lifespan: Lifespan,
        built: Result<R, Error>,
    ) -> Result<R, Error> {
        let parent = self.holder(&record.context, lifespan);
        let attached = self.engine.attach_dependency(self.world, parent, record.entity);
        let outcome = built.and_then(|built| attached.map(|()| built).map_err(Error::from));
        let opened = std::mem::take(&mut *record.opened());
        if outcome.is_err() {
            for entity in opened.into_iter().chain([record.entity]) {
                self.engine.destroy(self.world, entity)?;
            }
        }
        outcome
    }

    /// A factory-scoped instance belongs to the one it is injected into, if they share a context.
    fn holder(&self, home: &Context, lifespan: Lifespan) -> Entity {
        if lifespan == Lifespan::Factory && home == self.context {
            self.entity()
        } else {
            home.entity()
        }
    }

    pub(super) fn require_open(&self, context: &Context, service: &str) -> Result<(), Error> {
        if context.is_about_to_exit() || self.engine.is_destroying(self.world, context.entity())? {
            return Err(context.closed_to(service));
        }
        Ok(())
    }

    /// Runs user code for the instance under construction. The container's own errors pass through
    /// unchanged, so the first one is what the caller sees.
    pub(crate) fn attempt<R>(
        &mut self,
        f: impl FnOnce(&mut Self) -> Result<R, BoxError>,
    ) -> Result<R, Error> {
        let entry = self.consumer().expect("only recipes call this");
        match catch(|| f(self)) {
            Ok(Ok(value)) => Ok(value),
            Ok(Err(source)) => Err(match source.downcast() {
                Ok(ours) => *ours,
                Err(source) => Error::Failed { service: entry.label().to_owned(), source },
            }),
            Err(message) => Err(panicked(entry, message)),
        }
    }

    /// Takes a constructed object through `prepare`, and shares it.
    pub(crate) fn finish<T: Hooks>(
        &mut self,
        mut object: T,
        prepare: fn(&mut T, &mut Owner<'_>) -> Result<(), BoxError>,
    ) -> Result<Built<T>, Error> {
        if let Err(first) = self.attempt(|owner| prepare(&mut object, owner)) {
            // A panic in its `Drop` must not replace that error.
            let _ = catch(|| drop(object));
            return Err(first);
        }
        let value = Arc::new(object);
        Ok(Built { hooks: Some(Arc::clone(&value) as _), value })
    }
}

fn panicked(entry: &Entry, message: String) -> Error {
    Error::Panicked { service: entry.label().to_owned(), message }
}
