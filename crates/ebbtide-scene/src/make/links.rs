//! The links of a copy. A spawn makes them last, and a stream each as soon as it has both ends.
//!
//! Until an owned target has all its owners, a stream's staging parent is one too. Otherwise the death of an early
//! owner would take it from the later ones.

use ebbtide::hecs::Entity;
use ebbtide::{Link, LinkPolicy, Spawner};

use super::blueprint::Step;
use super::copier::Copier;
use crate::contents::{SavedLink, SavedLinks, Target};
use crate::error::Error;
use crate::hash::HashMap;

struct Streaming;

impl Link for Streaming {
    const NAME: &'static str = "ebbtide::streaming";
    const POLICY: LinkPolicy = LinkPolicy::Owns;
}

/// The steps for `links`, in order. Each is with the position of the node that it has to follow.
pub(super) fn plan(links: &SavedLinks) -> Vec<(u32, Step)> {
    // A link also waits for those before it in its two lists, so that they keep their order.
    let (mut latest, mut steps) = (HashMap::default(), Vec::new());
    for (number, link) in (0..).zip(&links.all) {
        let lists =
            [(link.kind, Target::Inside(link.source), true), (link.kind, link.target, false)];
        let own = |end| if let Target::Inside(position) = end { position } else { 0 };
        let turn = lists
            .map(|it| latest.get(&it).copied().unwrap_or(own(it.1)))
            .into_iter()
            .fold(0, u32::max);
        latest.extend(lists.map(|it| (it, turn)));
        steps.push((turn, number));
    }
    steps.sort_unstable();

    let owned = |number: u32| {
        let link = links.all[number as usize];
        (links.kind_of(link).policy() == LinkPolicy::Owns).then_some(link.target)
    };
    let last_owners: HashMap<_, _> =
        steps.iter().filter_map(|&(_, it)| Some((owned(it)?, it))).collect();
    let step = |number| Step::Link {
        number,
        is_last_owner: owned(number).is_some_and(|it| last_owners[&it] == number),
    };
    steps.into_iter().map(|(turn, number)| (turn, step(number))).collect()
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
