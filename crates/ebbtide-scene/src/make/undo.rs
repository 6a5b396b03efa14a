//! Taking down a copy that has failed, and nothing else.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Owned, Spawner};

use super::copier::Copier;
use crate::contents::Link;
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
        let is_top = |&(position, entity): &(u32, Entity)| match &self.claims {
            Some(claims) if self.link_of(position) != Link::Plain => {
                claims.construction.is_unfinished(engine, world, entity)
            }
            _ => true,
        };
        let made = (0..self.blueprint.recipes.len() as u32)
            .filter_map(|it| Some((it, self.instance.at(it)?)));
        let tops: Vec<_> = made.filter(is_top).map(|it| it.1).collect();
        if self.claims.is_some() {
            self.detach_strangers(&tops, engine, world);
        }
        let anchor = self.claims.as_ref().and_then(|it| it.anchor.as_ref()).map(Owned::entity);
        for top in tops.into_iter().chain(anchor) {
            // As a destroyable, a plain entity has its values released at once too.
            let _ = engine.adopt(world, top);
            let _ = engine.destroy_now(world, context, top);
        }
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
