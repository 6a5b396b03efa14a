//! Callbacks that serve many entities.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use hecs::Component;

use super::callback::{Call, SharedFn};
use super::teardown::Teardown;
use crate::storage::read_own;

/// A callback that is defined once and registered on many entities, with
/// [`Engine::register_shared_destructor`](crate::Engine::register_shared_destructor) or
/// [`register_shared_finalizer`](crate::Engine::register_shared_finalizer).
///
/// Its captures are allocated once. A clone is the same destructor.
pub struct SharedDestructor<C = ()> {
    pub(crate) f: SharedFn,
    context: PhantomData<fn(&mut C)>,
}

impl<C: 'static> SharedDestructor<C> {
    /// Wraps `f`.
    #[must_use]
    pub fn new(f: impl Fn(&mut Teardown<'_, C>) + Send + Sync + 'static) -> Self {
        Self::erased(move |call| f(&mut Teardown::from_call(call)))
    }

    /// Wraps an `f` that is handed its entity's `T`.
    ///
    /// As with a [hook](crate::Engine::add_hook), `f` is not called for an entity that has no `T`,
    /// and no `T` of the same archetype can be borrowed mutably while it runs.
    ///
    /// ```
    /// use ebbtide::{Engine, SharedDestructor, hecs::World};
    ///
    /// struct Texture(u32);
    /// let release = SharedDestructor::<Vec<u32>>::reading(|texture: &Texture, t| {
    ///     t.context().push(texture.0);
    /// });
    ///
    /// let (mut engine, mut world) = (Engine::default(), World::new());
    /// for sprite in engine.spawn_batch(&mut world, [(Texture(1),), (Texture(2),)]) {
    ///     engine.register_shared_destructor(&mut world, sprite, &release)?;
    /// }
    /// let mut freed = Vec::new();
    /// engine.shutdown(&mut world, &mut freed)?;
    /// assert_eq!(freed, [1, 2]);
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    #[must_use]
    pub fn reading<T: Component>(
        f: impl Fn(&T, &mut Teardown<'_, C>) + Send + Sync + 'static,
    ) -> Self {
        Self::erased(move |call| {
            read_own(call.location, |found| f(found, &mut Teardown::from_call(call)));
        })
    }

    fn erased(f: impl Fn(&mut Call<'_>) + Send + Sync + 'static) -> Self {
        Self::wrapping(Arc::new(Box::new(f)))
    }

    pub(crate) fn wrapping(f: SharedFn) -> Self {
        Self { f, context: PhantomData }
    }
}

impl<C> Clone for SharedDestructor<C> {
    fn clone(&self) -> Self {
        Self { f: Arc::clone(&self.f), context: PhantomData }
    }
}

impl<C> fmt::Debug for SharedDestructor<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedDestructor").finish_non_exhaustive()
    }
}
