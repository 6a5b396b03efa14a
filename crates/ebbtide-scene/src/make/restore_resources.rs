//! The resources of a restore. They are kept or made beside the running game, which stays whole until all are there.

use std::any::TypeId;
use std::mem;
use std::ops::Range;

use ebbtide::hecs::{ColumnBatchBuilder, Entity, World};
use ebbtide::{RetiredWorld, is_misplaced};

use super::order::{Item, Order};
use crate::contents::Checkpoint;
use crate::error::Error;
use crate::hash::HashMap;
use crate::schema::{Columns, Made, Making, Place, Staged};

/// The order of a checkpoint's resources. Only an entity that has one has a position.
#[derive(Default)]
pub(super) struct Plan {
    /// Each with its parent.
    owners: Vec<(Entity, Option<Entity>)>,
    positions: HashMap<Entity, u32>,
    order: Order,
    /// For an item that refers to entities: the earlier resources that those and its own entity are without.
    absent: HashMap<u32, Vec<(Entity, TypeId)>>,
}

impl Plan {
    pub(super) fn new<C: 'static>(checkpoint: &Checkpoint<C>) -> Self {
        let columns = &checkpoint.columns;
        let mut runs: Vec<_> = checkpoint.runs().collect();
        runs.iter_mut().for_each(|run| run.first_cells.retain(|it| columns.is_resource(it.column)));
        runs.retain(|run| !run.first_cells.is_empty());
        let rows = Vec::from_iter(
            runs.iter().flat_map(|run| (0..run.entities.len()).map(move |row| (run, row))),
        );
        // Each has its index among the rows here, until it is met below.
        let mut positions: HashMap<_, _> =
            rows.iter().map(|(run, row)| run.entities[*row]).zip(0..).collect();

        let plain = runs.iter().filter(|run| !run.is_destroyable).flat_map(|run| run.entities);
        let parents_first = checkpoint.snapshot.parents().chain(plain.map(|&it| (it, None)));
        let (mut owners, mut items) =
            (Vec::with_capacity(rows.len()), Vec::with_capacity(rows.len()));
        for (entity, parent) in parents_first.take_while(|_| !rows.is_empty()) {
            if let Some(position) = positions.get_mut(&entity) {
                let (run, row) = rows[mem::replace(position, owners.len() as u32) as usize];
                items.extend(run.cells(row).map(|cell| Item { owner: *position, cell }));
                owners.push((entity, parent));
            }
        }
        let find_targets = |cell, out: &mut Vec<u32>| {
            columns.references(cell, |it| out.extend(positions.get(&it)))
        };
        let order = Order::new(items, find_targets);
        let mut plan = Self { owners, positions, order, absent: HashMap::default() };
        plan.find_absent(columns);
        plan
    }

    fn find_absent<C: 'static>(&mut self, columns: &Columns<C>) {
        let resources =
            Vec::from_iter((0..columns.len() as u32).filter(|&it| columns.is_resource(it)));
        let mut entities = Vec::new();
        for (item, &Item { owner, cell }) in (0..).zip(&self.order.items) {
            if cell.column == resources[0] {
                continue;
            }
            columns.references(cell, |it| entities.push(it));
            entities.extend((!entities.is_empty()).then_some(self.owners[owner as usize].0));
            for entity in entities.drain(..) {
                let present = self
                    .positions
                    .get(&entity)
                    .map_or(0..0, |&it| self.order.items_before(it, cell.column));
                for &column in resources.iter().take_while(|&&it| it < cell.column) {
                    if !present.clone().any(|it| self.order.item(it).cell.column == column) {
                        self.absent
                            .entry(item)
                            .or_default()
                            .push((entity, columns.component(column).id));
                    }
                }
            }
        }
    }

    /// Whether the `running` world has a resource that `item` may depend on, and that the restore takes away.
    fn loses_support(&self, item: u32, running: &World) -> bool {
        self.absent.get(&item).into_iter().flatten().any(|&(entity, id)| {
            !is_misplaced(running, entity)
                && running.entity(entity).is_ok_and(|it| it.component_types().any(|it| it == id))
        })
    }
}

pub(super) struct Resources<'a, C> {
    plan: &'a Plan,
    columns: &'a Columns<C>,
    /// For each column that is a resource.
    staged: Vec<Option<Box<dyn Staged<C> + 'a>>>,
    /// For each item.
    is_kept: Vec<bool>,
}

impl<'a, C: 'static> Resources<'a, C> {
    pub(super) fn new(plan: &'a Plan, columns: &'a Columns<C>) -> Self {
        let staged = columns.iter().map(|it| it.stage()).collect();
        Self { plan, columns, staged, is_kept: vec![false; plan.order.items.len()] }
    }

    fn staged(&self, column: u32) -> &dyn Staged<C> {
        self.staged[column as usize].as_deref().expect("it is a resource")
    }

    fn staged_mut(&mut self, column: u32) -> &mut (dyn Staged<C> + 'a) {
        self.staged[column as usize].as_deref_mut().expect("it is a resource")
    }

    /// Decides which of those in the `running` world stay, and makes the others.
    pub(super) fn keep_or_make(
        &mut self,
        running: &mut World,
        context: &mut C,
    ) -> Result<(), Error> {
        let Plan { owners, order, .. } = self.plan;
        for item in order.turns.iter().map(|turn| turn.item) {
            let Item { owner, cell } = order.item(item);
            let (index, entity) = (cell.index as usize, owners[owner as usize].0);
            // A joint has two ends, and its description need not name its own.
            let mut needed = order.needed_of_targets(item).peekable();
            let own = needed.peek().map_or(0..0, |_| order.items_before(owner, cell.column));
            self.is_kept[item as usize] = needed.chain(own).all(|it| self.is_kept[it as usize])
                && !self.plan.loses_support(item, running)
                && self.staged(cell.column).can_keep(index, running, entity, context);
        }
        let made = &Available { resources: self, running };
        for turn in order.turns.iter().filter(|turn| !self.is_kept[turn.item as usize]) {
            let Item { owner, cell } = order.item(turn.item);
            let (entity, parent) = owners[owner as usize];
            let making = &mut Making { entity, parent, context, made, lookups: None };
            self.staged(cell.column).make(cell.index as usize, making).map_err(|cause| {
                Error::of_make(entity, None, self.columns.component(cell.column).name, &*cause)
            })?;
        }
        Ok(())
    }

    /// Takes those that stay out of the `old` world, and updates them. `contain` runs the user's code.
    pub(super) fn take_kept(
        &mut self,
        old: &mut RetiredWorld,
        context: &mut C,
        mut contain: impl FnMut(&mut dyn FnMut()),
    ) {
        let Plan { owners, order, .. } = self.plan;
        for turn in &order.turns {
            let Item { owner, cell } = order.item(turn.item);
            if self.is_kept[turn.item as usize] {
                let (staged, entity) = (self.staged_mut(cell.column), owners[owner as usize].0);
                contain(&mut || staged.keep(cell.index as usize, old, entity, context));
            }
        }
    }

    /// Drops what has been made, the last first. `contain` runs the user's code.
    pub(super) fn discard(&mut self, mut contain: impl FnMut(&mut dyn FnMut())) {
        let order = &self.plan.order;
        for cell in order.turns.iter().rev().map(|turn| order.item(turn.item).cell) {
            contain(&mut || self.staged_mut(cell.column).discard(cell.index as usize));
        }
    }

    pub(super) fn fill(&mut self, column: u32, indices: Range<usize>, out: &ColumnBatchBuilder) {
        self.staged_mut(column).fill(indices, out);
    }
}

struct Available<'r, 'a, C> {
    resources: &'r Resources<'a, C>,
    running: &'r World,
}

impl<C: 'static> Made for Available<'_, '_, C> {
    fn find(&self, entity: Entity, component: TypeId) -> Option<Place<'_>> {
        let Resources { plan: Plan { positions, order, .. }, columns, is_kept, .. } =
            self.resources;
        let mut items = order.items_before(*positions.get(&entity)?, u32::MAX);
        let item =
            items.find(|&it| columns.component(order.item(it).cell.column).id == component)?;
        let cell = order.item(item).cell;
        match is_kept[item as usize] {
            true => Some(Place::World(self.running)),
            false => self.resources.staged(cell.column).get(cell.index as usize).map(Place::Value),
        }
    }
}
