//! One resumable pass over a subtree.
//!
//! It goes depth first by the chunk: gather a few hundred children, then mark them. The lookups of
//! a chunk don't depend on each other, so their cache misses overlap, and a tree that was spawned
//! in one piece is still visited in one piece.

use hecs::Entity;

use super::batch::Batch;
use crate::components::{Children, Flags, Lifecycle};
use crate::storage::Rows;
use crate::triggers::Timers;

const CHUNK: usize = 256;

pub(super) type Node = (&'static mut Lifecycle, &'static Children);

/// What a walk reads and writes besides the world.
pub(super) struct Ledger<'a> {
    pub(super) pending: &'a mut Batch,
    /// The round in progress, which is completely marked.
    pub(super) sweeping: &'a Batch,
    pub(super) timers: &'a mut Timers,
    /// The slot of the paused walk's root, if this walk overtakes one.
    pub(super) paused_root: Option<u32>,
    /// Set on finding `paused_root` below the start.
    pub(super) covers_paused: bool,
}

/// A marked entity with children still to visit.
struct Frame {
    entity: Entity,
    slot: u32,
    next: u32,
}

#[derive(Default)]
pub(super) struct Walk {
    stack: Vec<Frame>,
    /// Children with their parent's slot. Empty between chunks: whatever the program does to an
    /// unmarked entity during a pause, the walk holds nothing that could go stale.
    gathered: Vec<(Entity, u32)>,
}

impl Walk {
    #[inline]
    pub(super) fn is_done(&self) -> bool {
        self.stack.is_empty()
    }

    /// Marks one entity and queues its children. Returns its slot if it was not listed before.
    ///
    /// An entity that is dying but in neither batch is taken over: its own batch is one that
    /// `destroy_now` has set aside.
    #[inline(always)]
    pub(super) fn visit(
        &mut self,
        ledger: &mut Ledger<'_>,
        entity: Entity,
        life: &mut Lifecycle,
        parent: Option<u32>,
    ) -> Option<u32> {
        if life.is_destroying() && self.revisit(ledger, entity, life, parent) {
            return None;
        }
        let slot = ledger.pending.add(entity, life, parent);
        if life.flags.has(Flags::TIMER) {
            ledger.timers.cancel(entity);
        }
        if life.flags.has(Flags::CHILDREN) {
            self.stack.push(Frame { entity, slot, next: 0 });
        }
        Some(slot)
    }

    /// Deals with a dying entity, and tells whether it is listed already.
    #[cold]
    fn revisit(
        &mut self,
        ledger: &mut Ledger<'_>,
        entity: Entity,
        life: &mut Lifecycle,
        parent: Option<u32>,
    ) -> bool {
        if !ledger.pending.lists(entity, life) {
            life.flags.remove(Flags::SEALED);
            return ledger.sweeping.lists(entity, life);
        }
        if parent.is_some() && ledger.pending.entries[life.slot].parent().is_none() {
            ledger.pending.is_nested = true;
            ledger.covers_paused |= ledger.paused_root == Some(life.slot);
        } else if ledger.paused_root.is_some() && !life.flags.has(Flags::SEALED) {
            // The paused walk may have left work below, which this one does on its behalf.
            life.flags.insert(Flags::SEALED);
            self.stack.push(Frame { entity, slot: life.slot, next: 0 });
        }
        true
    }

    /// Visits up to `limit` children, and returns how many.
    pub(super) fn advance(
        &mut self,
        ledger: &mut Ledger<'_>,
        rows: &mut Rows<'_, Node>,
        limit: usize,
    ) -> usize {
        let mut steps = 0;
        while steps < limit && !self.is_done() {
            steps += self.gather(rows, CHUNK.min(limit - steps));
            for index in 0..self.gathered.len() {
                let (child, parent) = self.gathered[index];
                if let Some((life, _)) = rows.get(child) {
                    self.visit(ledger, child, life, Some(parent));
                }
            }
            self.gathered.clear();
        }
        steps
    }

    #[inline]
    fn gather(&mut self, rows: &mut Rows<'_, Node>, limit: usize) -> usize {
        let mut steps = 0;
        while steps < limit {
            let Some(frame) = self.stack.last_mut() else { break };
            // A parent that was despawned during a pause has no children: they are roots now.
            let slots = rows.get(frame.entity).map_or(&[][..], |(_, children)| children.slots());
            let rest = slots.get(frame.next as usize..).unwrap_or_default();
            let taken = rest.len().min(limit - steps);
            self.gathered.extend(rest[..taken].iter().map(|&child| (child, frame.slot)));
            frame.next += taken as u32;
            steps += taken.max(1);
            if taken == rest.len() {
                self.stack.pop();
            }
        }
        steps
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.stack.shrink_to_fit();
    }
}
