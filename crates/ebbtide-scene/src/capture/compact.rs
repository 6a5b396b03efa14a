//! Capturing a world without the ids that it no longer needs.

use std::collections::BTreeMap;

use ebbtide::Engine;
use ebbtide::hecs::{Entity, World};

use crate::contents::whole_free_list;
use crate::error::Error;
use crate::make::Scene;
use crate::schema::Schema;

/// A world keeps this many ids, and two for each entity. They cost a checkpoint little, and spare most entities a move.
const SPARE_IDS: usize = 1024;

impl<C: 'static> Schema<C> {
    /// Like [`capture`](Self::capture), for a world that has been much larger. hecs never gives up an id, so each
    /// checkpoint of such a world, and each restore, costs as much as its free ids do. [Restore](Scene::restore) this
    /// scene once, after the unload, and that ends.
    ///
    /// The scene has only the ids below 1,024 plus twice the number of entities. An entity with a higher one gets a new
    /// handle, and the map has those by their old ones. The hierarchy, the links and the references that are listed
    /// [`with_entities`](crate::Entry::with_entities) follow, and a restore makes its resources again. Mend any other
    /// handle with the map. A [`DestructorId`](ebbtide::DestructorId) of such an entity no longer names its callback.
    ///
    /// As after [`World::clear`], hecs may give out a handle with a higher id again, so keep none. A listed reference to
    /// a dead one becomes [`Entity::DANGLING`].
    ///
    /// ```
    /// # use ebbtide::{Engine, hecs::World};
    /// # let (mut engine, mut world, schema) = (Engine::new(), World::new(), ebbtide_scene::Schema::new());
    /// let level = engine.spawn(&mut world, ());
    /// engine.spawn_children(&mut world, level, vec![(); 10_000])?;
    /// let mut player = engine.spawn(&mut world, ());
    /// engine.destroy_now(&mut world, &mut (), level)?;
    ///
    /// let (compact, moved) = schema.capture_compact(&engine, &world, &())?;
    /// compact.restore(&mut engine, &mut world, &mut ())?;
    /// player = moved.get(&player).copied().unwrap_or(player);
    /// assert!(world.contains(player) && world.freelist().len() < 1100);
    /// # Ok::<(), ebbtide_scene::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`capture`](Self::capture).
    pub fn capture_compact(
        &self,
        engine: &Engine<C>,
        world: &World,
        context: &C,
    ) -> Result<(Scene<C>, BTreeMap<Entity, Entity>), Error> {
        let mut checkpoint = self.checkpoint(engine, world, context)?;
        let limit = 2 * checkpoint.entities.len() + SPARE_IDS;
        let is_kept = |entity: &Entity| (entity.id() as usize) < limit;
        let all_free = whole_free_list(&checkpoint.entities, &checkpoint.free);
        let mut free: Vec<_> = all_free.iter().copied().filter(is_kept).collect();
        let moving = checkpoint.entities.iter().filter(|it| !is_kept(it));
        let moved: BTreeMap<_, _> =
            moving.map(|&old| (old, free.pop().expect("half of the kept ids are free"))).collect();
        let renamed = |entity: Entity| match is_kept(&entity) {
            true => entity,
            false => moved.get(&entity).copied().unwrap_or(Entity::DANGLING),
        };

        if free.len() < all_free.len() {
            checkpoint.entities.iter_mut().for_each(|it| *it = renamed(*it));
            checkpoint.snapshot = checkpoint.snapshot.with_handles(renamed);
            checkpoint.free = free;
            for column in checkpoint.columns.iter_mut() {
                (0..column.len())
                    .for_each(|index| column.visit(index, &mut |it| *it = renamed(*it)));
            }
        }
        Ok((Scene::of_world(checkpoint), moved))
    }
}
