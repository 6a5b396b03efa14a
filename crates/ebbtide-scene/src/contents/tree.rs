//! Captured trees, as plain data.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use ebbtide::hecs::Entity;

use super::links::SavedLinks;
use super::paths::FileIds;
use crate::hash::HashMap;
use crate::schema::{Cell, Columns};

#[derive(Clone, Copy)]
pub(crate) struct Callback {
    pub(crate) name: u32,
    pub(crate) is_finalizer: bool,
}

/// How an entity stands in its scene.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Placement {
    Root,
    /// A root that is no destroyable.
    Plain,
    /// With the position of its parent.
    Child(u32),
    Dependency(u32),
}

impl Placement {
    pub(crate) fn under(parent: u32, is_dependency: bool) -> Self {
        if is_dependency { Self::Dependency(parent) } else { Self::Child(parent) }
    }

    #[inline]
    pub(crate) fn parent(self) -> Option<u32> {
        match self {
            Self::Root | Self::Plain => None,
            Self::Child(parent) | Self::Dependency(parent) => Some(parent),
        }
    }

    #[inline]
    pub(crate) fn is_dependency(self) -> bool {
        matches!(self, Self::Dependency(_))
    }
}

/// One entity. A *position* is an index into the nodes.
#[derive(Clone)]
pub(crate) struct Node {
    /// What references call it. In a file that is made from its id, and is dangling if it has none.
    pub(crate) handle: Entity,
    pub(crate) placement: Placement,
    pub(crate) timer: Option<Duration>,
    /// Whether it has a pause of its own.
    pub(crate) has_pause: bool,
    /// In the order of their columns.
    pub(crate) cells: Range<u32>,
    /// Destructors, and then finalizers.
    pub(crate) callbacks: Range<u32>,
}

impl Node {
    pub(crate) fn new(handle: Entity, placement: Placement) -> Self {
        let (timer, has_pause, cells, callbacks) = Default::default();
        Self { handle, placement, timer, has_pause, cells, callbacks }
    }

    /// Whether it has a callback, a timer or a pause.
    #[inline]
    pub(crate) fn has_registrations(&self) -> bool {
        !self.callbacks.is_empty() || self.timer.is_some() || self.has_pause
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
    pub(crate) roots: Vec<u32>,
    pub(crate) is_from_file: bool,
    /// Without them, a file has numbers alone.
    pub(crate) ids: Option<FileIds>,
}

impl Index {
    pub(crate) fn position_of(&self, handle: Entity) -> Option<u32> {
        self.positions.get(&handle).copied()
    }
}

/// One or more trees.
pub(crate) struct Trees<C> {
    /// Parents first, and children in the order that they are to be attached.
    pub(crate) nodes: Vec<Node>,
    pub(crate) contents: Contents<C>,
    pub(crate) links: SavedLinks,
    pub(crate) index: Arc<Index>,
}

impl<C: 'static> Trees<C> {
    pub(crate) fn new(
        nodes: Vec<Node>,
        contents: Contents<C>,
        is_from_file: bool,
        ids: Option<FileIds>,
    ) -> Self {
        let mut positions: HashMap<_, _> = nodes.iter().map(|node| node.handle).zip(0..).collect();
        positions.remove(&Entity::DANGLING);
        let roots = (0..).zip(&nodes).filter(|it| it.1.placement.parent().is_none()).map(|it| it.0);
        let index = Arc::new(Index { positions, roots: roots.collect(), is_from_file, ids });
        Self { nodes, contents, links: SavedLinks::default(), index }
    }

    /// Shows `note` the position of each node that the value in `cell` refers to.
    pub(crate) fn targets(&mut self, cell: Cell, mut note: impl FnMut(u32)) {
        let (column, index) = (&mut self.contents.columns[cell.column as usize], &self.index);
        column.visit(cell.index as usize, &mut |entity| match index.position_of(*entity) {
            Some(target) => note(target),
            // What a file's handle names outside the file would be a stranger.
            None if index.is_from_file => *entity = Entity::DANGLING,
            None => {}
        });
    }

    /// Words that tell a person which node that is.
    pub(crate) fn origin(&self, position: u32) -> String {
        match self.label(position) {
            _ if !self.index.is_from_file => {
                format!("a copy of {:?}", self.nodes[position as usize].handle)
            }
            Some(id) => format!("which has the id {id} in its file"),
            None => "which has no id in its file".to_owned(),
        }
    }

    /// The id or the path that a node had in the file that it was read from.
    pub(crate) fn label(&self, position: u32) -> Option<Cow<'_, str>> {
        let handle = self.nodes[position as usize].handle;
        match &self.index.ids {
            Some(ids) => ids.labels[handle.id() as usize].as_deref().map(Cow::Borrowed),
            None if self.index.is_from_file && handle != Entity::DANGLING => {
                Some(handle.id().to_string().into())
            }
            None => None,
        }
    }
}

/// What references in a file call the entity with that id.
pub(crate) fn handle_of_id(id: u32) -> Entity {
    Entity::from_bits(1 << 32 | u64::from(id)).expect("its generation is not zero")
}
