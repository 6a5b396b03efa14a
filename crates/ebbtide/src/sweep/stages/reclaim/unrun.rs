//! Callbacks that are found on an entity when it is too late to run them.

use std::mem;

use hecs::Entity;

use crate::callbacks::Destructors;
use crate::error::Error;
use crate::stage::Stage;
use crate::sweep::budget::SweepState;
use crate::tree::{Lifecycle, Salt};

/// The callbacks that entities still had when they were despawned.
#[derive(Default)]
pub(super) struct Unrun {
    new: Vec<(Entity, Destructors)>,
    reported: Vec<(Entity, Destructors)>,
}

impl Unrun {
    /// Whether `entity` is marked by this engine. If so, this takes its callbacks.
    #[inline(always)]
    pub(super) fn accept(
        &mut self,
        salt: Salt,
        entity: Entity,
        (life, callbacks): (&mut Lifecycle, Option<&mut Destructors>),
    ) -> bool {
        let is_ours = life.0 == salt.marked(entity);
        if let Some(callbacks) = callbacks.filter(|it| is_ours && !it.is_empty()) {
            self.take(entity, callbacks);
        }
        is_ours
    }

    #[cold]
    fn take(&mut self, entity: Entity, callbacks: &mut Destructors) {
        self.new.push((entity, mem::replace(callbacks, Destructors::new())));
    }

    /// Reports and drops them, in an order that does not tell how they were found. Returns `true` when none
    /// is left, as it is unless time runs out.
    #[inline]
    pub(super) fn discard(&mut self, sweep: &mut SweepState) -> bool {
        if !self.new.is_empty() {
            self.new.sort_unstable_by_key(|&(entity, _)| entity);
            let skipped = |(entity, all): &(_, Destructors)| Error::CallbacksSkipped {
                entity: *entity,
                count: all.len(),
            };
            sweep.failures.extend(self.new.iter().rev().map(skipped));
            self.reported.append(&mut self.new);
        }
        while let Some((entity, callbacks)) = self
            .reported
            .last_mut()
            .filter(|_| !(sweep.meter.has_deadline() && sweep.meter.is_spent()))
        {
            let callback = callbacks.drain().next();
            sweep.panics.contain(Some(*entity), Stage::Reclaim, || drop(callback));
            sweep.meter.spend_on_user(1, 1);
            self.reported.pop_if(|(_, callbacks)| callbacks.is_empty());
        }
        self.reported.is_empty()
    }
}
