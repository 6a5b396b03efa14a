//! Which destructors each watcher has on other entities, so that they can go when it does.

use std::collections::BTreeMap;
use std::sync::Arc;

use hecs::Entity;

use super::claim::{Claim, Claims};
use crate::collections::Queue;

/// Travels with a watch's destructor, and has the watch forgotten when that is run or dropped.
pub(crate) struct Token {
    _claim: Arc<Claim>,
}

#[derive(Default)]
pub(crate) struct Watches {
    claims: Claims,
    /// By the watcher's node and a serial number: the target, and the number of the registration.
    active: BTreeMap<(u32, u64), (Entity, u64)>,
    /// The node of each watcher that has died, with the serial number of its last watch.
    dead: Queue<(u32, u64)>,
}

impl Watches {
    pub(crate) fn add(&mut self, watcher: u32, target: Entity, registration: u64) -> Token {
        let claim = self.claims.issue(watcher, target);
        self.active.insert((watcher, claim.serial), (target, registration));
        Token { _claim: claim }
    }

    pub(super) fn end_all_of(&mut self, watcher: u32) {
        if let Some((&last, _)) = self.active.range((watcher, 0)..=(watcher, u64::MAX)).next_back()
        {
            self.dead.push(last);
        }
    }

    /// At least how many calls of `tidy_one` have something to do.
    #[inline]
    pub(crate) fn untidy_count(&self) -> usize {
        self.dead.len() + self.claims.dropped_count()
    }

    /// Forgets one watch that is over. Returns its destructor, if that has to be removed.
    pub(crate) fn tidy_one(&mut self) -> Option<(Entity, u64)> {
        if let Some((serial, watcher)) = self.claims.take_dropped() {
            self.active.remove(&(watcher, serial));
            return None;
        }
        let last @ (watcher, _) = self.dead.pop()?;
        let (_, destructor) = self.active.extract_if((watcher, 0)..=last, |_, _| true).next()?;
        self.dead.push(last);
        Some(destructor)
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.dead.shrink_to_fit();
    }
}
