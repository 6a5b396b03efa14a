//! Making many copies of a few trees, a column at a time.

use hecs::{ColumnBatchBuilder, Entity};

use super::spawner::{Shape, Spawner};
use crate::error::Error;
use crate::lifetime::fill_with_blanks;
use crate::tree::{Children, Lifecycle, MAX_DESTROYABLES, Parent};

const IS_NEW: &str = "it has just been spawned with its parts";

impl<C: 'static> Spawner<'_, C> {
    /// Spawns `copies` copies of some trees as new roots, a column at a time. Returns their entities, copy by copy.
    ///
    /// `members` has, for each entity of one copy, the index of its shape and that of its parent among the members.
    /// `fill` is called for each shape with its index, and writes each of your components: for the first copy's
    /// members of that shape in order, then for the second's, and so on.
    ///
    /// ```
    /// use ebbtide::{Engine, Shape, hecs::World};
    ///
    /// let (mut engine, mut world) = (Engine::new(), World::new());
    /// let (shapes, hull_and_gun) = ([Shape::new().with::<u8>()], [(0, None), (0, Some(0))]);
    /// let all = engine.spawner(&mut world).spawn_copies(&shapes, &hull_and_gun, 100, |_, batch| {
    ///     let mut health = batch.writer::<u8>().unwrap();
    ///     [9, 1].repeat(100).into_iter().for_each(|it| health.push(it).unwrap());
    /// })?;
    /// assert!(engine.hierarchy(&world).children(all[198])?.eq([all[199]]));
    /// # Ok::<(), ebbtide::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the engine has [no room](Error::TooMany) for them. `fill` is then not called.
    ///
    /// # Panics
    ///
    /// If a member names no shape or comes before its parent, or if `fill` panics or leaves a column short.
    /// Nothing has been spawned by then.
    #[track_caller]
    pub fn spawn_copies(
        &mut self,
        shapes: &[Shape],
        members: &[(usize, Option<usize>)],
        copies: usize,
        mut fill: impl FnMut(usize, &ColumnBatchBuilder),
    ) -> Result<Vec<Entity>, Error> {
        let total = copies.saturating_mul(members.len());
        self.check_room(total)?;
        let (mut rows, mut children) = (vec![0; shapes.len()], vec![0; members.len()]);
        for (index, &(shape, parent)) in members.iter().enumerate() {
            assert!(shape < shapes.len(), "member {index} has shape {shape} of {}", shapes.len());
            assert!(parent < Some(index), "member {index} does not come after its parent");
            rows[shape] += copies as u32;
            parent.into_iter().for_each(|parent| children[parent] += 1);
        }
        if total == 0 {
            return Ok(Vec::new());
        }

        let mut batches = Vec::with_capacity(shapes.len());
        for (index, (shape, rows)) in shapes.iter().zip(rows).enumerate() {
            let batch = shape.0.new_batch(rows);
            fill_with_blanks(&batch);
            fill(index, &batch);
            batches.push(batch.build().expect("a component of the shape was not written for each"));
        }
        let mut entities = vec![Entity::DANGLING; total];
        let mut by_shape = vec![Vec::new(); shapes.len()];
        members.iter().enumerate().for_each(|(index, it)| by_shape[it.0].push(index));
        for (batch, indices) in batches.into_iter().zip(by_shape) {
            let mut spawned = self.writer.world().spawn_column_batch(batch);
            for copy in entities.chunks_exact_mut(members.len()) {
                indices.iter().zip(&mut spawned).for_each(|(&index, entity)| copy[index] = entity);
            }
        }

        self.engine.registry.forest.reserve(total);
        let mut nodes = vec![0; members.len()];
        for copy in entities.chunks_exact(members.len()) {
            for (index, (&entity, &(_, parent))) in copy.iter().zip(members).enumerate() {
                let parent = parent.map(|it| (copy[it], nodes[it]));
                nodes[index] = self.take_in(entity, parent, children[index]);
            }
        }
        Ok(entities)
    }

    /// Whether the engine can hold `count` more destroyables. O(1).
    ///
    /// # Errors
    ///
    /// [`Error::TooMany`], if not.
    pub fn check_room(&self, count: usize) -> Result<(), Error> {
        let room = MAX_DESTROYABLES - self.engine.registry.forest.len();
        if count <= room as usize { Ok(()) } else { Err(Error::TooMany { room }) }
    }

    /// Gives an entity with blank parts its node, and returns that.
    #[inline(always)]
    #[track_caller]
    fn take_in(&mut self, entity: Entity, parent: Option<(Entity, u32)>, children: u32) -> u32 {
        let forest = &mut self.engine.registry.forest;
        let (node, ticket) = forest.next_vacant();
        let mut row = self.writer.row(entity).expect(IS_NEW);
        *row.get().expect(IS_NEW) = Lifecycle(ticket);
        *row.get().expect(IS_NEW) = Parent(parent.map(|it| it.0));
        *row.get().expect(IS_NEW) = Children(children);
        let ghost = forest.occupy(node, entity);
        parent.into_iter().for_each(|(_, above)| forest.link(above, node, false));
        self.finish(node, ghost);
        node
    }
}
