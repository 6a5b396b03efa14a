//! Which destructors each watcher has on other entities, so that they can go when it does.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use hecs::Entity;

use super::claim::{Claim, Claims};
use crate::collections::Queue;
use crate::components::{DestructorId, Key, Kind};
use crate::forest::Ticket;

/// A node, and the ticket that it has while the watcher is alive in it.
type Watcher = (u32, Ticket);

/// Travels with a watch's destructor, and has the watch forgotten when that is run or dropped.
pub(crate) struct Token(Arc<Mutex<Stake>>);

/// A transfer replaces it.
struct Stake {
    watcher: Watcher,
    claim: Arc<Claim>,
}

impl Token {
    pub(crate) fn into_watcher(self) -> Watcher {
        self.stake().watcher
    }

    fn stake(&self) -> MutexGuard<'_, Stake> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Watch {
    destructor: DestructorId,
    token: Weak<Mutex<Stake>>,
}

#[derive(Default)]
pub(crate) struct Watches {
    claims: Claims,
    /// By the watcher's node and a serial number.
    active: BTreeMap<(u32, u64), Watch>,
    /// The node of each watcher that has died, with the serial number of its last watch.
    dead: Queue<(u32, u64)>,
}

impl Watches {
    pub(crate) fn add(&mut self, watcher: Watcher, target: Entity, registration: u64) -> Token {
        let claim = self.claims.issue(watcher.0, target);
        let token = Token(Arc::new(Mutex::new(Stake { watcher, claim })));
        self.note(&token, Key::new(registration, Kind::Destructor));
        token
    }

    fn note(&mut self, token: &Token, key: Key) {
        let Stake { watcher, claim } = &*token.stake();
        let destructor = DestructorId { entity: claim.entity, key };
        let watch = Watch { destructor, token: Arc::downgrade(&token.0) };
        self.active.insert((watcher.0, claim.serial), watch);
    }

    /// The watcher and the destructor of each watch that still has one.
    pub(crate) fn all(&self) -> impl Iterator<Item = (Watcher, DestructorId)> {
        let ends =
            |watch: &Watch| Some((Token(watch.token.upgrade()?).into_watcher(), watch.destructor));
        self.active.values().filter_map(ends)
    }

    /// Moves the watches of `old` to `new`, in another engine.
    pub(crate) fn hand_over(
        &self,
        to: &mut Self,
        [old, new]: [Watcher; 2],
        moved: impl Fn(Entity) -> Option<Entity>,
    ) {
        for watch in self.active.range((old.0, 0)..=(old.0, u64::MAX)).map(|(_, watch)| watch) {
            if let Some((token, target)) =
                watch.token.upgrade().map(Token).zip(moved(watch.destructor.entity))
                && token.stake().watcher == old
            {
                *token.stake() = Stake { watcher: new, claim: to.claims.issue(new.0, target) };
                to.note(&token, watch.destructor.key);
            }
        }
    }

    pub(crate) fn add_idle_drop(&mut self) {
        self.claims.add_idle_drop();
    }

    pub(super) fn end_all_of(&mut self, watcher: u32) {
        // One that is over costs no step here, as it would not after a restore.
        let mut watches = self.active.range((watcher, 0)..=(watcher, u64::MAX));
        if let Some((&last, _)) = watches.rfind(|(_, watch)| watch.token.strong_count() > 0) {
            self.dead.push(last);
        }
    }

    /// At least how many calls of `tidy_one` have something to do.
    #[inline]
    pub(crate) fn untidy_count(&self) -> usize {
        self.dead.len() + self.claims.dropped_count()
    }

    /// Forgets one watch that is over. Returns its destructor, if that has to be removed.
    pub(crate) fn tidy_one(&mut self) -> Option<DestructorId> {
        if let Some((serial, watcher)) = self.claims.take_dropped() {
            self.active.remove(&(watcher, serial));
            return None;
        }
        let last @ (watcher, _) = self.dead.pop()?;
        let (_, watch) = self.active.extract_if((watcher, 0)..=last, |_, _| true).next()?;
        self.dead.push(last);
        Some(watch.destructor)
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.dead.shrink_to_fit();
    }
}
