//! The constructions under way on this thread, for finding cycles and limiting depth.
//!
//! It is not kept in the `Owner`, since a constructor can make itself a fresh one.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::sync::Arc;

use crate::context::Context;
use crate::error::{Error, Failure, MAX_DEPTH};
use crate::instance::Record;
use crate::registry::Entry;

thread_local! {
    // It has no `Drop`, so it is still there while the thread's other locals are dropped.
    static STACK: RefCell<ManuallyDrop<Vec<Arc<Record>>>> = const { RefCell::new(ManuallyDrop::new(Vec::new())) };
    static OPENINGS: Cell<usize> = const { Cell::new(0) };
}

/// Refuses a lookup of what is already being built. `create` is exempt: with other arguments, a
/// factory may well call itself.
pub(super) fn require_no_cycle(entry: &Entry, home: &Context) -> Result<(), Failure> {
    STACK.with_borrow(|stack| {
        match stack.iter().position(|record| record.entry.id == entry.id && record.context == *home)
        {
            Some(start) => {
                let labels = stack[start..].iter().map(|record| record.entry.label());
                Err(Error::Cycle(labels.chain([entry.label()]).map(str::to_owned).collect()).into())
            }
            None => Ok(()),
        }
    })
}

/// Outermost first.
pub(super) fn under_construction() -> Vec<Arc<Record>> {
    STACK.with_borrow(|stack| stack.to_vec())
}

/// The innermost.
#[inline]
pub(crate) fn being_built() -> Option<Arc<Record>> {
    STACK.with_borrow(|stack| stack.last().cloned())
}

/// Keeps a construction on the stack until it is dropped.
pub(super) struct Frame(());

impl Frame {
    pub(super) fn push(record: &Arc<Record>) -> Result<Self, Failure> {
        STACK.with_borrow_mut(|stack| {
            if stack.len() + OPENINGS.get() >= MAX_DEPTH {
                return Err(Error::TooDeep(stack[0].entry.label().to_owned()).into());
            }
            stack.push(Arc::clone(record));
            Ok(Self(()))
        })
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        let _record = STACK.with_borrow_mut(|stack| {
            let record = stack.pop();
            if stack.is_empty() {
                // Nothing else would free it.
                stack.shrink_to_fit();
            }
            record
        });
    }
}

/// A context that is opened inside a construction takes stack too, so it counts as a level.
pub(super) struct Opening(usize);

impl Opening {
    pub(super) fn begin() -> Self {
        let levels = STACK.with_borrow(|stack| usize::from(!stack.is_empty()));
        Self(OPENINGS.replace(OPENINGS.get() + levels))
    }
}

impl Drop for Opening {
    fn drop(&mut self) {
        OPENINGS.set(self.0);
    }
}
