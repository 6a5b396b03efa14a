//! The links of a copy. A spawn makes them last, and a stream each as soon as it has both ends.
//!
//! Until an owned target has all its owners, a stream's staging parent is one too. Otherwise the death of an early
//! owner would take it from the later ones.

use ebbtide::hecs::Entity;
use ebbtide::{Link, LinkPolicy, Spawner};

use super::copier::Copier;
use crate::contents::{SavedLink, Target};
use crate::error::Error;

struct Streaming;

impl Link for Streaming {
    const NAME: &'static str = "ebbtide::streaming";
    const POLICY: LinkPolicy = LinkPolicy::Owns;
}

impl<C: 'static> Copier<C> {
    /// For a spawn, once all else is there.
    pub(super) fn make_all_links(&mut self, spawner: &mut Spawner<'_, C>) -> Result<(), Error> {
        (0..self.blueprint.trees.links.all.len() as u32)
            .try_for_each(|it| self.make_link(it, false, spawner))
    }

    /// For a stream that has just begun: has it own what its entities are to own outside.
    pub(super) fn keep_outside_targets(
        &mut self,
        spawner: &mut Spawner<'_, C>,
    ) -> Result<(), Error> {
        for index in 0..self.blueprint.owned_outside.len() {
            let target = self.target(Target::Outside(self.blueprint.owned_outside[index]), spawner);
            target.map_or(Ok(()), |it| self.keep(it, true, spawner))?;
        }
        Ok(())
    }

    pub(super) fn make_link(
        &mut self,
        number: u32,
        is_last_owner: bool,
        spawner: &mut Spawner<'_, C>,
    ) -> Result<(), Error> {
        let link @ SavedLink { source, target, .. } =
            self.blueprint.trees.links.all[number as usize];
        let ends = (self.own(source, spawner), self.target(target, spawner));
        let (kind, (engine, world)) = (self.blueprint.trees.links.kind_of(link), spawner.engine());
        let policy = kind.policy();
        match (ends, target) {
            ((Some(source), Some(target)), _) => {
                engine.link_by_kind(world, kind, source, target)?
            }
            // The game has destroyed the target while it was streaming in.
            ((Some(source), None), Target::Inside(_)) if policy == LinkPolicy::Needs => {
                engine.destroy_deferred(source);
            }
            _ => {}
        }
        match ends.1.filter(|_| policy == LinkPolicy::Owns) {
            Some(target) => self.keep(target, !is_last_owner, spawner),
            None => Ok(()),
        }
    }

    /// Unless it is dying or gone, or is outside and this is another engine.
    fn target(&mut self, target: Target, spawner: &mut Spawner<'_, C>) -> Option<Entity> {
        match target {
            Target::Inside(position) => self.own(position, spawner),
            Target::Outside(entity) => {
                let (engine, world) = spawner.engine();
                let is_home = self.blueprint.trees.links.engine == Some(engine.id());
                (is_home && engine.is_destroying(world, entity) == Ok(false)).then_some(entity)
            }
        }
    }

    /// Has a stream own `target`, or else let go of it as an owner would.
    fn keep(
        &mut self,
        target: Entity,
        goes_on: bool,
        spawner: &mut Spawner<'_, C>,
    ) -> Result<(), Error> {
        let Some(keeper) = self.staging_parent(spawner)? else { return Ok(()) };
        let (engine, world) = spawner.engine();
        engine.link::<Streaming>(world, keeper, target)?;
        if !goes_on {
            engine.unlink::<Streaming>(world, keeper, target)?;
        }
        Ok(())
    }
}
