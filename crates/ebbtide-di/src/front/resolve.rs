//! Everything that can be injected, and how each is declared.

use std::borrow::Cow;

use super::factory::FactoryHandle;
use super::lookup::Wanted;
use crate::context::Context;
use crate::error::Error;
use crate::instance::Handle;
use crate::owner::Owner;
use crate::registry::{Dependency, Form, Source, Type};
use crate::service::{Service, fallback_for};

/// What [`Owner::resolve`] can give, and an `#[inject]` field can be.
///
/// | Type | What it is |
/// | --- | --- |
/// | `Handle<T>` | What [`lookup`](Owner::lookup) gives |
/// | `FactoryHandle<T, A>` | What [`factory`](Owner::factory) gives |
/// | An `Option` of either | `None` if `T` is unknown here. Any other failure is still an error |
/// | `Vec<Handle<T>>` | Each that is [`one_of`](crate::Provider::one_of) the `T`s here, and the registered `T`, in the order registered |
/// | `Context` | The owner's. In a constructor, that is the instance's |
///
/// An [`Injectable`](crate::Injectable) type is never unknown, unless it is registered only within
/// other contexts.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be injected",
    note = "use a `Handle<T>`, a `FactoryHandle<T, A>`, an `Option` of either, a `Vec<Handle<T>>`, a `Context` or a `Property<T>`"
)]
pub trait Resolve: Sized {
    #[doc(hidden)]
    #[track_caller]
    fn resolve(owner: &mut Owner<'_>, _: Seal) -> Result<Self, Error>;
    #[doc(hidden)]
    fn declare(_: Seal) -> Dependency;
}

/// What [`Owner::resolve_named`] can give, and an `#[inject("kind:name")]` field can be: a
/// `Handle<T>`, a `FactoryHandle<T, A>`, or an `Option` of either.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be injected by name",
    note = "use a `Handle<T>`, a `FactoryHandle<T, A>`, an `Option` of either, or a `Property<T>`"
)]
pub trait ResolveNamed: Sized {
    #[doc(hidden)]
    #[track_caller]
    fn resolve(owner: &mut Owner<'_>, name: &str, _: Seal) -> Result<Self, Error>;
    #[doc(hidden)]
    fn declare(name: Cow<'static, str>, _: Seal) -> Dependency;
}

/// No other crate can name it, and so none can implement the two traits.
#[expect(missing_debug_implementations, reason = "no user has one")]
pub struct Seal(());

impl Owner<'_> {
    /// Anything that [can be injected](Resolve): an optional dependency, all of a trait, and more.
    ///
    /// # Errors
    ///
    /// As [`lookup`](Self::lookup).
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// # use ebbtide_di::{Context, Handle, Registry, Service};
    /// trait Tick: Send + Sync {}
    /// impl Service for dyn Tick {}
    ///
    /// # let (mut engine, mut world) = (Engine::new(), World::new());
    /// # let root = Context::root(&mut engine, &mut world, &Registry::new());
    /// let mut owner = root.owner(&mut engine, &mut world);
    /// let all: Vec<Handle<dyn Tick>> = owner.resolve()?;
    /// let one: Option<Handle<dyn Tick>> = owner.resolve()?;
    /// assert!(all.is_empty() && one.is_none());
    /// # Ok::<(), ebbtide_di::Error>(())
    /// ```
    #[track_caller]
    pub fn resolve<R: Resolve>(&mut self) -> Result<R, Error> {
        R::resolve(self, Seal(()))
    }

    /// Like [`resolve`](Self::resolve), by `kind:name`.
    ///
    /// # Errors
    ///
    /// As [`lookup_named`](Self::lookup_named).
    #[track_caller]
    pub fn resolve_named<R: ResolveNamed>(&mut self, name: &str) -> Result<R, Error> {
        R::resolve(self, name, Seal(()))
    }
}

impl Dependency {
    /// Declares an [`Owner::lookup`].
    #[must_use]
    pub fn on<T: Service + ?Sized>() -> Self {
        Self::new::<T>(Source::Type(fallback_for::<T>))
    }

    /// Declares an [`Owner::lookup_named`].
    #[must_use]
    pub fn named<T: ?Sized + 'static>(name: impl Into<Cow<'static, str>>) -> Self {
        Self::new::<T>(Source::Name(name.into()))
    }

    /// Declares an [`Owner::lookup_implicit`].
    #[must_use]
    pub fn implicit<T: ?Sized + 'static>(property: &'static str) -> Self {
        Self::new::<T>(Source::Implicit(property))
    }

    /// Declares an [`Owner::resolve`].
    #[must_use]
    pub fn of<R: Resolve>() -> Self {
        R::declare(Seal(()))
    }

    /// Declares an [`Owner::resolve_named`].
    #[must_use]
    pub fn of_named<R: ResolveNamed>(name: impl Into<Cow<'static, str>>) -> Self {
        R::declare(name.into(), Seal(()))
    }

    fn new<T: ?Sized + 'static>(source: Source) -> Self {
        Self { ty: Type::of::<T>(), source, form: Form::Instance, is_optional: false }
    }
}

/// Implements both traits for what one registration gives. `$get` is an `Owner`'s method for that.
macro_rules! single {
    ($ty:ty, [$($args:ident)?], $get:ident, $form:expr, $is_optional:literal) => {
        impl<T: Service + ?Sized, $($args: 'static)?> Resolve for $ty {
            fn resolve(owner: &mut Owner<'_>, _: Seal) -> Result<Self, Error> {
                owner.$get(&Wanted::by_type::<T>())
            }

            fn declare(_: Seal) -> Dependency {
                Dependency { form: $form, is_optional: $is_optional, ..Dependency::on::<T>() }
            }
        }

        impl<T: ?Sized + Send + Sync + 'static, $($args: 'static)?> ResolveNamed for $ty {
            fn resolve(owner: &mut Owner<'_>, name: &str, _: Seal) -> Result<Self, Error> {
                owner.$get(&Wanted::by_name::<T>(name))
            }

            fn declare(name: Cow<'static, str>, _: Seal) -> Dependency {
                Dependency { form: $form, is_optional: $is_optional, ..Dependency::named::<T>(name) }
            }
        }
    };
}

single!(Handle<T>, [], instance, Form::Instance, false);
single!(Option<Handle<T>>, [], optional_instance, Form::Instance, true);
single!(FactoryHandle<T, A>, [A], factory_by, Form::Factory(Type::of::<A>()), false);
single!(Option<FactoryHandle<T, A>>, [A], optional_factory, Form::Factory(Type::of::<A>()), true);

impl<T: ?Sized + Send + Sync + 'static> Resolve for Vec<Handle<T>> {
    fn resolve(owner: &mut Owner<'_>, _: Seal) -> Result<Self, Error> {
        owner.all_instances()
    }

    fn declare(_: Seal) -> Dependency {
        Dependency {
            form: Form::All,
            is_optional: true,
            ..Dependency::new::<T>(Source::Type(|| None))
        }
    }
}

impl Resolve for Context {
    fn resolve(owner: &mut Owner<'_>, _: Seal) -> Result<Self, Error> {
        owner.require_own()?;
        Ok(owner.context().clone())
    }

    fn declare(_: Seal) -> Dependency {
        Dependency { form: Form::Context, ..Dependency::new::<Self>(Source::Type(|| None)) }
    }
}
