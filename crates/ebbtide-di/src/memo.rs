//! Each thread's recent lookups by type, so that repeating one takes no lock.
//!
//! It holds only weak references, so it keeps no instance alive.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::hash::BuildHasher;
use std::sync::{Arc, Weak};

use crate::hash::FixedState;

const SETS: usize = 64;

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
    fn set(self) -> usize {
        (FixedState::default().hash_one(self.ty) ^ self.context) as usize % SETS
    }
}

/// Newest first. With one slot for each, two types that collide would push each other out for good.
type Set = [Option<(Question, Weak<dyn Any + Send + Sync>)>; 4];

thread_local! {
    static ANSWERS: RefCell<Vec<Set>> = const { RefCell::new(Vec::new()) };
}

#[inline]
pub(crate) fn recall(question: Question) -> Option<Erased> {
    let answer = ANSWERS.try_with(|answers| {
        let answers = answers.borrow();
        answers
            .get(question.set())?
            .iter()
            .flatten()
            .find(|(asked, _)| *asked == question)?
            .1
            .upgrade()
    });
    answer.ok()?
}

pub(crate) fn remember(question: Question, answer: &Erased) {
    // While the thread is ending there is nowhere to put it.
    let _ = ANSWERS.try_with(|answers| {
        let mut answers = answers.borrow_mut();
        answers.resize_with(SETS, Set::default);
        let set = &mut answers[question.set()];
        let is_outdated = |slot: &Option<(Question, Weak<_>)>| {
            slot.as_ref().is_none_or(|(asked, old)| *asked == question || old.strong_count() == 0)
        };
        let replaced = set.iter().position(is_outdated).unwrap_or(set.len() - 1);
        set[..=replaced].rotate_right(1);
        set[0] = Some((question, Arc::downgrade(answer)));
    });
}
