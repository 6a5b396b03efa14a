//! Making the resources of a copy.
//!
//! A stream does without one that the game has made impossible, such as a joint to a body that it has destroyed.
//! Failing would cost the whole copy.

use std::any::TypeId;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ebbtide::hecs::{Entity, World};
use ebbtide::{Engine, Spawner};

use super::blueprint::Blueprint;
use super::copier::Copier;
use super::order::Item;
use crate::error::Error;
use crate::schema::{Lookups, Recipient};

impl<C: 'static> Copier<C> {
    pub(super) fn make_resource(
        &mut self,
        item: u32,
        entity: Entity,
        spawner: &mut Spawner<'_, C>,
        context: &mut C,
    ) -> Result<(), Error> {
        let (Blueprint { trees, order, .. }, (engine, world)) =
            (&*self.blueprint, spawner.engine());
        let (Item { owner, cell }, columns) = (order.item(item), &trees.contents.columns);
        let (is_stream, lookups) = (self.claims.is_some(), &Lookups::default());
        let has_lost_target =
            is_stream && order.targets(item).iter().any(|&it| self.is_lost(it, engine, world));
        let parent = engine.hierarchy(world).parent(entity).ok().flatten();
        let to = Recipient { entity, parent, world, context, lookups };
        let give = || columns.give(cell, &mut |it| self.instance.rename(it), to);
        let outcome = match has_lost_target {
            // It may count on the order of making, and the short form has no other way to fail.
            true => catch_unwind(AssertUnwindSafe(give))
                .unwrap_or_else(|_| Err("its `make` panicked".into())),
            false => give(),
        };
        let Err(cause) = outcome else { return Ok(()) };
        let component = columns.component(cell.column).name;
        let error = Error::of_make(entity, Some(trees.origin(owner)), component, &*cause);
        if has_lost_target || is_stream && self.has_asked_for_a_loss(item, parent, lookups) {
            self.omitted.push(error);
            return Ok(());
        }
        Err(error)
    }

    /// Whether the game has destroyed the copy of a node that has had its handle.
    fn is_lost(&self, position: u32, engine: &Engine<C>, world: &World) -> bool {
        self.instance.at(position).is_none_or(|it| engine.is_destroying(world, it) == Ok(true))
    }

    /// Whether the `make` of `item` has asked for something that it would have got, had the game left the copy alone.
    fn has_asked_for_a_loss(&self, item: u32, parent: Option<Entity>, lookups: &Lookups) -> bool {
        let Blueprint { trees, order, .. } = &*self.blueprint;
        let owner = order.item(item).owner;
        let above = self.placement_of(owner).parent();
        let was_made = |position: u32, id: TypeId| {
            order.items_before(position, u32::MAX).any(|it| {
                trees.contents.columns.component(order.item(it).cell.column).id == id
                    && order.comes_before(it, item)
            })
        };
        let known = || order.targets(item).iter().copied().chain([owner]).chain(above);
        let is_loss = |&(entity, id): &(Entity, TypeId)| {
            known().any(|it| self.instance.at(it) == Some(entity) && was_made(it, id))
        };
        lookups.has_asked_for_parent.get() && above.is_some_and(|it| self.instance.at(it) != parent)
            || lookups.misses.borrow().iter().any(is_loss)
    }
}
