//! Taking down a copy that has failed, and nothing else.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Spawner};

use super::copier::Copier;
use crate::error::Error;
use crate::hash::HashSet;

impl<C: 'static> Copier<C> {
    /// Tears down all that has been made if `work` fails or panics.
    pub(super) fn or_undo<R>(
        &mut self,
        engine: &mut Engine<C>,
        world: &mut World,
        context: &mut C,
        work: impl FnOnce(&mut Self, &mut Spawner<'_, C>, &mut C) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let spawner = &mut self.spawner(engine, world);
        let outcome = catch_unwind(AssertUnwindSafe(|| work(self, spawner, context)));
        if let Some(claims) = &mut self.claims {
            let is_unfinished =
                |it| self.blueprint.recipes[it as usize].last_step >= self.next_step;
            claims.tell_engine(engine, world, |it| (self.instance.at(it), is_unfinished(it)));
        }
        if !matches!(outcome, Ok(Ok(_))) {
            self.undo(engine, world, context);
        }
        outcome.unwrap_or_else(|payload| resume_unwind(payload))
    }

    /// The first failure is the one to report, so later ones are passed over.
    #[cold]
    fn undo(&self, engine: &mut Engine<C>, world: &mut World, context: &mut C) {
        // A finished entity goes with its root. If the game has moved it out of the copy, it is the game's.
        let is_top = |&entity: &Entity| {
            self.claims
                .as_ref()
                .is_none_or(|it| it.construction.is_unfinished(engine, world, entity))
        };
        let tops: Vec<_> =
            self.copies.iter().copied().chain(self.instance.iter()).filter(is_top).collect();
        if self.claims.is_some() {
            self.detach_strangers(&tops, engine, world);
        }
        tops.into_iter().for_each(|it| _ = engine.destroy_now(world, context, it));
    }

    /// Makes a root of each entity that the game has attached below `tops`.
    fn detach_strangers(&self, tops: &[Entity], engine: &mut Engine<C>, world: &mut World) {
        let (members, mut seen): (HashSet<_>, _) =
            (self.instance.iter().collect(), HashSet::default());
        let (hierarchy, mut stack, mut strangers) =
            (engine.hierarchy(world), tops.to_vec(), Vec::new());
        while let Some(entity) = stack.pop() {
            if !members.contains(&entity) {
                strangers.push(entity);
            } else if seen.insert(entity) {
                stack.extend(hierarchy.children(entity).into_iter().flatten());
            }
        }
        strangers.into_iter().for_each(|it| _ = engine.detach(world, it));
    }
}
