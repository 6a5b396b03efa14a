//! The values that have been dropped and not yet released, in the order of their dropping.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{iter, mem};

use crate::collections::Queue;
use crate::unwind::catch;

/// In `order`, a turn that has no value.
const IDLE: u32 = u32::MAX;

/// A bin for each releaser. Only dropping this runs user code.
#[derive(Default)]
pub(super) struct Bins {
    bins: Vec<Bin>,
    /// The bin of each value. `None` while there is no engine to go through them.
    order: Option<Queue<u32>>,
    /// How many values have ever been put. It wraps.
    dropped: usize,
}

struct Bin {
    values: Box<dyn Values>,
    /// The length of `values`, for threads that cannot get at it.
    len: Arc<AtomicUsize>,
    /// How many of its first turns in `order` are for values that the program has drained.
    drained: usize,
}

/// A `Queue<T>`.
trait Values: Any + Send {
    /// Moves the values of `later` behind these, and returns how many there are then.
    fn append(&mut self, later: &mut dyn Values) -> usize;
    fn shrink(&mut self);
    fn discard(&mut self);
}

impl<T: Send + 'static> Values for Queue<T> {
    fn append(&mut self, later: &mut dyn Values) -> usize {
        self.append(typed(later));
        self.len()
    }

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

#[inline(always)]
fn typed<T: 'static>(values: &mut dyn Values) -> &mut Queue<T> {
    (values as &mut dyn Any).downcast_mut().expect("a bin is only used with its own type")
}

impl Bin {
    #[inline(always)]
    fn change<T: 'static, R>(&mut self, f: impl FnOnce(&mut Queue<T>) -> R) -> R {
        let values = typed(&mut *self.values);
        let result = f(values);
        self.len.store(values.len(), Ordering::Relaxed);
        result
    }
}

impl Drop for Bin {
    fn drop(&mut self) {
        self.values.discard();
    }
}

impl Bins {
    pub(super) fn set_ordered(&mut self, is_ordered: bool) {
        self.order = is_ordered.then(Queue::default);
    }

    /// Returns the count of its values.
    pub(super) fn add<T: Send + 'static>(&mut self) -> Arc<AtomicUsize> {
        let (values, len) = (Box::new(Queue::<T>::default()), Arc::default());
        self.bins.push(Bin { values, len: Arc::clone(&len), drained: 0 });
        len
    }

    pub(super) fn turns(&self) -> usize {
        self.order.as_ref().map_or(0, Queue::len)
    }

    pub(super) fn dropped(&self) -> usize {
        self.dropped
    }

    #[inline(always)]
    pub(super) fn put<T: 'static>(&mut self, bin: u32, value: T) {
        self.bins[bin as usize].change(|values| values.push(value));
        self.order.iter_mut().for_each(|order| order.push(bin));
        self.dropped = self.dropped.wrapping_add(1);
    }

    pub(super) fn add_idle_turn(&mut self) {
        self.order.iter_mut().for_each(|order| order.push(IDLE));
    }

    /// Takes the oldest value of `bin` out of turn.
    pub(super) fn drain_one<T: 'static>(&mut self, bin: u32) -> Option<T> {
        let bin = &mut self.bins[bin as usize];
        bin.change(Queue::pop).inspect(|_| bin.drained += 1)
    }

    /// Takes all values of `bin` but the first `count`. Their turns become idle.
    pub(super) fn drain_after<T: 'static>(&mut self, bin: u32, count: usize) -> Vec<T> {
        let taken = self.bins[bin as usize].change(|values| {
            if values.len() <= count {
                return Vec::new();
            }
            let mut all = iter::from_fn(|| values.pop()).collect::<Vec<_>>();
            all.drain(..count).for_each(|value| values.push(value));
            all
        });
        if let Some(order) = self.order.as_mut().filter(|_| !taken.is_empty()) {
            let spared = self.bins[bin as usize].drained + count;
            order.iter_mut().filter(|it| **it == bin).skip(spared).for_each(|it| *it = IDLE);
        }
        taken
    }

    /// The bin whose turn it is. If the turn has no value, this ends it and returns `None`.
    pub(super) fn next_bin(&mut self) -> Option<u32> {
        let order = self.order.as_mut()?;
        let bin = *order.front()?;
        match self.bins.get_mut(bin as usize) {
            Some(Bin { drained: 0, .. }) => return Some(bin),
            Some(Bin { drained, .. }) => *drained -= 1,
            None => {}
        }
        order.pop();
        None
    }

    /// Ends the next turn, if it is for a value of `bin`.
    #[inline(always)]
    pub(super) fn take_turn<T: 'static>(&mut self, bin: u32) -> Option<T> {
        let order = self.order.as_mut().filter(|order| order.front() == Some(&bin))?;
        let bin = Some(&mut self.bins[bin as usize]).filter(|bin| bin.drained == 0)?;
        order.pop();
        bin.change(Queue::pop)
    }

    /// Moves what has been put into `later`, which has the same bins, behind these.
    pub(super) fn append(&mut self, later: &mut Self) {
        for (bin, later) in self.bins.iter_mut().zip(&mut later.bins) {
            bin.len.store(bin.values.append(&mut *later.values), Ordering::Relaxed);
            later.len.store(0, Ordering::Relaxed);
        }
        if let (Some(order), Some(later)) = (&mut self.order, &mut later.order) {
            order.append(later);
        }
        self.dropped = self.dropped.wrapping_add(mem::take(&mut later.dropped));
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.order.iter_mut().for_each(Queue::shrink_to_fit);
        self.bins.iter_mut().for_each(|bin| bin.values.shrink());
    }
}
