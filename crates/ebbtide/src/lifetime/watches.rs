//! Which destructors each watcher has on other entities, so that they can go when it does.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use hecs::Entity;

use super::claim::{Claim, Claims, Table};
use crate::destructor_id::DestructorId;
use crate::tree::Ticket;

/// A node, and the ticket that it has while the watcher is alive in it.
type Watcher = (u32, Ticket);

/// A watcher's node, and the serial number of one of its watches.
pub(crate) type WatchId = (u32, u64);

/// Travels with a watch's destructor, and has the watch forgotten when that is run or dropped. A
/// transfer replaces what is in it.
pub(crate) struct Token(Arc<Inside>);

type Inside = Mutex<Option<(Watcher, Claim<WatchTable>)>>;

impl Token {
    pub(crate) fn into_watcher(self) -> Option<Watcher> {
        self.lock().as_ref().map(|(watcher, _)| *watcher)
    }

    fn lock(&self) -> MutexGuard<'_, Option<(Watcher, Claim<WatchTable>)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Clone)]
struct Watch {
    ticket: Ticket,
    destructor: DestructorId,
    token: Weak<Inside>,
}

#[derive(Default)]
struct WatchTable(BTreeMap<WatchId, Watch>);

impl Table for WatchTable {
    fn remove(&mut self, node: u32, serial: u64) {
        self.0.remove(&(node, serial));
    }
}

#[derive(Default)]
pub(crate) struct Watches(Claims<WatchTable>);

impl Watches {
    pub(crate) fn add(&self, watcher: Watcher, destructor: DestructorId) -> Token {
        let token = Token(Arc::default());
        self.fill(&token, watcher, destructor);
        token
    }

    fn fill(&self, token: &Token, watcher @ (node, ticket): Watcher, destructor: DestructorId) {
        let watch = Watch { ticket, destructor, token: Arc::downgrade(&token.0) };
        let claim = self.0.issue(node, |table, serial| _ = table.0.insert((node, serial), watch));
        *token.lock() = Some((watcher, claim));
    }

    /// The watcher and the destructor of each watch.
    pub(crate) fn all(&self) -> Vec<(Watcher, DestructorId)> {
        self.0.with(|table| {
            table.0.iter().map(|(id, it)| ((id.0, it.ticket), it.destructor)).collect()
        })
    }

    /// Moves the watches of the node `old` to `new`, in another engine.
    pub(crate) fn hand_over(
        &self,
        old: u32,
        to: &Self,
        new: Watcher,
        moved: impl Fn(Entity) -> Option<Entity>,
    ) {
        let of_old = |table: &mut WatchTable| {
            table.0.range((old, 0)..=(old, u64::MAX)).map(|it| it.1.clone()).collect::<Vec<_>>()
        };
        for Watch { destructor, token, .. } in self.0.with(of_old) {
            if let Some((token, entity)) = token.upgrade().map(Token).zip(moved(destructor.entity))
            {
                to.fill(&token, new, DestructorId { entity, ..destructor });
            }
        }
    }

    /// The newest watch of `node`.
    pub(crate) fn last_of(&self, node: u32) -> Option<WatchId> {
        self.0.with(|table| table.0.range((node, 0)..=(node, u64::MAX)).next_back().map(|it| *it.0))
    }

    /// Forgets the oldest watch of a watcher, up to `last`. Its destructor has to be removed.
    pub(crate) fn take_up_to(&self, last: WatchId) -> Option<DestructorId> {
        self.0
            .with(|table| table.0.extract_if((last.0, 0)..=last, |_, _| true).next())
            .map(|it| it.1.destructor)
    }
}
