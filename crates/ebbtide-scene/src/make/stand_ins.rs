//! Entities that something refers to before their turn. Each is there early, empty and outside the copy.
//!
//! Those of a stream hang on the staging parent of its [`Construction`](ebbtide::Construction), so whatever ends
//! the root ends them too, at the same priority.

use ebbtide::Spawner;
use ebbtide::hecs::{Entity, EntityBuilder};

use super::copier::Copier;
use crate::error::Error;

impl<C: 'static> Copier<C> {
    pub(super) fn make_stand_in(
        &mut self,
        position: u32,
        spawner: &mut Spawner<'_, C>,
    ) -> Result<(), Error> {
        let parent = self.staging_parent(spawner)?;
        let entity = spawner.spawn(&self.blueprint.bare, parent, |_, _| ())?;
        self.note_new(position, entity);
        Ok(())
    }

    pub(super) fn staging_parent(
        &mut self,
        spawner: &mut Spawner<'_, C>,
    ) -> Result<Option<Entity>, Error> {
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
    ) -> Result<Option<Entity>, Error> {
        let Some(entity) = self.own(position, spawner) else { return Ok(None) };
        let (placement, (engine, world)) = (self.placement_of(position), spawner.engine());
        let construction = self.claims.as_ref().map(|it| &it.construction);
        let is_staging = |parent| construction.is_some_and(|it| it.is_staging_parent(parent));
        // One that the game has given a parent stays there.
        if engine.hierarchy(world).parent(entity)?.is_none_or(is_staging) {
            let Some(parent) = place else {
                construction.map_or(Ok(()), |it| it.discard(engine, world, entity))?;
                self.instance.set(position, None);
                return Ok(None);
            };
            Self::attach((engine, world), parent, entity, placement)?;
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
