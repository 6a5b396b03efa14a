//! The builder for one registration.

use std::any::{Any, TypeId};
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::dependency::Dependency;
use super::entry::{Built, Entry, EntryId, Lifespan, ROOT, Recipe, Terms};
use super::key::Type;
use crate::error::BoxError;
use crate::owner::Owner;
use crate::service::{Constructor, Factory, Hooks, Injectable, Service};

/// One registration: how to make a `T`, what to find it by, and how long it lives.
///
/// Unless told otherwise it is found by the type `T`, in every context, and is
/// [factory-scoped](Lifespan::Factory). The order of the builder's calls does not matter.
///
/// ```
/// use ebbtide_di::{Hooks, Provider, Registry, Service};
///
/// trait Audio: Send + Sync {}
/// impl Service for dyn Audio {}
///
/// struct Silence;
/// impl Audio for Silence {}
/// impl Hooks for Silence {}
///
/// let mut registry = Registry::new();
/// registry.register(Provider::from_fn(|_, ()| Ok(Silence)).serving::<dyn Audio>(|it| it).singleton())?;
/// registry.register(Provider::value(60_u32).named("config:frame-rate"))?;
/// # Ok::<(), ebbtide_di::Error>(())
/// ```
#[must_use = "a provider does nothing until it is registered"]
pub struct Provider<T: ?Sized = ()> {
    terms: Terms,
    recipe: Recipe<T>,
}

impl Provider {
    /// Builds a `T` with its own constructor.
    pub fn of<T: Injectable>() -> Provider<T> {
        Self::factory(Constructor(PhantomData))
    }

    /// Builds with `factory`.
    pub fn factory<F: Factory>(factory: F) -> Provider<F::Output> {
        Self::creating(factory, F::create)
    }

    /// Builds with a closure, which takes the owner and then the arguments.
    pub fn from_fn<T: Hooks, A: 'static, F>(f: F) -> Provider<T>
    where
        F: Fn(&mut Owner<'_>, A) -> Result<T, BoxError> + Send + Sync + 'static,
    {
        Self::creating(f, |f, owner, args| f(owner, args))
    }

    /// Serves a ready value, on which no hook runs. Each instance is a clone, so that roots share
    /// nothing. With no lifespan given, it is a [singleton](Provider::singleton).
    pub fn value<T: Clone + Send + Sync + 'static>(value: T) -> Provider<T> {
        let original = Arc::new(value);
        let terms =
            Terms { is_value: true, ..Terms::new::<(), T>(Arc::clone(&original), Vec::new) };
        let recipe: Recipe<T> =
            Box::new(move |_, _| Ok(Built { value: Arc::new(T::clone(&original)), hooks: None }));
        Provider { terms, recipe }
    }

    /// Takes the finished object as its argument.
    pub(crate) fn by_hand<T: Hooks>() -> Provider<T> {
        let recipe: Recipe<T> = Box::new(|owner, object| owner.finish(take(object), T::inject));
        Provider { terms: Terms::new::<T, ()>(Arc::new(()), Vec::new), recipe }
    }

    fn creating<F: Send + Sync + 'static, A: 'static, T: Hooks>(
        class: F,
        create: fn(&F, &mut Owner<'_>, A) -> Result<T, BoxError>,
    ) -> Provider<T> {
        let class = Arc::new(class);
        let terms = Terms::new::<A, F>(Arc::clone(&class), T::dependencies);
        let recipe: Recipe<T> = Box::new(move |owner, args| {
            let object = owner.attempt(|owner| create(&class, owner, take(args)))?;
            owner.finish(object, |object, owner| {
                object.inject(owner)?;
                object.after_injection(owner)
            })
        });
        Provider { terms, recipe }
    }
}

impl<T: ?Sized + Send + Sync + 'static> Provider<T> {
    /// Serves the object as a `U`, usually a trait object: `.serving::<dyn Trait>(|it| it)`.
    pub fn serving<U: ?Sized + 'static>(self, convert: fn(Arc<T>) -> Arc<U>) -> Provider<U> {
        let Self { terms, recipe } = self;
        let recipe: Recipe<U> = Box::new(move |owner, args| {
            recipe(owner, args).map(|Built { value, hooks }| Built { value: convert(value), hooks })
        });
        Provider { terms, recipe }
    }

    /// Has it found by the `kind:name`, and no longer by type. Further names lead to the same
    /// instances; the first decides the kind.
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.terms.names.push(name.into());
        self
    }

    /// Has a [named](Self::named) provider found by its type as well.
    pub fn also_by_type(mut self) -> Self {
        self.terms.is_also_by_type = true;
        self
    }

    /// Sets the lifespan, whatever the kind's default.
    pub fn lifespan(mut self, lifespan: Lifespan) -> Self {
        self.terms.lifespan = Some(lifespan);
        self
    }

    /// Short for `lifespan(Lifespan::Context)`: one instance for each context.
    pub fn scoped(self) -> Self {
        self.lifespan(Lifespan::Context)
    }

    /// Applies only inside contexts of this name, where it shadows the global registration.
    ///
    /// Its instances belong to the nearest such context, and their dependencies are resolved from
    /// there. Outside, with no global registration, the service is unknown.
    pub fn within(mut self, context: impl Into<String>) -> Self {
        self.terms.within = Some(context.into());
        self
    }

    /// [Scoped](Self::scoped), and [within](Self::within) `root` unless another context is named.
    pub fn singleton(mut self) -> Self {
        self.terms.within.get_or_insert_with(|| ROOT.to_owned());
        self.scoped()
    }

    /// Declares an injection of the factory's, beyond those that its output declares.
    pub fn depends_on(mut self, dependency: Dependency) -> Self {
        self.terms.also_declared.push(dependency);
        self
    }

    pub(crate) fn into_entry(mut self, id: EntryId) -> Entry {
        if self.terms.is_value && self.terms.lifespan.is_none() {
            self = self.singleton();
        }
        Entry { id, serves: Type::of::<T>(), terms: self.terms, recipe: Box::new(self.recipe) }
    }
}

impl Terms {
    fn new<A: 'static, F: Any + Send + Sync>(
        class: Arc<F>,
        declared: fn() -> Vec<Dependency>,
    ) -> Self {
        Self {
            names: Vec::new(),
            is_also_by_type: false,
            is_value: false,
            within: None,
            lifespan: None,
            args: Type::of::<A>(),
            class: (class, Type::of::<F>()),
            declared,
            also_declared: Vec::new(),
        }
    }
}

fn take<A: 'static>(args: &mut dyn Any) -> A {
    args.downcast_mut().and_then(Option::take).expect("the signature was checked")
}

pub(crate) fn fallback_for<T: Service + ?Sized>() -> Option<Entry> {
    T::fallback().map(|provider| provider.into_entry(EntryId::Fallback(TypeId::of::<T>())))
}

impl<T: ?Sized> fmt::Debug for Provider<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Provider")
            .field("serves", &std::any::type_name::<T>())
            .field("names", &self.terms.names)
            .field("within", &self.terms.within)
            .field("lifespan", &self.terms.lifespan)
            .finish_non_exhaustive()
    }
}
