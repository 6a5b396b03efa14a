//! Many copies at once. Each part of a spawn is done for all of them before the next, so that they fail as a whole.

use ebbtide::Spawner;
use ebbtide::hecs::Entity;

use super::blueprint::Step;
use super::copier::Copier;
use crate::contents::Placement;
use crate::error::Error;

impl<C: 'static> Copier<C> {
    /// Returns the roots.
    pub(super) fn make_many(
        &mut self,
        count: usize,
        spawner: &mut Spawner<'_, C>,
        context: &mut C,
    ) -> Result<Vec<Entity>, Error> {
        let blueprint = self.blueprint.clone();
        let (nodes, roots) = (&blueprint.trees.nodes, &blueprint.trees.index.roots);
        spawner.check_room(count.saturating_mul(nodes.len()))?;
        match blueprint.order.turns.is_empty()
            && !nodes.iter().any(|it| it.placement.is_dependency())
        {
            true => self.make_by_columns(count, spawner)?,
            false => (0..count).try_for_each(|_| self.make_by_steps(spawner, context))?,
        }
        self.for_each_copy(!blueprint.trees.links.all.is_empty(), |it| it.make_all_links(spawner))?;
        let plain: Vec<_> =
            roots.iter().filter(|&&it| self.placement_of(it) == Placement::Plain).collect();
        for copy in self.copies.chunks_exact(nodes.len()) {
            plain
                .iter()
                .try_for_each(|&&it| Self::disown(spawner.engine(), copy[it as usize], false))?;
        }
        self.for_each_copy(nodes.iter().any(|it| it.has_registrations()), |copier| {
            (0..nodes.len() as u32).try_for_each(|it| copier.register(it, spawner))
        })?;
        let copies = self.copies.chunks_exact(nodes.len());
        Ok(copies.flat_map(|copy| roots.iter().map(|&it| copy[it as usize])).collect())
    }

    /// For a resource, whose `make` may look at the world, and a dependency, which is placed among the siblings so far.
    fn make_by_steps(
        &mut self,
        spawner: &mut Spawner<'_, C>,
        context: &mut C,
    ) -> Result<(), Error> {
        self.next_step = 0;
        while !self.is_done()
            && !matches!(self.blueprint.steps[self.next_step as usize], Step::Disown(_))
        {
            self.step(spawner, context)?;
        }
        self.copies.extend(self.instance.iter());
        self.instance.clear();
        Ok(())
    }

    fn make_by_columns(&mut self, count: usize, spawner: &mut Spawner<'_, C>) -> Result<(), Error> {
        let blueprint = self.blueprint.clone();
        let (nodes, columns) = (&blueprint.trees.nodes, &blueprint.trees.contents.columns);
        // For each shape and each of its columns, the values of one copy.
        let mut values = vec![Vec::<(u32, Vec<u32>)>::new(); blueprint.shapes.len()];
        let (mut members, mut referrers) = (Vec::new(), Vec::new());
        for (position, (node, recipe)) in (0..).zip(nodes.iter().zip(&blueprint.recipes)) {
            let (cells, lists) = (blueprint.cloned(position), &mut values[recipe.shape as usize]);
            lists.extend(cells[lists.len()..].iter().map(|it| (it.column, Vec::new())));
            for (cell, (_, indices)) in cells.iter().zip(lists) {
                indices.push(cell.index);
                let listing = columns[cell.column as usize].listing();
                referrers.extend(listing.has_references().then_some((position, listing)));
            }
            members.push((recipe.shape as usize, node.placement.parent().map(|it| it as usize)));
        }
        self.copies =
            spawner.spawn_copies(&blueprint.shapes, &members, count, |shape, batch| {
                for (column, indices) in &values[shape] {
                    columns[*column as usize].repeat_to_batch(indices, count, batch);
                }
            })?;

        self.for_each_copy(!referrers.is_empty(), |Self { instance, .. }| {
            for &(position, listing) in &referrers {
                let entity = instance.at(position).expect("the copy is whole");
                listing.visit_entity(spawner.engine().1, entity, &mut |it| instance.rename(it));
            }
            Ok(())
        })
    }

    /// Calls `f` with each copy as the instance, if there `is_work`.
    fn for_each_copy(
        &mut self,
        is_work: bool,
        mut f: impl FnMut(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let len = self.blueprint.trees.nodes.len();
        for start in (0..self.copies.len()).step_by(len).take_while(|_| is_work) {
            (0..)
                .zip(&self.copies[start..start + len])
                .for_each(|(at, &it)| self.instance.set(at, Some(it)));
            f(self)?;
        }
        Ok(())
    }
}
