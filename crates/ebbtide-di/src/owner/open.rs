//! Opening contexts.

use std::sync::Arc;

use super::build::Order;
use super::parts::Owner;
use super::stack::Opening;
use crate::context::Context;
use crate::error::{Error, Failure};
use crate::registry::{ROOT, Registry, Type, require_context_name};

impl Owner<'_> {
    /// Opens a context inside this one, which stays open until it or an outer one exits. Siblings
    /// may share a name. O(1), beyond building its [eager](crate::Provider::eager) services.
    ///
    /// In a constructor or hook too, it outlives the instance. For one that goes with it, open it
    /// [on behalf of](Self::on_behalf_of) this owner's [`entity`](Self::entity).
    ///
    /// # Errors
    ///
    /// If the name is [reserved](Error::ReservedContextName), this context is closing, or an eager
    /// service fails. The next sweep then tears the new context down.
    #[track_caller]
    pub fn open(&mut self, name: &str) -> Result<Context, Error> {
        Ok(self.open_as(Some(name), None)?)
    }

    /// Like [`open`](Self::open), with an automatic name.
    ///
    /// # Errors
    ///
    /// If this context is closing, or an eager service fails.
    #[track_caller]
    pub fn open_unnamed(&mut self) -> Result<Context, Error> {
        Ok(self.open_as(None, None)?)
    }

    /// Like [`open`](Self::open), with values and other registrations of the context's own.
    ///
    /// They shadow all others in it and below it, and go when it does. To them it is the root: a ready
    /// value or a singleton belongs to it. Those values are there at once, for [`Context::get`]. A
    /// [default lifespan](Registry::default_lifespan) in `own` applies to its own registrations only.
    ///
    /// # Errors
    ///
    /// As [`open`](Self::open).
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// # use ebbtide_di::{Context, Provider, Registry, Service};
    /// #[derive(Clone)]
    /// struct PlayerId(u8);
    /// impl Service for PlayerId {}
    ///
    /// # let (mut engine, mut world) = (Engine::new(), World::new());
    /// # let root = Context::root(&mut engine, &mut world, &Registry::new());
    /// let mut owner = root.owner(&mut engine, &mut world);
    /// let player = owner.open_with("player", Registry::new().register(Provider::value(PlayerId(2)))?)?;
    /// assert_eq!(owner.for_context(&player).lookup::<PlayerId>()?.get()?.0, 2);
    /// # Ok::<(), ebbtide_di::Error>(())
    /// ```
    #[track_caller]
    pub fn open_with(&mut self, name: &str, own: &Registry) -> Result<Context, Error> {
        Ok(self.open_as(Some(name), Some(own))?)
    }

    #[track_caller]
    fn open_as(&mut self, name: Option<&str>, own: Option<&Registry>) -> Result<Context, Failure> {
        let inner = self.spawn_context(name, own)?;
        self.for_context(&inner).build_eager().map(|()| inner)
    }

    #[track_caller]
    fn spawn_context(
        &mut self,
        name: Option<&str>,
        own: Option<&Registry>,
    ) -> Result<Context, Failure> {
        if name == Some(ROOT) {
            return Err(Error::ReservedContextName(ROOT.to_owned()).into());
        }
        name.map_or(Ok(()), require_context_name)?;
        self.require_open(self.context, name.unwrap_or("a context"))?;
        let patron = self.client.filter(|_| self.is_on_behalf);
        patron.map_or(Ok(()), |patron| self.require_alive(patron))?;

        let tables = own.map(|own| Arc::clone(&own.0));
        let inner = self.context.nested(name, tables, patron.map(|it| Arc::downgrade(it) as _));
        let parent = patron.map_or_else(|| self.context.entity(), |patron| patron.entity);
        inner.settle(self.engine.spawn_context(self.world, parent, inner.parts())?);
        patron.inspect(|patron| self.note_owned(patron, &inner));
        self.client.inspect(|client| client.note_opened([inner.entity()]));
        Ok(inner)
    }

    /// For a context that has just opened. Destroys it on failure.
    #[track_caller]
    pub(crate) fn build_eager(&mut self) -> Result<(), Failure> {
        let _opening = Opening::begin();
        for resolution in self.context.eager() {
            let built = match resolution.entry.face(resolution.entry.serves, Type::of::<()>()) {
                Ok(face) => self.provide(&Order { resolution, face }),
                Err(error) => Err(error),
            };
            if let Err(error) = built {
                let _ = self.engine.destroy(self.world, self.context.entity());
                return Err(error);
            }
        }
        Ok(())
    }
}
