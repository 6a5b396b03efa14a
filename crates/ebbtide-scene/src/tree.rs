//! A captured tree, as plain data.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use ebbtide::Shape;
use ebbtide::hecs::Entity;

use crate::column::Columns;
use crate::hash::HashMap;

/// One component of one entity.
#[derive(Clone, Copy)]
pub(crate) struct Cell {
    pub(crate) column: u32,
    pub(crate) index: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct Callback {
    pub(crate) name: u32,
    pub(crate) is_finalizer: bool,
}

/// One entity. A *position* is an index into the nodes.
#[derive(Clone)]
pub(crate) struct Node {
    /// What references call it. In a file that is made from its id, and is dangling if it has none.
    pub(crate) handle: Entity,
    /// A position. The root has its own.
    pub(crate) parent: u32,
    pub(crate) is_dependency: bool,
    /// Among the tree's shapes. `Tree::new` works it out.
    pub(crate) shape: u32,
    pub(crate) timer: Option<Duration>,
    pub(crate) cells: Range<u32>,
    pub(crate) callbacks: Range<u32>,
}

impl Node {
    pub(crate) fn new(handle: Entity, parent: u32, is_dependency: bool) -> Self {
        let (shape, timer, cells, callbacks) = Default::default();
        Self { handle, parent, is_dependency, shape, timer, cells, callbacks }
    }
}

/// What the nodes of a tree point into.
pub(crate) struct Contents<C> {
    pub(crate) columns: Columns<C>,
    pub(crate) cells: Vec<Cell>,
    pub(crate) callbacks: Vec<Callback>,
    pub(crate) names: Vec<String>,
    name_indices: HashMap<String, u32>,
}

impl<C> Contents<C> {
    pub(crate) fn new(columns: Columns<C>) -> Self {
        let (cells, callbacks, names, name_indices) = Default::default();
        Self { columns, cells, callbacks, names, name_indices }
    }

    pub(crate) fn add_callbacks<'a>(
        &mut self,
        destructors: impl Iterator<Item = &'a str>,
        finalizers: impl Iterator<Item = &'a str>,
    ) -> Range<u32> {
        let start = self.callbacks.len() as u32;
        for (text, is_finalizer) in
            destructors.map(|it| (it, false)).chain(finalizers.map(|it| (it, true)))
        {
            let name = self.name_indices.get(text).copied().unwrap_or_else(|| {
                self.name_indices.insert(text.to_owned(), self.names.len() as u32);
                self.names.push(text.to_owned());
                self.names.len() as u32 - 1
            });
            self.callbacks.push(Callback { name, is_finalizer });
        }
        start..self.callbacks.len() as u32
    }

    pub(crate) fn cells_of(&self, node: &Node) -> &[Cell] {
        &self.cells[node.cells.start as usize..node.cells.end as usize]
    }

    pub(crate) fn callbacks_of(&self, node: &Node) -> &[Callback] {
        &self.callbacks[node.callbacks.start as usize..node.callbacks.end as usize]
    }
}

/// Finds a node by its handle.
pub(crate) struct Index {
    positions: HashMap<Entity, u32>,
    pub(crate) is_from_file: bool,
}

impl Index {
    pub(crate) fn position_of(&self, handle: Entity) -> Option<u32> {
        self.positions.get(&handle).copied()
    }
}

pub(crate) struct Tree<C> {
    /// Parents first, and children in the order that they are to be attached.
    pub(crate) nodes: Vec<Node>,
    pub(crate) contents: Contents<C>,
    pub(crate) index: Arc<Index>,
    pub(crate) shapes: Vec<Shape>,
    /// Each node that an earlier one refers to, after the first that does.
    pub(crate) referred_ahead: Vec<(u32, u32)>,
}

impl<C: 'static> Tree<C> {
    pub(crate) fn new(mut nodes: Vec<Node>, mut contents: Contents<C>, is_from_file: bool) -> Self {
        let handles = nodes.iter().map(|node| node.handle).zip(0..);
        let mut positions: HashMap<_, _> = handles.collect();
        positions.remove(&Entity::DANGLING);

        let (mut referred_ahead, mut is_referred) = (Vec::new(), vec![false; nodes.len()]);
        for (position, node) in (0..).zip(&nodes) {
            for cell in node.cells.clone().map(|it| contents.cells[it as usize]) {
                let column = &mut contents.columns[cell.column as usize];
                column.visit(cell.index as usize, &mut |entity| match positions.get(entity) {
                    Some(&target) if target > position && !is_referred[target as usize] => {
                        is_referred[target as usize] = true;
                        referred_ahead.push((position, target));
                    }
                    None if is_from_file => *entity = Entity::DANGLING,
                    _ => {}
                });
            }
        }
        let (index, shapes) =
            (Arc::new(Index { positions, is_from_file }), shapes_of(&mut nodes, &contents));
        Self { nodes, contents, index, shapes, referred_ahead }
    }
}

fn shapes_of<C: 'static>(nodes: &mut [Node], contents: &Contents<C>) -> Vec<Shape> {
    let (mut shapes, mut numbers, mut columns) = (Vec::new(), HashMap::default(), Vec::new());
    for node in nodes {
        columns.clear();
        columns.extend(contents.cells_of(node).iter().map(|cell| cell.column as usize));
        node.shape = numbers.get(&columns).copied().unwrap_or_else(|| {
            let extend = |shape, &column: &usize| contents.columns[column].listing().extend(&shape);
            numbers.insert(columns.clone(), shapes.len() as u32);
            shapes.push(columns.iter().fold(Shape::new(), extend));
            shapes.len() as u32 - 1
        });
    }
    shapes
}

/// What references in a file call the entity with that id.
pub(crate) fn handle_of_id(id: u32) -> Entity {
    Entity::from_bits(1 << 32 | u64::from(id)).expect("its generation is not zero")
}
