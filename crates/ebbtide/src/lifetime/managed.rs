//! The program's side: a value in a component, and where it goes.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::{fmt, iter};

use super::release_queue::ReleaseQueue;

/// A body, a buffer or a voice that has to be given back, as a component or a field of one, on any
/// entity. [`Releaser::manage`] makes one.
///
/// However it is dropped, and on whichever thread, the value goes to its releaser: by a sweep, a raw
/// despawn, a `CommandBuffer`, an insert over it, a removal, `clear` or the end of its world.
///
/// ```
/// use ebbtide::{Engine, Managed, hecs::World};
///
/// struct Texture(u32);
/// struct Gpu { free: Vec<u32> }
///
/// let (mut engine, mut world) = (Engine::<Gpu>::default(), World::new());
/// let textures = engine.add_releaser(|texture: Texture, gpu| gpu.free.push(texture.0));
/// let sprite = world.spawn((textures.manage(Texture(7)),));
/// assert_eq!(world.get::<&Managed<Texture>>(sprite).unwrap().0, 7);
///
/// world.despawn(sprite).unwrap();
/// let mut gpu = Gpu { free: vec![] };
/// engine.sweep(&mut world, &mut gpu)?;
/// assert_eq!(gpu.free, [7]);
/// # Ok::<(), ebbtide::Error>(())
/// ```
pub struct Managed<T: 'static> {
    /// `None` only on its way out.
    inner: Option<(T, Releaser<T>)>,
}

const WHOLE: &str = "a `Managed` has its value until it is dropped";

impl<T> Managed<T> {
    /// Takes the value back out. It is then not released.
    #[must_use]
    pub fn into_inner(mut self) -> T {
        self.inner.take().expect(WHOLE).0
    }
}

impl<T> Drop for Managed<T> {
    fn drop(&mut self) {
        if let Some((value, Releaser { bin, .. })) = self.inner.take() {
            bin.queue.with_bins(
                #[inline(always)]
                |bins| bins.put(bin.number, value),
            );
        }
    }
}

impl<T> Deref for Managed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner.as_ref().expect(WHOLE).0
    }
}

impl<T> DerefMut for Managed<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.inner.as_mut().expect(WHOLE).0
    }
}

impl<T: fmt::Debug> fmt::Debug for Managed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Managed").field(&**self).finish()
    }
}

/// Where [`Managed`] values go, from [`Engine::add_releaser`](crate::Engine::add_releaser) or
/// [`new`](Self::new). A clone is the same releaser.
///
/// Values that are dropped after the last sweep, or after the engine, are kept for
/// [`drain`](Self::drain), and [`pending`](Self::pending) counts them. When nothing is left that could
/// ask for them, they are dropped as they are.
pub struct Releaser<T> {
    bin: Arc<BinOf>,
    values: PhantomData<fn(T) -> T>,
}

struct BinOf {
    queue: Arc<ReleaseQueue>,
    number: u32,
}

impl<T: Send + 'static> Releaser<T> {
    /// One that no engine serves, for a program whose state cannot be lent as one context. Call
    /// [`drain`](Self::drain) once a frame.
    ///
    /// ```
    /// let voices = ebbtide::Releaser::new();
    /// let mut world = ebbtide::hecs::World::new();
    /// world.spawn((voices.manage(3_u8),));
    /// world.clear();
    /// assert!(voices.drain().eq([3]));
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::with_bin_in(Arc::default())
    }

    pub(super) fn with_bin_in(queue: Arc<ReleaseQueue>) -> Self {
        let number = queue.add_bin::<T>();
        Self { bin: Arc::new(BinOf { queue, number }), values: PhantomData }
    }
}

impl<T> Releaser<T> {
    /// Wraps `value`, to be released once when that is dropped. O(1), with no allocation.
    #[must_use = "dropping it releases the value"]
    pub fn manage(&self, value: T) -> Managed<T> {
        Managed { inner: Some((value, self.clone())) }
    }
}

impl<T: 'static> Releaser<T> {
    /// How many values have been dropped and not yet released or drained.
    #[must_use]
    pub fn pending(&self) -> usize {
        self.bin.queue.len(self.bin.number)
    }

    /// Takes those values, in the order they were dropped. What is not taken stays pending.
    ///
    /// It may stop early while another thread is in the middle of a sweep of the releaser's engine. That
    /// sweep, or a later one, releases the rest.
    pub fn drain(&self) -> impl Iterator<Item = T> {
        iter::from_fn(|| self.bin.queue.drain(|bins| bins.drain_one(self.bin.number)))
    }

    /// Takes those that were dropped after the first `count`, which keep their turns. With an earlier
    /// [`pending`](Self::pending), that takes back what has been dropped since. Linear in all that wait for a sweep.
    #[must_use = "they are not released"]
    pub fn drain_after(&self, count: usize) -> Vec<T> {
        self.bin.queue.drain(|bins| bins.drain_after(self.bin.number, count))
    }
}

impl<T: Send + 'static> Default for Releaser<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Clone for Releaser<T> {
    fn clone(&self) -> Self {
        Self { bin: Arc::clone(&self.bin), values: PhantomData }
    }
}

impl<T> fmt::Debug for Releaser<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Releaser").finish_non_exhaustive()
    }
}
