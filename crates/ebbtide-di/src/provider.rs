//! The builder for one registration.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use crate::error::BoxError;
use crate::instance::Handle;
use crate::memo::Erased;
use crate::owner::{Made, Make, Owner, Recipe, View};
use crate::registry::{Dependency, Entry, EntryId, Face, Lifespan, ROOT, Terms, Type};
use crate::traits::{Constructor, Factory, Hooks, Injectable};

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
    make: Make,
    /// From the object that is made to a `T`.
    convert: Convert<T>,
    other_views: Vec<View>,
}

enum Convert<T: ?Sized> {
    Itself(fn(Erased) -> Arc<T>),
    Through(Arc<dyn Fn(Erased) -> Arc<T> + Send + Sync>),
}

impl<T: ?Sized + Send + Sync + 'static> Convert<T> {
    fn apply(&self, object: Erased) -> Arc<T> {
        match self {
            Self::Itself(f) => f(object),
            Self::Through(f) => f(object),
        }
    }

    fn then<U: ?Sized + 'static>(&self, next: fn(Arc<T>) -> Arc<U>) -> Convert<U> {
        let first = match self {
            Self::Itself(f) => Self::Itself(*f),
            Self::Through(f) => Self::Through(Arc::clone(f)),
        };
        Convert::Through(Arc::new(move |object| next(first.apply(object))))
    }

    fn into_view(self) -> View {
        Box::new(move |object, record, claim| Handle::erased(self.apply(object), record, claim))
    }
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
        let terms = Terms { is_value: true, ..terms::<(), T>(Arc::clone(&original), Vec::new) };
        Provider::new(terms, Box::new(move |_, _| Ok(Made::Value(Arc::new(T::clone(&original))))))
    }

    /// Provides nothing. It tells [`Registry::validate`](crate::Registry::validate) that contexts will
    /// be [opened with](Owner::open_with) a `T`: `Provider::given::<PlayerId>().within("player")`.
    pub fn given<T: ?Sized + Send + Sync + 'static>() -> Provider<T> {
        const NEVER: &str = "no lookup finds what is only declared";
        let terms = Terms { is_given: true, ..terms::<(), ()>(Arc::new(()), Vec::new) };
        let (make, convert): (Make, _) = (
            Box::new(|_, _| unreachable!("{NEVER}")),
            Convert::Itself(|_| unreachable!("{NEVER}")),
        );
        Provider { terms, make, convert, other_views: Vec::new() }
    }

    /// Takes the finished object as its argument.
    pub(crate) fn by_hand<T: Hooks>() -> Provider<T> {
        let make: Make = Box::new(|_, object| Ok(Made::Object(Arc::new(take::<T>(object)))));
        Provider::new(terms::<T, ()>(Arc::new(()), Vec::new), make)
    }

    fn creating<F: Send + Sync + 'static, A: 'static, T: Hooks>(
        class: F,
        create: fn(&F, &mut Owner<'_>, A) -> Result<T, BoxError>,
    ) -> Provider<T> {
        let class = Arc::new(class);
        let terms = terms::<A, F>(Arc::clone(&class), T::dependencies);
        let share = |object| Made::Object(Arc::new(object));
        Provider::new(
            terms,
            Box::new(move |owner, args| create(&class, owner, take(args)).map(share)),
        )
    }
}

impl<T: Send + Sync + 'static> Provider<T> {
    /// `make` has to make a `T`.
    fn new(terms: Terms, make: Make) -> Self {
        let convert =
            Convert::Itself(|object| object.downcast().expect("it was made as this type"));
        Self { terms, make, convert, other_views: Vec::new() }
    }
}

impl<T: ?Sized + Send + Sync + 'static> Provider<T> {
    /// Serves the object as a `U`, usually a trait object: `.serving::<dyn Trait>(|it| it)`.
    pub fn serving<U: ?Sized + 'static>(self, convert: fn(Arc<T>) -> Arc<U>) -> Provider<U> {
        let Self { terms, make, convert: first, other_views } = self;
        Provider { terms, make, convert: first.then(convert), other_views }
    }

    /// Has the same instances found as a `U` as well: `.also_serving::<dyn Trait>(|it| it)`.
    ///
    /// Registering another `U` replaces it only as a `U`.
    pub fn also_serving<U: ?Sized + Send + Sync + 'static>(
        self,
        convert: fn(Arc<T>) -> Arc<U>,
    ) -> Self {
        self.with_face(convert, false)
    }

    /// Adds it to the `U`s that are [resolved together](crate::Resolve), and replaces none of them:
    /// `.one_of::<dyn Tick>(|it| it)`.
    ///
    /// It is still found, replaced and shadowed by its own type or names, unless that type is `U`.
    pub fn one_of<U: ?Sized + Send + Sync + 'static>(self, convert: fn(Arc<T>) -> Arc<U>) -> Self {
        self.with_face(convert, true)
    }

    fn with_face<U: ?Sized + Send + Sync + 'static>(
        mut self,
        convert: fn(Arc<T>) -> Arc<U>,
        is_listed: bool,
    ) -> Self {
        self.terms.faces.push(Face { ty: Type::of::<U>(), is_listed });
        self.other_views.push(self.convert.then(convert).into_view());
        self
    }

    /// Has it built as soon as its context opens, in the order registered. A failure closes the context
    /// again. It is a [singleton](Self::singleton) unless it is [scoped](Self::scoped).
    pub fn eager(mut self) -> Self {
        self.terms.is_eager = true;
        self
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
        let Self { terms, make, convert, other_views } = self;
        let recipe = Box::new(Recipe { make, view: convert.into_view(), other_views });
        Entry { id, serves: Type::of::<T>(), terms, recipe }
    }
}

fn terms<A: 'static, F: Any + Send + Sync>(
    class: Arc<F>,
    declared: fn() -> Vec<Dependency>,
) -> Terms {
    Terms {
        names: Vec::new(),
        is_also_by_type: false,
        faces: Vec::new(),
        is_value: false,
        is_eager: false,
        is_given: false,
        within: None,
        through: None,
        lifespan: None,
        args: Type::of::<A>(),
        may_take_handles: std::mem::needs_drop::<A>(),
        class: (class, Type::of::<F>()),
        declared,
        also_declared: Vec::new(),
    }
}

fn take<A: 'static>(args: &mut dyn Any) -> A {
    args.downcast_mut().and_then(Option::take).expect("the signature was checked")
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
