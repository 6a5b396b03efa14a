//! The links and pauses of a game.

use ebbtide::hecs::Entity;
use ebbtide::{Engine, LinkPolicy};

use super::game::Game;
use crate::common::{Joins, Likes, Uses};

impl Game {
    pub(super) fn links_from(&self, entity: Entity) -> Vec<(LinkPolicy, Entity)> {
        let links = self.engine.hierarchy(&self.world).links_from(entity).into_iter().flatten();
        links.map(|it| (it.kind().policy(), it.target())).collect()
    }

    pub(super) fn link(&mut self, source: Entity, target: Entity) {
        let kinds = [Engine::link::<Likes>, Engine::link::<Joins>, Engine::link::<Uses>];
        _ = kinds[self.random.usize(..3)](&mut self.engine, &mut self.world, source, target);
    }

    pub(super) fn change_links(&mut self) -> Option<()> {
        let (entity, other) = (self.touch()?, self.touch()?);
        match self.random.u8(..6) {
            0 | 1 => self.link(entity, other),
            2 => {
                let (_, target) = self.random.choice(self.links_from(entity))?;
                self.note_touched(target);
                self.engine.unlink::<Uses>(&mut self.world, entity, target).ok()?;
            }
            3 | 4 => self.engine.pause(&mut self.world, entity).ok()?,
            _ => self.engine.resume(&mut self.world, entity).ok()?,
        }
        Some(())
    }

    /// Call after each operation.
    pub(super) fn note_bound(&mut self) {
        for facts in self.facts().into_iter().take_while(|_| self.has_links) {
            self.memory.bound.extend(facts.links.iter().filter_map(
                |&(policy, target)| match policy {
                    LinkPolicy::Needs => Some(facts.entity),
                    LinkPolicy::Owns => Some(target),
                    _ => None,
                },
            ));
        }
    }

    /// Whether it is due, or needs one that is to go with an ancestor or with what that needs in turn.
    pub(super) fn is_doomed(&self, entity: Entity) -> bool {
        let needs = |it| {
            self.links_from(it).into_iter().filter(|it| it.0 == LinkPolicy::Needs).map(|it| it.1)
        };
        let (mut supports, mut next) = (Vec::from_iter(needs(entity)), 0);
        while let Some(&support) = supports.get(next) {
            for further in self.upwards(support).chain(needs(support)) {
                if !supports.contains(&further) {
                    supports.push(further);
                }
            }
            next += 1;
        }
        self.is_due(entity) || supports.into_iter().any(|it| self.is_due(it))
    }

    /// Call after a whole sweep.
    pub(super) fn check_policies(&self) {
        for facts in self.facts().into_iter().filter(|it| it.is_alive == Some(true)) {
            let mut needed = facts.links.iter().filter(|it| it.0 == LinkPolicy::Needs);
            assert!(needed.all(|it| self.facts_of(it.1).is_alive == Some(true)), "{facts:?}");
        }
    }
}
