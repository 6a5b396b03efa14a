//! The traits that users implement.

use std::fmt;
use std::marker::PhantomData;

use crate::error::BoxError;
use crate::instance::{Disposal, Dispose};
use crate::owner::{Object, Owner};
use crate::registry::Dependency;

/// What the container does to an object after its constructor. Everything that it builds
/// implements this, and every method is optional.
///
/// Instances are shared, so state that changes later goes in a `Mutex` or an atomic.
#[diagnostic::on_unimplemented(
    note = "add `#[derive(Hooks)]`; wrap a type of another crate in `Foreign`"
)]
pub trait Hooks: Send + Sync + 'static {
    /// The type's injections, for [`Registry::validate`](crate::Registry::validate).
    #[must_use]
    fn dependencies() -> Vec<Dependency>
    where
        Self: Sized,
    {
        Vec::new()
    }

    /// Assigns the [`Property`](crate::Property) fields, right after the constructor returns.
    ///
    /// # Errors
    ///
    /// An error fails the construction, and the object is dropped with no further hook.
    fn inject(&mut self, owner: &mut Owner<'_>) -> Result<(), BoxError> {
        let _ = owner;
        Ok(())
    }

    /// Runs once all injections are assigned, if the container built the object.
    ///
    /// # Errors
    ///
    /// As [`inject`](Self::inject).
    fn after_injection(&mut self, owner: &mut Owner<'_>) -> Result<(), BoxError> {
        let _ = owner;
        Ok(())
    }

    /// Runs first in the instance's teardown, while all its dependencies are usable. The instance is
    /// disposed when it returns.
    fn before_destruction(&self, disposal: &mut Disposal<'_>) {
        let _ = disposal;
    }
}

impl<T: Hooks> Object for T {
    fn prepare(&mut self, owner: &mut Owner<'_>, by_hand: bool) -> Result<(), BoxError> {
        self.inject(owner)?;
        if by_hand { Ok(()) } else { self.after_injection(owner) }
    }
}

impl<T: Hooks> Dispose for T {
    fn dispose(&self, disposal: &mut Disposal<'_>) {
        self.before_destruction(disposal);
    }
}

/// A type that knows how to build itself, and so needs no registration.
///
/// ```
/// use ebbtide_di::{BoxError, Dependency, Handle, Hooks, Injectable, Owner};
/// # struct Clock;
/// # impl ebbtide_di::Service for Clock {}
///
/// struct Stopwatch {
///     clock: Handle<Clock>,
/// }
///
/// impl Injectable for Stopwatch {
///     type Args = ();
///
///     fn construct(owner: &mut Owner<'_>, (): ()) -> Result<Self, BoxError> {
///         Ok(Self { clock: owner.lookup()? })
///     }
/// }
///
/// impl Hooks for Stopwatch {
///     fn dependencies() -> Vec<Dependency> {
///         vec![Dependency::on::<Clock>()]
///     }
/// }
/// ```
pub trait Injectable: Hooks + Sized {
    /// The initial values that a [`FactoryHandle`](crate::FactoryHandle) passes. Only a type that
    /// takes `()` can be looked up.
    type Args: 'static;

    /// Builds the object. What it looks up through `owner` is its explicit injections.
    ///
    /// # Errors
    ///
    /// An error fails the lookup, and what was made only for this object is torn down.
    fn construct(owner: &mut Owner<'_>, args: Self::Args) -> Result<Self, BoxError>;
}

/// Anything that can create objects, and may carry data of its own that
/// [`FactoryHandle::class`](crate::FactoryHandle::class) gives back. For a closure, see
/// [`Provider::from_fn`](crate::Provider::from_fn).
pub trait Factory: Send + Sync + 'static {
    /// The initial values. Only a factory that takes `()` can serve lookups.
    type Args: 'static;
    /// What it creates.
    type Output: Hooks;

    /// Builds one object. The container then runs the object's [`Hooks`].
    ///
    /// # Errors
    ///
    /// As [`Injectable::construct`].
    fn create(&self, owner: &mut Owner<'_>, args: Self::Args) -> Result<Self::Output, BoxError>;
}

/// The [`Factory`] that [`Provider::of`](crate::Provider::of) registers for the type `T`.
pub struct Constructor<T>(pub(crate) PhantomData<fn() -> T>);

impl<T: Injectable> Factory for Constructor<T> {
    type Args = T::Args;
    type Output = T;

    fn create(&self, owner: &mut Owner<'_>, args: T::Args) -> Result<T, BoxError> {
        T::construct(owner, args)
    }
}

impl<T> fmt::Debug for Constructor<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Constructor<{}>", std::any::type_name::<T>())
    }
}
