//! The values that have been dropped and not yet released, in the order of their dropping.

use std::any::Any;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{iter, mem};

use crate::collections::Queue;
use crate::unwind::catch;

/// In `order`, a turn that has no value.
const IDLE: u32 = u32::MAX;

/// A bin for each releaser. No user code runs under its lock.
#[derive(Default)]
pub(super) struct ReleaseQueue {
    state: Mutex<State>,
    /// The length of `order`, which spares an idle sweep the lock.
    due: AtomicUsize,
    /// How many values have ever been dropped. It wraps.
    dropped: AtomicUsize,
}

#[derive(Default)]
struct State {
    bins: Vec<Bin>,
    /// The bin of each value. `None` while there is no engine to go through them.
    order: Option<Queue<u32>>,
}

struct Bin {
    values: Box<dyn Values>,
    /// How many of its first turns in `order` are for values that the program has drained.
    drained: usize,
}

/// A `Queue<T>`.
trait Values: Any + Send {
    fn shrink(&mut self);
    fn discard(&mut self);
}

impl<T: Send + 'static> Values for Queue<T> {
    fn shrink(&mut self) {
        self.shrink_to_fit();
    }

    /// This may run inside hecs, which nothing may unwind through.
    fn discard(&mut self) {
        while let Some(value) = self.pop() {
            let _ = catch(|| drop(value));
        }
    }
}

impl Drop for Bin {
    fn drop(&mut self) {
        self.values.discard();
    }
}

impl State {
    fn values<T: 'static>(&mut self, bin: u32) -> &mut Queue<T> {
        let values: &mut dyn Any = &mut *self.bins[bin as usize].values;
        values.downcast_mut().expect("a bin is only used with its own type")
    }
}

impl ReleaseQueue {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn set_ordered(&self, is_ordered: bool) {
        self.lock().order = is_ordered.then(Queue::default);
    }

    pub(super) fn add_bin<T: Send + 'static>(&self) -> u32 {
        let bins = &mut self.lock().bins;
        bins.push(Bin { values: Box::new(Queue::<T>::default()), drained: 0 });
        bins.len() as u32 - 1
    }

    pub(super) fn put<T: 'static>(&self, bin: u32, value: T) {
        let state = &mut *self.lock();
        state.values(bin).push(value);
        self.add_turn(state, bin);
        self.dropped.store(self.dropped().wrapping_add(1), Ordering::Relaxed);
    }

    pub(super) fn add_idle_turn(&self) {
        self.add_turn(&mut self.lock(), IDLE);
    }

    #[inline]
    fn add_turn(&self, state: &mut State, bin: u32) {
        if let Some(order) = &mut state.order {
            order.push(bin);
            self.due.store(order.len(), Ordering::Release);
        }
    }

    pub(super) fn len<T: 'static>(&self, bin: u32) -> usize {
        self.lock().values::<T>(bin).len()
    }

    /// Takes the oldest value of `bin` out of turn.
    pub(super) fn drain_one<T: 'static>(&self, bin: u32) -> Option<T> {
        let state = &mut *self.lock();
        let value = state.values(bin).pop()?;
        state.bins[bin as usize].drained += 1;
        Some(value)
    }

    /// Takes all values of `bin` but the first `count`. Their turns become idle.
    pub(super) fn drain_after<T: 'static>(&self, bin: u32, count: usize) -> Vec<T> {
        let state = &mut *self.lock();
        let values = state.values::<T>(bin);
        if values.len() <= count {
            return Vec::new();
        }
        let mut all = iter::from_fn(|| values.pop()).collect::<Vec<_>>();
        all.drain(..count).for_each(|value| values.push(value));
        let mut spared = state.bins[bin as usize].drained + count;
        if let Some(order) = &mut state.order {
            for turn in mem::take(order).iter().copied() {
                let is_taken = turn == bin && spared == 0;
                spared -= usize::from(turn == bin && !is_taken);
                order.push(if is_taken { IDLE } else { turn });
            }
        }
        all
    }

    #[inline]
    pub(super) fn due(&self) -> usize {
        self.due.load(Ordering::Acquire)
    }

    #[inline]
    pub(super) fn dropped(&self) -> usize {
        self.dropped.load(Ordering::Relaxed)
    }

    /// The bin whose turn it is, with the lock. `None` if nothing is due, or the turn has no value.
    pub(super) fn next_turn(&self) -> Option<Turn<'_>> {
        let mut state = self.lock();
        let order = state.order.as_mut()?;
        let bin = order.pop()?;
        self.due.store(order.len(), Ordering::Release);
        match &mut state.bins.get_mut(bin as usize)?.drained {
            0 => return Some(Turn { state, bin }),
            drained => *drained -= 1,
        }
        None
    }

    pub(super) fn shrink_to_fit(&self) {
        let state = &mut *self.lock();
        state.order.iter_mut().for_each(Queue::shrink_to_fit);
        state.bins.iter_mut().for_each(|bin| bin.values.shrink());
    }
}

pub(super) struct Turn<'a> {
    state: MutexGuard<'a, State>,
    pub(super) bin: u32,
}

impl Turn<'_> {
    /// Takes the value, and lets go of the lock.
    pub(super) fn into_value<T: 'static>(mut self) -> Option<T> {
        self.state.values(self.bin).pop()
    }
}
