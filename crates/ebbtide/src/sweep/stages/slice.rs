//! What the stages work on, and their side of what a callback can ask for.

use std::any::Any;

use hecs::{Entity, World};

use super::mark::mark_path;
use super::scope::Scope;
use crate::callbacks::{Call, Hold, Origins, Requests, Site};
use crate::error::Error;
use crate::lifetime::Registry;
use crate::stage::Panics;
use crate::sweep::budget::SweepState;
use crate::sweep::teardowns::{BatchId, Batches};
use crate::tree::{Flags, Hierarchy, Watcher};

/// A stretch of work on one batch.
pub(crate) struct Slice<'a> {
    pub(crate) world: &'a mut World,
    pub(crate) registry: &'a mut Registry,
    pub(crate) batches: &'a mut Batches,
    pub(crate) batch: BatchId,
    pub(crate) context: &'a mut dyn Any,
    pub(crate) commands: &'a mut dyn Any,
    pub(crate) notes: &'a mut Vec<Note>,
    pub(crate) sweep: &'a mut SweepState,
}

/// What a callback has done that takes a change to the forest, which it may be reading.
pub(crate) enum Note {
    Held(u32),
    HeldTooLate(Entity),
    /// This living watcher has lost a watch, since it is to die with a teardown above it.
    Doomed(u32),
    /// The destructor of a watch has run: its target, and its serial number.
    WatchEnded(u32, u64),
}

/// The engine's end of a [`Call`].
pub(super) struct Outbox<'a> {
    pub(super) registry: &'a Registry,
    pub(super) batches: &'a Batches,
    pub(super) commands: &'a mut dyn Any,
    pub(super) notes: &'a mut Vec<Note>,
    pub(super) grants_holds: bool,
}

impl Requests for Outbox<'_> {
    fn split(&mut self) -> (&mut dyn Any, &dyn Origins) {
        (self.commands, self.batches)
    }

    fn origins(&self) -> &dyn Origins {
        self.batches
    }

    fn hold(&mut self, entity: Entity, site: Site) -> Hold {
        let node = self.registry.forest.find(entity).filter(|_| self.grants_holds);
        self.notes.push(node.map_or(Note::HeldTooLate(entity), Note::Held));
        node.map_or_else(|| Hold::new(entity, ()), |it| self.registry.holds.take(it, entity, site))
    }

    fn end_watch(
        &mut self,
        hierarchy: Hierarchy<'_>,
        target: Entity,
        serial: u64,
        watcher: &Watcher,
    ) -> bool {
        let (node, ticket) = watcher.get();
        self.notes.extend(hierarchy.forest.find(target).map(|it| Note::WatchEnded(it, serial)));
        hierarchy.still_has(node, ticket) && !self.is_doomed(hierarchy, node)
    }
}

impl Outbox<'_> {
    /// Whether the living `node` counts as destroyed together with what is dying now.
    ///
    /// A budgeted walk leaves a subtree that is queued for the background unmarked, where `destroy` would
    /// have marked it. No watcher in there may outlive its target on that account.
    fn is_doomed(&mut self, hierarchy: Hierarchy<'_>, node: u32) -> bool {
        let (forest, records) = (&self.registry.forest, &self.batches.teardowns.records);
        let mut above = std::iter::successors(Some(node), |&it| hierarchy.parent_of(it));
        let is_doomed = records.is_any_enclosed()
            && (above.find(|&it| forest[it].is_marked()))
                .is_some_and(|it| records.is_enclosed(self.batches.teardown_of(&forest[it])));
        self.notes.extend(is_doomed.then_some(Note::Doomed(node)));
        is_doomed
    }
}

impl Slice<'_> {
    /// Has `f` call hooks, setting the call's entity each time.
    #[inline(always)]
    pub(super) fn run_hooks(&mut self, f: impl FnOnce(&mut Call<'_>, &mut Panics)) {
        let Self { world, registry, batches, context, commands, notes, sweep, .. } = self;
        let requests =
            &mut Outbox { registry, batches, commands: *commands, notes, grants_holds: false };
        let (entity, forest) = (Entity::DANGLING, &registry.forest);
        f(
            &mut Call { entity, location: None, world, forest, context: *context, requests },
            &mut sweep.panics,
        );
        self.apply_notes();
    }

    /// Call after callbacks.
    #[inline]
    pub(super) fn apply_notes(&mut self) {
        for note in self.notes.drain(..) {
            match note {
                Note::Held(node) => {
                    self.registry.forest[node].flags.insert(Flags::HELD);
                    self.batches[self.batch].wait_hints += 1;
                }
                Note::HeldTooLate(entity) => self.sweep.failures.push(Error::HeldTooLate(entity)),
                Note::WatchEnded(target, serial) => {
                    self.registry.forest.links.end_watch(target, serial)
                }
                Note::Doomed(node) => {
                    let (world, registry, batches) =
                        (&mut *self.world, &mut *self.registry, &mut *self.batches);
                    mark_path(&mut Scope { world, registry, batches }, node);
                }
            }
        }
    }
}
