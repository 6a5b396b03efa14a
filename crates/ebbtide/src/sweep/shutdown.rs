//! What a shutdown has to remember between its generations of spawns.

use super::lease::Lease;

/// How many more destroyables than there were the callbacks of a shutdown may spawn.
const SPARE_SPAWNS: u32 = 1_000_000;

pub(crate) struct Shutdown {
    /// The nodes that were added since everything was last marked. `None` if any node may be alive.
    pub(crate) added: Option<Vec<u32>>,
    /// The roots that it has set aside to outlast their owners. Some may have gone since.
    pub(crate) owned: Vec<u32>,
    /// Below zero once a command that could not be refused has spawned all the same.
    spawns_left: i64,
    /// Lent to the call, and to those that its commands make.
    pub(crate) lease: Lease,
}

impl Shutdown {
    pub(crate) fn new(destroyables: u32) -> Self {
        Self {
            added: None,
            owned: Vec::new(),
            spawns_left: i64::from(destroyables + SPARE_SPAWNS),
            lease: Lease::default(),
        }
    }

    pub(crate) fn note_spawn(&mut self, node: u32) {
        self.added.iter_mut().for_each(|added| added.push(node));
        self.spawns_left -= 1;
    }

    /// What a restore brings back counts as spawned, or a death that restores the game would never end.
    pub(crate) fn note_restore(&mut self, destroyables: u32) {
        self.added = None;
        self.spawns_left -= i64::from(destroyables);
    }

    pub(crate) fn allows_spawns(&self, count: i64) -> bool {
        count <= self.spawns_left
    }
}
