//! The steps that make a copy of some trees. They are worked out once, by the thread that captures or reads them.

use std::mem;
use std::ops::Range;

use ebbtide::Shape;
use ebbtide::hecs::Entity;

use super::link_order::{LinkTurn, link_turns};
use super::order::{Item, Order};
use crate::contents::{Placement, Target, Trees};
use crate::hash::HashMap;
use crate::schema::Cell;

#[derive(Clone, Copy)]
pub(super) enum Step {
    /// Gives the node at this position its handle, on an empty entity, since something is about to refer to it.
    StandIn(u32),
    /// Makes that node, with each resource that does not wait.
    Entity(u32),
    /// Makes this item of the order, which has waited.
    Resource(u32),
    /// In a stream, makes this one of the links.
    Link { number: u32, is_last_owner: bool },
    /// Makes that root a plain entity. Until these last steps it is a destroyable, which the engine can tell
    /// from the heir of its handle and can tear down.
    Disown(u32),
}

/// What the steps need to know of one node.
pub(super) struct Recipe {
    /// Among the shapes: that of its cloned components and its direct items.
    pub(super) shape: u32,
    /// In `cloned`.
    cells: Range<u32>,
    /// The items that do not wait.
    pub(super) items: Range<u32>,
    /// How many of the first are self-contained, and so can be made straight into a new entity's row. Each other
    /// one costs a move between archetypes, since its `make` may look at the world.
    pub(super) direct: u32,
    /// The last step that changes it, or gives it a child or a link. A root is never finished before the end.
    pub(super) last_step: u32,
}

pub(crate) struct Blueprint<C> {
    pub(crate) trees: Trees<C>,
    pub(super) order: Order,
    pub(super) steps: Vec<Step>,
    pub(super) recipes: Vec<Recipe>,
    pub(super) shapes: Vec<Shape>,
    pub(super) has_stand_ins: bool,
    /// The targets outside that a node owns.
    pub(super) owned_outside: Vec<Entity>,
    /// That of a stand-in.
    pub(super) bare: Shape,
    cloned: Vec<Cell>,
}

impl<C: 'static> Blueprint<C> {
    pub(super) fn new(trees: Trees<C>) -> Self {
        let (order, steps, recipes, shapes, has_stand_ins, owned_outside, bare, cloned) =
            Default::default();
        let mut blueprint = Self {
            trees,
            order,
            steps,
            recipes,
            shapes,
            has_stand_ins,
            owned_outside,
            bare,
            cloned,
        };
        let items = blueprint.add_recipes();
        let trees = &mut blueprint.trees;
        blueprint.order = Order::new(items, |cell, out| trees.targets(cell, |it| out.push(it)));
        blueprint.add_steps();
        blueprint.find_last_steps();
        blueprint.has_stand_ins = blueprint.steps.iter().any(|it| matches!(it, Step::StandIn(_)));
        blueprint
    }

    #[inline]
    pub(super) fn cloned(&self, position: u32) -> &[Cell] {
        let cells = &self.recipes[position as usize].cells;
        &self.cloned[cells.start as usize..cells.end as usize]
    }

    /// Returns the resources.
    fn add_recipes(&mut self) -> Vec<Item> {
        let (contents, mut items) = (&self.trees.contents, Vec::new());
        let (mut shape_numbers, mut columns) = (HashMap::default(), Vec::new());
        for (owner, node) in (0..).zip(&self.trees.nodes) {
            let (start, first_item) = (self.cloned.len(), items.len() as u32);
            for &cell in contents.cells_of(node) {
                match contents.columns.is_resource(cell.column) {
                    true => items.push(Item { owner, cell }),
                    false => self.cloned.push(cell),
                }
            }
            columns.clear();
            columns.extend(self.cloned[start..].iter().map(|cell| cell.column));
            let resources = items[first_item as usize..].iter().map(|it| it.cell.column);
            columns.extend(
                resources
                    .take_while(|&it| contents.columns[it as usize].listing().is_self_contained()),
            );
            let direct = (columns.len() - (self.cloned.len() - start)) as u32;
            let shape = shape_numbers.get(&columns).copied().unwrap_or_else(|| {
                let add = |shape, &it: &u32| (contents.columns.component(it).add_to_shape)(&shape);
                shape_numbers.insert(columns.clone(), self.shapes.len() as u32);
                self.shapes.push(columns.iter().fold(Shape::new(), add));
                self.shapes.len() as u32 - 1
            });
            let cells = start as u32..self.cloned.len() as u32;
            self.recipes.push(Recipe {
                shape,
                cells,
                items: first_item..first_item,
                direct,
                last_step: 0,
            });
        }
        items
    }

    fn add_steps(&mut self) {
        let Self { trees, order, steps, recipes, cloned, owned_outside, .. } = self;
        let mut links = link_turns(&trees.links).into_iter().peekable();
        let mut has_handle = vec![false; recipes.len()];
        let mut turns = order.turns.iter().peekable();
        for (position, recipe) in (0..).zip(recipes) {
            has_handle[position as usize] = true;
            let mut refer_to = |steps: &mut Vec<Step>, target: u32| {
                if !mem::replace(&mut has_handle[target as usize], true) {
                    steps.push(Step::StandIn(target));
                }
            };
            for &cell in &cloned[recipe.cells.start as usize..recipe.cells.end as usize] {
                trees.targets(cell, |target| refer_to(steps, target));
            }
            while let Some(turn) =
                turns.next_if(|it| it.waited_for.is_none() && order.item(it.item).owner == position)
            {
                order.targets(turn.item).iter().for_each(|&target| refer_to(steps, target));
                recipe.items.end += 1;
            }
            steps.push(Step::Entity(position));
            while let Some(turn) = turns.next_if(|it| it.waited_for == Some(position)) {
                order.targets(turn.item).iter().for_each(|&target| refer_to(steps, target));
                steps.push(Step::Resource(turn.item));
            }
            while let Some(LinkTurn { number, is_last_owner, .. }) =
                links.next_if(|it| it.after == position)
            {
                if is_last_owner
                    && let Target::Outside(target) = trees.links.all[number as usize].target
                {
                    owned_outside.push(target);
                }
                steps.push(Step::Link { number, is_last_owner });
            }
        }
        let plain = trees
            .index
            .roots
            .iter()
            .filter(|&&it| trees.nodes[it as usize].placement == Placement::Plain);
        steps.extend(plain.copied().map(Step::Disown));
    }

    fn find_last_steps(&mut self) {
        for (number, &step) in (0..).zip(&self.steps) {
            let changed = match step {
                Step::StandIn(_) | Step::Disown(_) => [None, None],
                Step::Entity(it) => [Some(it), self.trees.nodes[it as usize].placement.parent()],
                Step::Resource(item) => [Some(self.order.item(item).owner), None],
                Step::Link { number, .. } => {
                    let link = self.trees.links.all[number as usize];
                    [
                        Some(link.source),
                        if let Target::Inside(it) = link.target { Some(it) } else { None },
                    ]
                }
            };
            changed
                .into_iter()
                .flatten()
                .for_each(|it| self.recipes[it as usize].last_step = number);
        }
        self.trees
            .index
            .roots
            .iter()
            .for_each(|&it| self.recipes[it as usize].last_step = u32::MAX);
    }
}
