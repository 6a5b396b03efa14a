//! Changing the registrations of a running container.

use ebbtide::hecs::Entity;

use super::Owner;
use crate::context::Resident;
use crate::error::Error;
use crate::registry::{Entry, Key, Provider, Type, prepare};

impl Owner<'_> {
    /// Like [`Registry::register`](crate::Registry::register), for every context under this owner's
    /// root and no other. Replacing is linear in the number of open contexts.
    ///
    /// # Errors
    ///
    /// If a name is malformed, or what it would replace [has a living cached instance](Error::InUse).
    pub fn register<T: ?Sized + Send + Sync + 'static>(
        &mut self,
        provider: Provider<T>,
    ) -> Result<(), Error> {
        let entry = prepare(provider)?;
        // Held to the end, so that no factory is dropped while the tables are locked.
        let rivals: Vec<_> = self.context.tables().rivals(&entry).cloned().collect();
        for rival in &rivals {
            for instance in self.cached_instances(rival) {
                if !self.engine.is_destroying(self.world, instance)? {
                    return Err(Error::InUse(rival.label().to_owned()));
                }
            }
        }
        self.context.edit_tables(|tables| tables.insert(&entry));
        Ok(())
    }

    /// Removes the registration that `T` has in this context, under all its names, and destroys its
    /// cached instances. The next sweep disposes them. Linear in the number of open contexts.
    ///
    /// # Errors
    ///
    /// If `T` is not registered, or the context is closed.
    pub fn unregister<T: ?Sized + 'static>(&mut self) -> Result<(), Error> {
        self.unregister_by(Key::Type(Type::of::<T>()))
    }

    /// Like [`unregister`](Self::unregister), by `kind:name`.
    ///
    /// # Errors
    ///
    /// If the name is malformed or unknown, or the context is closed.
    pub fn unregister_named(&mut self, name: &str) -> Result<(), Error> {
        self.unregister_by(Key::Name(name))
    }

    fn unregister_by(&mut self, key: Key<'_>) -> Result<(), Error> {
        let entry = self.context.resolve(key, || None, None)?.entry;
        for instance in self.cached_instances(&entry) {
            self.engine.destroy(self.world, instance)?;
        }
        self.context.edit_tables(|tables| tables.remove(&entry));
        Ok(())
    }

    fn cached_instances(&mut self, entry: &Entry) -> Vec<Entity> {
        let contexts = self.world.query_mut::<&Resident>().into_iter().map(|resident| &resident.0);
        let related = contexts.filter(|context| context.is_related_to(self.context));
        related.filter_map(|context| Some(context.cache().get(&entry.id)?.0)).collect()
    }
}
