//! Typed columns, found without hecs's search and used without its borrow counters.

use std::any::TypeId;
use std::hash::{BuildHasher, BuildHasherDefault, Hasher};
use std::ptr;
use std::sync::atomic::{AtomicU8, Ordering};

use hecs::{Archetype, Component, Fetch, Query, World};

/// A [`Column`], an optional one, or a pair, in one archetype.
pub(crate) trait Columns: Sized {
    type Item<'a>;

    fn of(archetype: &Archetype) -> Option<Self>;

    /// # Safety
    ///
    /// The archetype has not grown since `of`, and has a live value in `row` that nothing else uses
    /// during `'a`.
    unsafe fn get<'a>(&self, row: usize) -> Self::Item<'a>;

    /// Starts loading `row`.
    ///
    /// # Safety
    ///
    /// As for `get`.
    unsafe fn prefetch(&self, row: usize);
}

pub(crate) struct Column<T: Component>(<&'static mut T as Query>::Fetch);

// SAFETY: it is only a pointer, and whoever uses that has the world borrowed exclusively.
unsafe impl<T: Component> Send for Column<T> {}
// SAFETY: as above.
unsafe impl<T: Component> Sync for Column<T> {}

impl<T: Component> Columns for Column<T> {
    type Item<'a> = &'a mut T;

    #[inline(always)]
    fn of(archetype: &Archetype) -> Option<Self> {
        Some(Self(Fetch::execute(archetype, column_number::<T>(archetype)?)))
    }

    #[inline(always)]
    unsafe fn get<'a>(&self, row: usize) -> &'a mut T {
        // SAFETY: the caller's. Only `Entity` reads the first argument.
        unsafe { <&mut T>::get(&[], &self.0, row) }
    }

    #[inline(always)]
    unsafe fn prefetch(&self, row: usize) {
        // SAFETY: the caller's.
        prefetch(ptr::from_mut(unsafe { self.get(row) }));
    }
}

impl<C: Columns> Columns for Option<C> {
    type Item<'a> = Option<C::Item<'a>>;

    #[inline(always)]
    fn of(archetype: &Archetype) -> Option<Self> {
        Some(C::of(archetype))
    }

    #[inline(always)]
    unsafe fn get<'a>(&self, row: usize) -> Self::Item<'a> {
        // SAFETY: the caller's.
        self.as_ref().map(|columns| unsafe { columns.get(row) })
    }

    #[inline(always)]
    unsafe fn prefetch(&self, row: usize) {
        // SAFETY: the caller's.
        self.iter().for_each(|columns| unsafe { columns.prefetch(row) });
    }
}

impl<A: Component, B: Component> Columns for (Column<A>, Option<Column<B>>) {
    type Item<'a> = (&'a mut A, Option<&'a mut B>);

    #[inline(always)]
    fn of(archetype: &Archetype) -> Option<Self> {
        assert!(TypeId::of::<A>() != TypeId::of::<B>());
        Some((Column::of(archetype)?, Column::of(archetype)))
    }

    #[inline(always)]
    unsafe fn get<'a>(&self, row: usize) -> Self::Item<'a> {
        // SAFETY: the caller's, and the two columns differ.
        unsafe { (self.0.get(row), self.1.get(row)) }
    }

    #[inline(always)]
    unsafe fn prefetch(&self, row: usize) {
        // SAFETY: the caller's.
        unsafe {
            self.0.prefetch(row);
            self.1.prefetch(row);
        }
    }
}

/// How many entities have a `T`. Linear in the number of archetypes.
pub(crate) fn rows_with<T: Component>(world: &World) -> usize {
    let archetypes = world.archetypes().filter(|it| !it.is_empty() && it.has::<T>());
    archetypes.map(|archetype| archetype.len() as usize).sum()
}

/// Guesses are checked, so all worlds and threads can share them, and none ever has to be cleared.
static GUESSES: [AtomicU8; 4096] = [const { AtomicU8::new(0) }; 4096];

/// The index of `T` among the archetype's types, which is the state of a fetch of `&T` or `&mut T`.
#[inline(always)]
pub(super) fn column_number<T: Component>(archetype: &Archetype) -> Option<usize> {
    let id = TypeId::of::<T>();
    let of_type = BuildHasherDefault::<TypeBits>::new().hash_one(id) as usize;
    let slot =
        &GUESSES[(ptr::from_ref(archetype).addr() / 8).wrapping_add(of_type) % GUESSES.len()];
    let guess = usize::from(slot.load(Ordering::Relaxed));
    // Only a `Zip` of that iterator skips in O(1).
    let is_right =
        archetype.component_types().zip(0..usize::MAX).nth(guess).is_some_and(|it| it.0 == id);
    Some(if is_right { guess } else { search(archetype, id, slot)? })
}

#[cold]
fn search(archetype: &Archetype, id: TypeId, slot: &AtomicU8) -> Option<usize> {
    let number = archetype.component_types().position(|other| other == id)?;
    slot.store(number as u8, Ordering::Relaxed);
    Some(number)
}

/// A `TypeId` is a hash already.
#[derive(Default)]
struct TypeBits(u64);

impl Hasher for TypeBits {
    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().fold(self.0, |bits, &byte| bits.rotate_left(8) ^ u64::from(byte));
    }

    #[inline(always)]
    fn write_u64(&mut self, bits: u64) {
        self.0 ^= bits;
    }

    #[inline(always)]
    fn finish(&self) -> u64 {
        self.0
    }
}

/// Starts loading `address` into the cache. It need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
