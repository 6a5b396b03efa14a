//! Changing the components of living entities, all of them or none.
//!
//! Resources are kept or made as in a restore: beside the running game, which is not touched until all are there.

use std::any::TypeId;

use ebbtide::hecs::{Entity, EntityBuilder, World};
use ebbtide::{Engine, is_misplaced};

use super::order::{Item, Order};
use crate::error::Error;
use crate::hash::{HashMap, HashSet};
use crate::schema::{Cell, Columns, Made, Making, Place, Staged};

/// A new value for one component, with its final references.
#[derive(Clone, Copy)]
pub(crate) struct Edit {
    pub(crate) entity: Entity,
    pub(crate) cell: Cell,
    /// Whether it dangles because the game has destroyed its target. Like one whose target is dead, such a resource
    /// stays as it is if it cannot be made.
    pub(crate) may_fail: bool,
}

pub(crate) struct Edits<C> {
    pub(crate) columns: Columns<C>,
    /// Those of one entity are together.
    pub(crate) values: Vec<Edit>,
    /// Each with its column.
    pub(crate) removals: Vec<(Entity, u32)>,
    /// The parent that an entity is about to get.
    pub(crate) parents: HashMap<Entity, Entity>,
    /// Those that are about to be destroyed.
    pub(crate) doomed: HashSet<Entity>,
}

/// For each entity that loses or replaces a resource, the first such column.
type Replaced = HashMap<Entity, u32>;

impl<C: 'static> Edits<C> {
    pub(crate) fn new(columns: Columns<C>) -> Self {
        let (values, removals, parents, doomed) = Default::default();
        Self { columns, values, removals, parents, doomed }
    }

    /// If this fails, or a `Clone` or `make` panics, nothing has changed.
    pub(crate) fn apply(
        &mut self,
        engine: &Engine<C>,
        world: &mut World,
        context: &mut C,
    ) -> Result<(), Error> {
        let (kept, mut made) = self.keep_or_replace(engine, world, context);
        let order = self.order_of(&mut made, engine, world);
        let clones = self.clones();
        let mut staged: Vec<_> = self.columns.iter().map(|it| it.stage()).collect();
        self.make(&made, &order, &staged, engine, world, context)?;

        for &(entity, column) in &self.removals {
            (self.columns.component(column).remove)(world, entity);
        }
        for (entity, mut components) in clones {
            world.insert(entity, components.build()).expect("it is alive");
        }
        for Edit { entity, cell, .. } in order.turns.iter().map(|it| made[it.item as usize]) {
            let staged = staged[cell.column as usize].as_mut().expect(IS_RESOURCE);
            staged.insert(cell.index as usize, world, entity);
        }
        for Edit { entity, cell, .. } in kept {
            let staged = staged[cell.column as usize].as_ref().expect(IS_RESOURCE);
            staged.update(cell.index as usize, world, entity, context);
        }
        Ok(())
    }

    fn clones(&self) -> Vec<(Entity, EntityBuilder)> {
        let of_one = |edits: &[Edit]| {
            let mut components = EntityBuilder::new();
            for Edit { cell, .. } in
                edits.iter().filter(|it| !self.columns.is_resource(it.cell.column))
            {
                self.columns[cell.column as usize].clone_to_builder(
                    cell.index as usize,
                    &mut |_| (),
                    &mut components,
                );
            }
            (edits[0].entity, components)
        };
        self.values.chunk_by(|one, other| one.entity == other.entity).map(of_one).collect()
    }

    /// The resources that are updated, and those that are made. A column at a time, since each needs only earlier ones.
    fn keep_or_replace(
        &mut self,
        engine: &Engine<C>,
        world: &mut World,
        context: &C,
    ) -> (Vec<Edit>, Vec<Edit>) {
        let (mut kept, mut made, mut replaced) = (Vec::new(), Vec::new(), Replaced::default());
        for column in 0..self.columns.len() as u32 {
            if !self.columns.is_resource(column) {
                continue;
            }
            let mut edits =
                Vec::from_iter(self.values.iter().copied().filter(|it| it.cell.column == column));
            let removed =
                Vec::from_iter(self.removals.iter().filter(|it| it.1 == column).map(|it| it.0));
            if !replaced.is_empty() && self.columns[column as usize].listing().has_references() {
                let settled =
                    edits.iter().map(|it| it.entity).chain(removed.iter().copied()).collect();
                edits.extend(self.dependents(column, &settled, &replaced, engine, world, context));
            }
            let staged = self.columns[column as usize].stage().expect(IS_RESOURCE);
            for edit in edits {
                let can_keep = !self.needs_replaced(edit, &replaced)
                    && staged.can_keep(edit.cell.index as usize, world, edit.entity, context);
                if can_keep { &mut kept } else { &mut made }.push(edit);
                if !can_keep {
                    replaced.entry(edit.entity).or_insert(column);
                }
            }
            removed.into_iter().for_each(|it| _ = replaced.entry(it).or_insert(column));
        }
        (kept, made)
    }

    /// Whether it refers to an entity, and an earlier resource of that or of its own is replaced.
    fn needs_replaced(&self, Edit { entity, cell, .. }: Edit, replaced: &Replaced) -> bool {
        let is_replaced = |entity| replaced.get(&entity).is_some_and(|&it| it < cell.column);
        self.refers_to(cell, |target| is_replaced(target) || is_replaced(entity))
    }

    fn refers_to(&self, cell: Cell, is_it: impl Fn(Entity) -> bool) -> bool {
        let mut found = false;
        self.columns.references(cell, |target| found |= is_it(target));
        found
    }

    /// The resources in `column` that have to be made again as they are, such as a joint to a body that is.
    fn dependents(
        &mut self,
        column: u32,
        settled: &HashSet<Entity>,
        replaced: &Replaced,
        engine: &Engine<C>,
        world: &World,
        context: &C,
    ) -> Vec<Edit> {
        let mut found = Vec::new();
        for entity in (self.columns.component(column).holders)(world) {
            if self.is_dying(entity, engine, world)
                || settled.contains(&entity)
                || is_misplaced(world, entity)
            {
                continue;
            }
            let values = &mut self.columns[column as usize];
            let edit =
                Edit { entity, cell: Cell { column, index: values.len() as u32 }, may_fail: false };
            values.capture(world.entity(entity).expect("it has just been listed"), context);
            match self.needs_replaced(edit, replaced) {
                true => found.push(Edit {
                    may_fail: self.refers_to(edit.cell, |it| it == Entity::DANGLING),
                    ..edit
                }),
                false => self.columns[column as usize].truncate(edit.cell.index as usize),
            }
        }
        found
    }

    fn is_dying(&self, entity: Entity, engine: &Engine<C>, world: &World) -> bool {
        self.doomed.contains(&entity) || engine.is_destroying(world, entity) == Ok(true)
    }

    fn parent(&self, entity: Entity, engine: &Engine<C>, world: &World) -> Option<Entity> {
        self.parents
            .get(&entity)
            .copied()
            .or_else(|| engine.hierarchy(world).parent(entity).ok()?)
    }

    /// Sorts `made` so that parents come first, which makes each index that of an item.
    fn order_of(&self, made: &mut [Edit], engine: &Engine<C>, world: &World) -> Order {
        let mut depths = HashMap::<Entity, usize>::default();
        for edit in &*made {
            // Each is noted on the way up, so that even a move that would close a cycle ends the walk.
            let (mut path, mut above) = (Vec::new(), Some(edit.entity));
            while let Some(entity) = above.filter(|it| !depths.contains_key(it)) {
                depths.insert(entity, 0);
                path.push(entity);
                above = self.parent(entity, engine, world);
            }
            depths.extend(path.into_iter().rev().zip(above.map_or(0, |it| depths[&it] + 1)..));
        }
        made.sort_by_key(|it| (depths[&it.entity], it.entity, it.cell.column));
        let owners = (0..).zip(made.chunk_by(|one, other| one.entity == other.entity));
        let positions: HashMap<_, _> =
            owners.map(|(position, edits)| (edits[0].entity, position)).collect();
        let items =
            made.iter().map(|it| Item { owner: positions[&it.entity], cell: it.cell }).collect();
        Order::new(items, |cell, out| {
            self.columns.references(cell, |it| out.extend(positions.get(&it)))
        })
    }

    fn make(
        &self,
        edits: &[Edit],
        order: &Order,
        staged: &[Option<Box<dyn Staged<C> + '_>>],
        engine: &Engine<C>,
        world: &World,
        context: &mut C,
    ) -> Result<(), Error> {
        let type_of = |column| self.columns.component(column).id;
        let removed =
            self.removals.iter().map(|&(entity, column)| ((entity, type_of(column)), None));
        let coming = edits.iter().map(|it| ((it.entity, type_of(it.cell.column)), Some(it.cell)));
        let made = &Available {
            changed: removed.chain(coming).collect(),
            staged,
            columns: &self.columns,
            world,
        };
        for Edit { entity, cell, may_fail } in order.turns.iter().map(|it| edits[it.item as usize])
        {
            let is_gone = |it| {
                it != Entity::DANGLING && (!world.contains(it) || self.is_dying(it, engine, world))
            };
            let parent = self.parent(entity, engine, world);
            let making = &mut Making { entity, parent, context, made, lookups: None };
            match staged[cell.column as usize]
                .as_ref()
                .expect(IS_RESOURCE)
                .make(cell.index as usize, making)
            {
                Err(cause) if !may_fail && !self.refers_to(cell, is_gone) => {
                    return Err(Error::of_make(
                        entity,
                        None,
                        self.columns.component(cell.column).name,
                        &*cause,
                    ));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

const IS_RESOURCE: &str = "it is a resource";

struct Available<'a, 'b, C> {
    /// Where each resource that is replaced will be, if anywhere.
    changed: HashMap<(Entity, TypeId), Option<Cell>>,
    staged: &'a [Option<Box<dyn Staged<C> + 'b>>],
    columns: &'a Columns<C>,
    world: &'a World,
}

impl<C: 'static> Made for Available<'_, '_, C> {
    fn find(&self, entity: Entity, component: TypeId) -> Option<Place<'_>> {
        match self.changed.get(&(entity, component)) {
            Some(cell) => cell
                .and_then(|it| self.staged[it.column as usize].as_ref()?.get(it.index as usize))
                .map(Place::Value),
            None => self.columns.has_resource(component).then_some(Place::World(self.world)),
        }
    }
}
