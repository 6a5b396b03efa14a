//! Which types can be looked up by type.

use std::any::TypeId;
use std::ops::{Deref, DerefMut};

use crate::provider::Provider;
use crate::registry::{Entry, EntryId};
use crate::traits::{Hooks, Injectable};

/// A type that can be looked up by type.
///
/// Every [`Injectable`] is one. A trait, or a type that only ever comes from a registration, needs
/// one line:
///
/// ```
/// trait Audio: Send + Sync {}
/// impl ebbtide_di::Service for dyn Audio {}
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be looked up by type",
    note = "add `#[derive(Injectable)]`, or `impl Service for {Self} {{}}` and a registration; wrap a type of another crate in `Foreign`"
)]
pub trait Service: Send + Sync + 'static {
    /// What to use when nothing is registered.
    #[doc(hidden)]
    #[must_use]
    fn fallback() -> Option<Provider<Self>> {
        None
    }
}

#[diagnostic::do_not_recommend]
impl<T: Injectable> Service for T {
    fn fallback() -> Option<Provider<Self>> {
        Some(Provider::of::<T>())
    }
}

pub(crate) fn fallback_for<T: Service + ?Sized>() -> Option<Entry> {
    T::fallback().map(|provider| provider.into_entry(EntryId::Fallback(TypeId::of::<T>())))
}

/// Makes a service, with no hooks, of a type from another crate. Rust lets only that crate or this one
/// implement the container's traits for it.
///
/// ```
/// # use ebbtide::{Engine, hecs::World};
/// use ebbtide_di::{Context, Foreign, Provider, Registry};
/// use std::path::PathBuf;
///
/// let mut registry = Registry::new();
/// registry.register(Provider::from_fn(|_, ()| Ok(Foreign(PathBuf::from("saves")))).singleton())?;
///
/// # let (mut engine, mut world) = (Engine::new(), World::new());
/// let root = Context::root(&mut engine, &mut world, &registry);
/// let folder = root.owner(&mut engine, &mut world).lookup::<Foreign<PathBuf>>()?;
/// assert!(folder.get()?.ends_with("saves"));
/// # Ok::<(), ebbtide_di::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Foreign<T>(pub T);

impl<T: Send + Sync + 'static> Hooks for Foreign<T> {}

impl<T: Send + Sync + 'static> Service for Foreign<T> {}

impl<T> Deref for Foreign<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Foreign<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
