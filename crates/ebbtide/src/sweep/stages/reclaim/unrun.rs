//! Callbacks that are found on an entity when it is too late to run them.

use std::mem;

use hecs::Entity;

use crate::callbacks::Destructors;
use crate::error::Error;
use crate::stage::Stage;
use crate::sweep::budget::SweepState;
use crate::tree::{Lifecycle, Salt};

/// What an entity has in the `PartColumns`.
type Found<'a> = (&'a mut Lifecycle, Option<&'a mut Destructors>);

/// The callbacks that entities still had when they were despawned.
#[derive(Default)]
pub(crate) struct Unrun {
    entities: Vec<(Entity, Destructors)>,
    /// How many of them, from the start.
    reported: usize,
}

impl Unrun {
    /// Whether `entity` is marked by this engine and has no callback left.
    #[inline(always)]
    pub(super) fn is_ordinary(salt: Salt, entity: Entity, (life, callbacks): &Found<'_>) -> bool {
        life.0 == salt.marked(entity) && callbacks.as_ref().is_none_or(|it| it.is_empty())
    }

    /// Whether `entity` is marked by this engine. If so, this takes its callbacks.
    #[inline(always)]
    pub(super) fn accept(&mut self, salt: Salt, entity: Entity, parts: Found<'_>) -> bool {
        Self::is_ordinary(salt, entity, &parts) || self.take(salt, entity, parts)
    }

    #[cold]
    fn take(&mut self, salt: Salt, entity: Entity, (life, callbacks): Found<'_>) -> bool {
        let Some(callbacks) = callbacks.filter(|_| life.0 == salt.marked(entity)) else {
            return false;
        };
        self.entities.push((entity, mem::replace(callbacks, Destructors::new())));
        true
    }

    /// Reports and drops them, in an order that does not tell how they were found. Returns `true` when none
    /// is left, as it is unless time runs out.
    #[inline]
    pub(super) fn discard(&mut self, sweep: &mut SweepState) -> bool {
        if !self.entities.is_empty() {
            self.report(sweep);
            self.drop_some(sweep);
        }
        self.entities.is_empty()
    }

    #[cold]
    fn report(&mut self, sweep: &mut SweepState) {
        let new = &mut self.entities[self.reported..];
        new.sort_unstable_by_key(|&(entity, _)| entity);
        let skipped = |(entity, all): &(_, Destructors)| Error::CallbacksSkipped {
            entity: *entity,
            count: all.len(),
        };
        sweep.failures.extend(new.iter().rev().map(skipped));
    }

    #[cold]
    fn drop_some(&mut self, sweep: &mut SweepState) {
        while !(sweep.meter.has_deadline() && sweep.meter.is_spent())
            && let Some((entity, callbacks)) = self.entities.last_mut()
        {
            let callback = callbacks.drain().next();
            sweep.panics.contain(Some(*entity), Stage::Reclaim, || drop(callback));
            sweep.meter.spend_on_user(1, 1);
            self.entities.pop_if(|(_, callbacks)| callbacks.is_empty());
        }
        self.reported = self.entities.len();
        if self.reported == 0 {
            self.entities = Vec::new();
        }
    }
}
