//! Each thread's recent lookups by type, so that repeating one takes no lock.
//!
//! It holds only weak references, so it keeps no instance alive.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::hash::BuildHasher;
use std::sync::{Arc, Weak};

use crate::hash::FixedState;

const SLOTS: usize = 256;

pub(crate) type Erased = Arc<dyn Any + Send + Sync>;

/// A type, as one context resolves it under one version of the registry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Question {
    pub(crate) ty: TypeId,
    pub(crate) context: u64,
    pub(crate) version: u64,
}

impl Question {
    #[inline]
    fn slot(self) -> usize {
        (FixedState::default().hash_one(self.ty) ^ self.context) as usize % SLOTS
    }
}

type Slot = Option<(Question, Weak<dyn Any + Send + Sync>)>;

thread_local! {
    static ANSWERS: RefCell<Vec<Slot>> = const { RefCell::new(Vec::new()) };
}

#[inline]
pub(crate) fn recall(question: Question) -> Option<Erased> {
    let answer = ANSWERS.try_with(|answers| match answers.borrow().get(question.slot())? {
        Some((asked, answer)) if *asked == question => answer.upgrade(),
        _ => None,
    });
    answer.ok()?
}

pub(crate) fn remember(question: Question, answer: &Erased) {
    // While the thread is ending there is nowhere to put it.
    let _ = ANSWERS.try_with(|answers| {
        let mut answers = answers.borrow_mut();
        answers.resize(SLOTS, None);
        answers[question.slot()] = Some((question, Arc::downgrade(answer)));
    });
}
