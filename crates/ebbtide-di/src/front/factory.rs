//! Making instances from arguments.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Weak};

use super::lookup::Wanted;
use crate::context::{Context, Resolution};
use crate::error::{Error, Failure};
use crate::instance::{Handle, Record};
use crate::memo::Erased;
use crate::owner::{Order, Owner, note_use};
use crate::registry::{Entry, Type};
use crate::service::Service;

/// Makes new instances of `T` from arguments of type `A`, from [`Owner::factory_for`].
///
/// It stays tied to the context and the registration that it came from. Cloning is O(1).
///
/// If it was given to an instance's constructor, what it creates is disposed after that instance when
/// their context exits, and so is usable in its before-destruction hook. What depends on the instance goes
/// first instead, and [lingers](Owner::on_behalf_of).
pub struct FactoryHandle<T: ?Sized, A = ()> {
    entry: Arc<Entry>,
    face: usize,
    asked_in: Context,
    asked_for: Option<Weak<Record>>,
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
        self.factory_by(&Wanted::by_name::<T>(name))
    }

    /// Like [`factory_for`](Self::factory_for), by type.
    ///
    /// # Errors
    ///
    /// If `T` is unknown or is not made from an `A`, or the context is closed.
    pub fn factory<T: Service + ?Sized, A: 'static>(&self) -> Result<FactoryHandle<T, A>, Error> {
        self.factory_by(&Wanted::by_type::<T>())
    }

    pub(super) fn factory_by<T: ?Sized, A: 'static>(
        &self,
        wanted: &Wanted<'_>,
    ) -> Result<FactoryHandle<T, A>, Error> {
        wanted.require(self.optional_factory(wanted)?, self.context, self.consumer())
    }

    pub(super) fn optional_factory<T: ?Sized, A: 'static>(
        &self,
        wanted: &Wanted<'_>,
    ) -> Result<Option<FactoryHandle<T, A>>, Error> {
        self.require_own()?;
        Ok(wanted.order(self.context, Type::of::<A>())?.map(|Order { resolution, face }| {
            FactoryHandle {
                entry: resolution.entry,
                face,
                asked_in: self.context.clone(),
                asked_for: self.client.map(Arc::downgrade),
                home: resolution.home.clone(),
                signature: PhantomData,
            }
        }))
    }
}

impl<T: ?Sized + Send + Sync + 'static, A: 'static> FactoryHandle<T, A> {
    /// Makes a new, fully injected instance **in the factory's context**, whichever `owner` lends the
    /// engine. It is [factory-scoped](crate::Lifespan::Factory), whatever the registration's lifespan.
    ///
    /// What a root's factory creates therefore outlives a level. See [`create_in`](Self::create_in).
    ///
    /// # Errors
    ///
    /// As [`Owner::lookup`].
    #[track_caller]
    pub fn create(&self, owner: &mut Owner<'_>, args: A) -> Result<Handle<T>, Error> {
        self.create_at(&self.home, owner, &mut Some(args))
    }

    /// Like [`create`](Self::create), **in the context of `owner`**. The instance gets its dependencies
    /// from there, and goes when that context exits.
    ///
    /// # Errors
    ///
    /// As [`Owner::lookup`].
    #[track_caller]
    pub fn create_in(&self, owner: &mut Owner<'_>, args: A) -> Result<Handle<T>, Error> {
        self.create_at(owner.context(), owner, &mut Some(args))
    }

    #[track_caller]
    fn create_at(
        &self,
        home: &Context,
        owner: &mut Owner<'_>,
        args: &mut Option<A>,
    ) -> Result<Handle<T>, Error> {
        let built = match self.order(home, owner) {
            Ok(order) if self.is_only_lent(owner) => owner.for_context(home).build(&order, args),
            Ok(order) => owner.build(&order, args),
            Err(error) => Err(error),
        };
        self.hand_over(built, owner)
    }

    /// Whether `owner` is building another instance than the one that has this factory. What is created
    /// is then not that other's to hold.
    fn is_only_lent(&self, owner: &Owner<'_>) -> bool {
        let (Some(maker), Some(client)) = (&self.asked_for, owner.client) else { return false };
        !owner.is_on_behalf && maker.as_ptr() != Arc::as_ptr(client)
    }

    fn order<'c>(&self, home: &'c Context, owner: &mut Owner<'_>) -> Result<Order<'c>, Failure> {
        owner.for_context(&self.asked_in).require_open(&self.asked_in, self.entry.label())?;
        Ok(Order {
            resolution: Resolution { entry: Arc::clone(&self.entry), home, is_shared: false },
            face: self.face,
        })
    }

    fn hand_over(
        &self,
        built: Result<Erased, Failure>,
        owner: &mut Owner<'_>,
    ) -> Result<Handle<T>, Error> {
        let handle = owner.accept(built)?;
        if let Some(maker) = self.asked_for.as_ref().and_then(Weak::upgrade) {
            owner.expect_late_uses(handle.context());
            note_use(&maker, &handle, Some(owner.world));
        }
        Ok(handle)
    }

    /// The very factory that was registered: the [`Factory`](crate::Factory), the closure, the ready
    /// value, or the [`Constructor`](crate::Constructor) of a type. O(1).
    ///
    /// # Errors
    ///
    /// If it is not an `F`, or the context is closed.
    pub fn class<F: 'static>(&self) -> Result<&F, Error> {
        if self.asked_in.is_closed() {
            return Err(Error::from(self.asked_in.closed_to(self.entry.label())));
        }
        let (class, registered) = &self.entry.terms.class;
        class
            .downcast_ref()
            .ok_or_else(|| Error::from(self.entry.wrong_type(*registered, Type::of::<F>())))
    }
}

impl<T: ?Sized, A> Clone for FactoryHandle<T, A> {
    fn clone(&self) -> Self {
        let (asked_in, home) = (self.asked_in.clone(), self.home.clone());
        Self {
            entry: Arc::clone(&self.entry),
            face: self.face,
            asked_in,
            asked_for: self.asked_for.clone(),
            home,
            signature: PhantomData,
        }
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
