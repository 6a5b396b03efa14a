//! Making instances from arguments.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::Owner;
use crate::context::{Context, Resolution};
use crate::error::Error;
use crate::instance::Handle;
use crate::registry::{Entry, Key, Lifespan, Type, fallback_for};
use crate::service::Service;

/// Makes new instances of `T` from arguments of type `A`, from [`Owner::factory_for`].
///
/// It stays tied to the context and the registration that it came from. Cloning is O(1).
pub struct FactoryHandle<T: ?Sized, A = ()> {
    entry: Arc<Entry>,
    asked_in: Context,
    home: Context,
    signature: PhantomData<fn(A) -> Handle<T>>,
}

impl Owner<'_> {
    /// The factory that is registered as `kind:name`. Builds nothing.
    ///
    /// # Errors
    ///
    /// If the name is malformed or unknown, it does not make a `T` from an `A`, or the context is
    /// closed.
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// # use ebbtide_di::{Context, Hooks, Provider, Registry};
    /// struct Label(String);
    /// impl Hooks for Label {}
    ///
    /// let mut registry = Registry::new();
    /// registry.register(Provider::from_fn(|_, text: String| Ok(Label(text))).named("widget:label"))?;
    ///
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let root = Context::root(&mut engine, &mut world, &registry);
    /// let mut owner = root.owner(&mut engine, &mut world);
    /// let labels = owner.factory_for::<Label, String>("widget:label")?;
    /// assert_eq!(labels.create(&mut owner, "Score".into())?.get()?.0, "Score");
    /// # Ok::<(), ebbtide_di::Error>(())
    /// ```
    pub fn factory_for<T: ?Sized + 'static, A: 'static>(
        &self,
        name: &str,
    ) -> Result<FactoryHandle<T, A>, Error> {
        self.factory_by(Key::Name(name), || None)
    }

    /// Like [`factory_for`](Self::factory_for), by type.
    ///
    /// # Errors
    ///
    /// If `T` is unknown or is not made from an `A`, or the context is closed.
    pub fn factory<T: Service + ?Sized, A: 'static>(&self) -> Result<FactoryHandle<T, A>, Error> {
        self.factory_by(Key::Type(Type::of::<T>()), fallback_for::<T>)
    }

    fn factory_by<T: ?Sized + 'static, A: 'static>(
        &self,
        key: Key<'_>,
        fallback: fn() -> Option<Entry>,
    ) -> Result<FactoryHandle<T, A>, Error> {
        let Resolution { entry, home, .. } =
            self.context.resolve(key, fallback, self.consumer())?;
        entry.require_signature(Type::of::<T>(), Type::of::<A>())?;
        Ok(FactoryHandle {
            entry,
            asked_in: self.context.clone(),
            home: home.clone(),
            signature: PhantomData,
        })
    }
}

impl<T: ?Sized + Send + Sync + 'static, A: 'static> FactoryHandle<T, A> {
    /// Makes a new, fully injected instance. It is [factory-scoped](Lifespan::Factory), whatever the
    /// registration's lifespan. `owner` can be any owner on the same engine.
    ///
    /// # Errors
    ///
    /// As [`Owner::lookup`].
    #[track_caller]
    pub fn create(&self, owner: &mut Owner<'_>, args: A) -> Result<Handle<T>, Error> {
        owner.require_open(&self.asked_in, self.entry.label())?;
        owner.build(&self.entry, &self.home, Lifespan::Factory, args)
    }

    /// The very factory that was registered: the [`Factory`](crate::Factory), the closure, the ready
    /// value, or the [`Constructor`](crate::Constructor) of a type. O(1).
    ///
    /// # Errors
    ///
    /// If it is not an `F`, or the context is closed.
    pub fn class<F: 'static>(&self) -> Result<&F, Error> {
        if self.asked_in.is_closed() {
            return Err(self.asked_in.closed_to(self.entry.label()));
        }
        let (class, registered) = &self.entry.terms.class;
        class.downcast_ref().ok_or_else(|| self.entry.wrong_type(*registered, Type::of::<F>()))
    }
}

impl<T: ?Sized, A> Clone for FactoryHandle<T, A> {
    fn clone(&self) -> Self {
        let (asked_in, home) = (self.asked_in.clone(), self.home.clone());
        Self { entry: Arc::clone(&self.entry), asked_in, home, signature: PhantomData }
    }
}

impl<T: ?Sized, A> fmt::Debug for FactoryHandle<T, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FactoryHandle")
            .field("service", &self.entry.label())
            .field("context", &self.asked_in.name())
            .finish()
    }
}
