//! The bins of one engine, as all threads share them.
//!
//! They are behind a lock, under which no user code runs. A sweep that has many values to drop or to release cannot
//! hold that lock, since user code runs in between. So it moves the bins into a thread-local, on *loan*, and each use
//! on its thread finds them there. A value that another thread drops meanwhile goes into spare bins and *recalls* the
//! loan: the sweeping thread's next use puts the bins back, with that value behind its own.

use std::cell::Cell;
use std::mem::{self, ManuallyDrop};
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::release_bins::Bins;
use crate::fast_path::reached;

#[derive(Default)]
pub(super) struct ReleaseQueue {
    shared: Mutex<Shared>,
    is_recalled: AtomicBool,
    /// Copies from the bins, which spare an idle sweep the lock. They stand still during a loan.
    due: AtomicUsize,
    dropped: AtomicUsize,
}

#[derive(Default)]
struct Shared {
    bins: Bins,
    is_lent: bool,
    /// Empty unless the bins are lent.
    spare: Bins,
    /// That of the last loan, so that a steady sweep allocates nothing.
    empty_box: Option<Box<Borrowed>>,
    /// How many values each bin has, and its spare.
    lengths: Vec<[Arc<AtomicUsize>; 2]>,
}

/// With the address of their queue.
#[derive(Default)]
struct Borrowed(usize, Bins);

thread_local! {
    // It has no `Drop`, so it is still there while the thread's other locals are dropped.
    static BORROWED: Cell<ManuallyDrop<Option<Box<Borrowed>>>> =
        const { Cell::new(ManuallyDrop::new(None)) };
}

/// Calls `f` with what this thread has on loan. Unlike a closure for `LocalKey::with`, it is compiled into its caller.
#[inline(always)]
fn with_borrowed<R>(f: impl FnOnce(&mut Option<Box<Borrowed>>) -> R) -> R {
    let mut borrowed = BORROWED.take();
    let result = f(&mut borrowed);
    BORROWED.set(borrowed);
    result
}

/// Gives the bins back when it is dropped.
pub(crate) struct Loan(Arc<ReleaseQueue>);

impl Drop for Loan {
    fn drop(&mut self) {
        drop(self.0.lock());
    }
}

impl ReleaseQueue {
    /// `None` if this thread has a loan already, from a sweep that this one runs inside.
    pub(super) fn lend(self: &Arc<Self>) -> Option<Loan> {
        with_borrowed(|it| it.is_none()).then(|| {
            let shared = &mut *self.lock();
            shared.is_lent = true;
            let mut borrowed = shared.empty_box.take().unwrap_or_default();
            *borrowed = Borrowed(self.address(), mem::take(&mut shared.bins));
            with_borrowed(|it| *it = Some(borrowed));
            Loan(Arc::clone(self))
        })
    }

    #[inline(always)]
    fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Ends this thread's loan first, if it has it.
    fn lock(&self) -> MutexGuard<'_, Shared> {
        let mut guard = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        let shared = &mut *guard;
        if shared.is_lent {
            let own = with_borrowed(|it| it.take_if(|it| it.0 == self.address()));
            self.is_recalled.store(own.is_none(), Ordering::Relaxed);
            if let Some(mut borrowed) = own {
                (shared.bins, shared.is_lent) = (mem::take(&mut borrowed.1), false);
                shared.empty_box = Some(borrowed);
                if shared.spare.turns() > 0 {
                    shared.bins.append(&mut shared.spare);
                }
                self.publish(&shared.bins);
            }
        }
        guard
    }

    fn publish(&self, bins: &Bins) {
        self.dropped.store(bins.dropped(), Ordering::Relaxed);
        self.due.store(bins.turns(), Ordering::Release);
    }

    /// Calls `f` with the bins, or with the spare ones while another thread has them.
    #[inline(always)]
    pub(super) fn with_bins<R>(&self, f: impl FnOnce(&mut Bins) -> R) -> R {
        let lent = with_borrowed(
            #[inline(always)]
            |borrowed| match borrowed.as_deref_mut() {
                // A recall that has happened before this call is seen, even with no ordering.
                Some(Borrowed(of, bins))
                    if *of == self.address() && !self.is_recalled.load(Ordering::Relaxed) =>
                {
                    reached("bins on loan to a sweep");
                    Ok(f(bins))
                }
                _ => Err(f),
            },
        );
        lent.unwrap_or_else(|f| self.with_lock(f))
    }

    #[inline(never)]
    fn with_lock<R>(&self, f: impl FnOnce(&mut Bins) -> R) -> R {
        let shared = &mut *self.lock();
        if shared.is_lent {
            return f(&mut shared.spare);
        }
        let result = f(&mut shared.bins);
        self.publish(&shared.bins);
        result
    }

    /// Takes values out of turn. While another thread has the bins it takes none, as the spare ones lack the oldest.
    pub(super) fn drain<R: Default>(&self, f: impl FnOnce(&mut Bins) -> R) -> R {
        let shared = &mut *self.lock();
        if shared.is_lent { R::default() } else { f(&mut shared.bins) }
    }

    pub(super) fn set_ordered(&self, is_ordered: bool) {
        let Shared { bins, spare, .. } = &mut *self.lock();
        bins.set_ordered(is_ordered);
        spare.set_ordered(is_ordered);
    }

    pub(super) fn add_bin<T: Send + 'static>(&self) -> u32 {
        let Shared { bins, spare, lengths, .. } = &mut *self.lock();
        lengths.push([bins, spare].map(Bins::add::<T>));
        lengths.len() as u32 - 1
    }

    pub(super) fn len(&self, bin: u32) -> usize {
        self.lock().lengths[bin as usize].iter().map(|it| it.load(Ordering::Relaxed)).sum()
    }

    #[inline]
    pub(super) fn due(&self) -> usize {
        self.due.load(Ordering::Acquire)
    }

    #[inline]
    pub(super) fn dropped(&self) -> usize {
        self.dropped.load(Ordering::Relaxed)
    }

    pub(super) fn shrink_to_fit(&self) {
        let Shared { bins, spare, .. } = &mut *self.lock();
        bins.shrink_to_fit();
        spare.shrink_to_fit();
    }
}
