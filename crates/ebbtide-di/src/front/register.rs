//! Registering, before a container runs and while it does.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ebbtide::hecs::Entity;

use crate::context::{Context, Resident};
use crate::error::Error;
use crate::owner::Owner;
use crate::provider::Provider;
use crate::registry::{Entry, EntryId, Key, Registry, Type, kind_of, require_context_name};

/// Checks a provider's names, and gives it an identity.
fn prepare<T: ?Sized + Send + Sync + 'static>(provider: Provider<T>) -> Result<Entry, Error> {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    let entry = provider.into_entry(EntryId::Registered(NEXT.fetch_add(1, Ordering::Relaxed)));
    entry.terms.names.iter().try_for_each(|name| kind_of(name).map(drop))?;
    entry.terms.within.as_deref().map(require_context_name).transpose()?;
    Ok(entry)
}

impl Registry {
    /// Adds `provider`. One that is found by the same name or type in the same context is replaced,
    /// under all its names. For this, global and within `root` are the same, since both apply everywhere.
    ///
    /// # Errors
    ///
    /// If a name is malformed.
    pub fn register<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        provider: Provider<T>,
    ) -> Result<&mut Self, Error> {
        let entry = Arc::new(prepare(provider)?);
        Arc::make_mut(&mut self.0).insert(&entry);
        Ok(self)
    }
}

impl Owner<'_> {
    /// Like [`Registry::register`], for every context under this owner's
    /// root and no other. Replacing is linear in the number of open contexts. For one context
    /// alone, see [`open_with`](Self::open_with).
    ///
    /// # Errors
    ///
    /// If a name is malformed, or what it would replace [has a living cached instance](Error::InUse) or
    /// [came from another context](Error::Contested) of the same name.
    pub fn register<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        provider: Provider<T>,
    ) -> Result<(), Error> {
        self.require_own()?;
        let mut entry = prepare(provider)?;
        let through = self.context.outwards().find(|it| Some(it.name()) == entry.confinement());
        entry.terms.through = through.map(Context::id);
        let entry = Arc::new(entry);
        // Held to the end, so that no factory is dropped while the tables are locked.
        let rivals = self.context.tables().rivals(&entry);
        rivals.iter().try_for_each(|(_, rival)| self.require_replaceable(rival, &entry))?;
        self.context.edit_tables(|tables| tables.insert(&entry));
        Ok(())
    }

    fn require_replaceable(&mut self, rival: &Entry, entry: &Entry) -> Result<(), Error> {
        let service = || rival.label().to_owned();
        let sibling =
            rival.terms.through.filter(|&id| entry.terms.through.is_some_and(|it| it != id));
        for context in self.related_contexts() {
            let instance = context.cache().get(rival.id).map(|cached| cached.entity);
            if Some(context.id()) == sibling && self.require_open(&context, "").is_ok() {
                return Err(Error::Contested {
                    service: service(),
                    context: context.name().to_owned(),
                });
            }
            if let Some(instance) = instance
                && !self.engine.is_destroying(self.world, instance)?
            {
                return Err(Error::InUse(service()));
            }
        }
        Ok(())
    }

    /// Removes the registration that `T` has in this context, under all its names, and destroys its
    /// cached instances. The next sweep disposes them. Linear in the number of open contexts.
    ///
    /// # Errors
    ///
    /// If `T` is not registered or a context was [opened with](Error::OpenedWith) it, or the context is closed.
    pub fn unregister<T: ?Sized + 'static>(&mut self) -> Result<(), Error> {
        self.unregister_by(Key::Type(Type::of::<T>()))
    }

    /// Like [`unregister`](Self::unregister), by `kind:name`.
    ///
    /// # Errors
    ///
    /// As [`unregister`](Self::unregister), or if the name is malformed.
    pub fn unregister_named(&mut self, name: &str) -> Result<(), Error> {
        self.unregister_by(Key::Name(name))
    }

    fn unregister_by(&mut self, key: Key<'_>) -> Result<(), Error> {
        self.require_own()?;
        if self.context.is_closed() {
            return Err(Error::from(self.context.closed_to(key.label())));
        }
        let entry = match self.context.registration(key) {
            Some((entry, None)) => entry,
            Some((_, Some(top))) => {
                let (service, context) = (key.label().to_owned(), top.name().to_owned());
                return Err(Error::OpenedWith { service, context });
            }
            None => return Err(self.context.unknown(key, None).into()),
        };
        let instance = |context: Context| Some(context.cache().get(entry.id)?.entity);
        let instances: Vec<Entity> =
            self.related_contexts().into_iter().filter_map(instance).collect();
        instances.into_iter().try_for_each(|instance| self.engine.destroy(self.world, instance))?;
        self.context.edit_tables(|tables| tables.remove(&entry));
        Ok(())
    }

    fn related_contexts(&mut self) -> Vec<Context> {
        let contexts = self.world.query_mut::<&Resident>().into_iter().map(|resident| &resident.0);
        contexts.filter(|context| context.is_related_to(self.context)).cloned().collect()
    }
}
