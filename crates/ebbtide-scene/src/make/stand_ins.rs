//! Entities that something refers to before their turn. Each is there early, empty and outside the copy.
//!
//! Those of a stream hang on the staging parent of its [`Construction`](ebbtide::Construction), so whatever ends
//! the root ends them too, at the same priority.

use ebbtide::hecs::{Entity, EntityBuilder, World};
use ebbtide::{Destructors, Engine, Spawner};

use super::copier::Copier;
use crate::contents::Link;
use crate::error::Error;

impl<C: 'static> Copier<C> {
    pub(super) fn make_stand_in(
        &mut self,
        position: u32,
        spawner: &mut Spawner<'_, C>,
    ) -> Result<(), Error> {
        let entity = if self.link_of(position) == Link::Plain {
            spawner.engine().1.spawn(())
        } else {
            let parent = self.staging_parent(spawner)?;
            spawner.spawn(&self.blueprint.bare, parent, |_, _| ())?
        };
        self.note_new(position, entity);
        Ok(())
    }

    fn staging_parent(&mut self, spawner: &mut Spawner<'_, C>) -> Result<Option<Entity>, Error> {
        let (engine, world) = spawner.engine();
        let parent = self.claims.as_mut().map(|it| it.construction.staging_parent(engine, world));
        Ok(parent.transpose()?)
    }

    /// `place` is the parent that it is to have, or `None` if that has gone.
    pub(super) fn fill_stand_in(
        &mut self,
        position: u32,
        place: Option<Option<Entity>>,
        spawner: &mut Spawner<'_, C>,
        context: &mut C,
    ) -> Result<Option<Entity>, Error> {
        let Some(entity) = self.own(position, spawner) else { return Ok(None) };
        let (link, (engine, world)) = (self.link_of(position), spawner.engine());
        let is_staging = |it| {
            self.claims.as_ref().is_some_and(|claims| claims.construction.is_staging_parent(it))
        };
        // One that the game has given a parent stays there.
        if link != Link::Plain && engine.hierarchy(world).parent(entity)?.is_none_or(is_staging) {
            let Some(parent) = place else {
                self.instance.set(position, None);
                return discard(engine, world, context, entity).map(|()| None);
            };
            Self::attach((engine, world), parent, entity, link)?;
        }
        let mut components = EntityBuilder::new();
        for cell in self.blueprint.cloned(position) {
            let column = &self.blueprint.trees.contents.columns[cell.column as usize];
            let rename = &mut |it: &mut Entity| self.instance.rename(it);
            column.clone_to_builder(cell.index as usize, rename, &mut components);
        }
        world.insert(entity, components.build()).expect("it is alive");
        Ok(Some(entity))
    }
}

/// Ends a stand-in: at once if that is one step, and otherwise through the game's own sweeps.
fn discard<C: 'static>(
    engine: &mut Engine<C>,
    world: &mut World,
    context: &mut C,
    entity: Entity,
) -> Result<(), Error> {
    let is_bare = engine.hierarchy(world).children(entity)?.next().is_none()
        && world.get::<&Destructors>(entity).is_ok_and(|it| it.is_empty());
    match is_bare {
        true => _ = engine.destroy_now(world, context, entity)?,
        false => engine.destroy_in_background(entity),
    }
    Ok(())
}
