//! Making the resources of a copy.
//!
//! A stream does without one that the game has made impossible, such as a joint to a body that it has destroyed.
//! Failing would cost the whole copy.

use std::iter;

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Spawner};

use super::blueprint::Blueprint;
use super::copier::Copier;
use super::order::Item;
use crate::error::Error;
use crate::schema::Recipient;

impl<C: 'static> Copier<C> {
    pub(super) fn make_resource(
        &self,
        item: u32,
        entity: Entity,
        spawner: &mut Spawner<'_, C>,
        context: &mut C,
    ) -> Result<(), Error> {
        let (Blueprint { trees, order, .. }, (engine, world)) =
            (&*self.blueprint, spawner.engine());
        let (Item { owner, cell }, columns) = (order.item(item), &trees.contents.columns);
        let is_stream = self.claims.is_some();
        if is_stream && order.needed_of_targets(item).any(|it| self.is_lost(it, engine, world)) {
            return Ok(());
        }
        let parent = engine.hierarchy(world).parent(entity).ok().flatten();
        let to = Recipient { entity, parent, world, context };
        let Err(cause) = columns.give(cell, &mut |it| self.instance.rename(it), to) else {
            return Ok(());
        };
        if is_stream && self.has_lost_support(item, engine, world) {
            return Ok(());
        }
        let component = columns.component(cell.column).name;
        Err(Error::of_make(entity, Some(trees.origin(owner)), component, &*cause))
    }

    /// The copy of a node whose turn is over, unless the game has destroyed it.
    fn living(&self, position: u32, engine: &Engine<C>, world: &World) -> Option<Entity> {
        self.instance.at(position).filter(|&it| engine.is_destroying(world, it) != Ok(true))
    }

    /// Whether the game has destroyed or removed an item whose turn is over.
    fn is_lost(&self, item: u32, engine: &Engine<C>, world: &World) -> bool {
        let Item { owner, cell } = self.blueprint.order.item(item);
        let id = self.blueprint.trees.contents.columns.component(cell.column).id;
        let entity = self.living(owner, engine, world).and_then(|it| world.entity(it).ok());
        entity.is_none_or(|entity| entity.component_types().all(|it| it != id))
    }

    /// Whether the game has taken away anything that the `make` of `item` could have counted on.
    #[cold]
    fn has_lost_support(&self, item: u32, engine: &Engine<C>, world: &World) -> bool {
        let (order, hierarchy) = (&self.blueprint.order, engine.hierarchy(world));
        let has_moved = |position| {
            let parent = self.instance.at(position).and_then(|it| hierarchy.parent(it).ok()?);
            self.link_of(position).parent().is_some_and(|it| self.instance.at(it) != parent)
        };
        let has_lost_any = |position| {
            let mut all = order.items_before(position, u32::MAX);
            all.any(|it| order.comes_before(it, item) && self.is_lost(it, engine, world))
        };
        let mut upwards =
            iter::successors(Some(order.item(item).owner), |&it| self.link_of(it).parent());
        order.targets(item).iter().any(|&it| self.living(it, engine, world).is_none())
            || upwards.any(|it| has_moved(it) || has_lost_any(it))
    }
}
