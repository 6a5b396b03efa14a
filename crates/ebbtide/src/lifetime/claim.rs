//! A token that takes itself out of a table when it is dropped, on any thread.
//!
//! Whoever drops it does that work, so a sweep hears only of what it has to act on.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};

/// No user code may run in its methods, which are called under a lock.
pub(super) trait Table: Default {
    /// Call when the claim with that number on `node` is dropped.
    fn remove(&mut self, node: u32, serial: u64);

    /// How much a sweep has to act on: in the foreground, and in the background.
    fn due(&self) -> [usize; 2] {
        [0, 0]
    }
}

#[derive(Default)]
struct Shared<T> {
    /// With the last serial number.
    table: Mutex<(T, u64)>,
    /// Spares an idle sweep the lock.
    due: [AtomicUsize; 2],
}

impl<T: Table> Shared<T> {
    fn with<R>(&self, f: impl FnOnce(&mut T, &mut u64) -> R) -> R {
        let (table, serial) = &mut *self.table.lock().unwrap_or_else(PoisonError::into_inner);
        let result = f(table, serial);
        self.due
            .iter()
            .zip(table.due())
            .for_each(|(due, count)| due.store(count, Ordering::Release));
        result
    }
}

pub(super) struct Claim<T: Table> {
    node: u32,
    serial: u64,
    shared: Weak<Shared<T>>,
}

impl<T: Table> Drop for Claim<T> {
    fn drop(&mut self) {
        if let Some(shared) = self.shared.upgrade() {
            shared.with(|table, _| table.remove(self.node, self.serial));
        }
    }
}

/// The engine's side of a table.
#[derive(Default)]
pub(super) struct Claims<T>(Arc<Shared<T>>);

impl<T: Table> Claims<T> {
    /// `add` is given the new claim's serial number.
    pub(super) fn issue(&self, node: u32, add: impl FnOnce(&mut T, u64)) -> Claim<T> {
        let serial = self.0.with(|table, last| {
            *last += 1;
            add(table, *last);
            *last
        });
        Claim { node, serial, shared: Arc::downgrade(&self.0) }
    }

    pub(super) fn with<R>(&self, f: impl FnOnce(&mut T) -> R) -> R {
        self.0.with(|table, _| f(table))
    }

    #[inline]
    pub(super) fn due(&self, is_background: bool) -> usize {
        self.0.due[usize::from(is_background)].load(Ordering::Acquire)
    }
}
