//! A field that is injected after the constructor.

use std::fmt;

use super::handle::Handle;
use crate::error::Error;

/// A field that [`Hooks::inject`](crate::Hooks::inject) assigns after the constructor returns. A
/// constructor leaves it as `Property::default()`.
pub struct Property<T: ?Sized>(Option<Handle<T>>);

impl<T: ?Sized> Property<T> {
    /// The object. O(1).
    ///
    /// # Errors
    ///
    /// If the property is [not assigned](Error::Unassigned), or its instance is disposed.
    pub fn get(&self) -> Result<&T, Error> {
        self.handle()?.get()
    }

    /// The handle that was assigned. O(1).
    ///
    /// # Errors
    ///
    /// If the property is [not assigned](Error::Unassigned).
    pub fn handle(&self) -> Result<&Handle<T>, Error> {
        self.0.as_ref().ok_or(Error::Unassigned { service: std::any::type_name::<T>() })
    }

    /// Assigns the property.
    pub fn assign(&mut self, handle: Handle<T>) {
        self.0 = Some(handle);
    }
}

impl<T: ?Sized> Default for Property<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: ?Sized> fmt::Debug for Property<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Property").field(&self.0).finish()
    }
}
