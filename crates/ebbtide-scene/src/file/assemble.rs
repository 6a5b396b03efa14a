//! Collects what is parsed from a file, and checks that it is a tree or a world. hecs sees nothing before that.

use std::sync::Arc;
use std::time::Duration;

use ebbtide::hecs::{ColumnBatchType, Entity, World};
use ebbtide::{Engine, SharedDestructor, Snapshot};

use super::format::{Header, WorldPart, check_ids};
use crate::checkpoint::{Checkpoint, Layout};
use crate::error::Error;
use crate::hash::{HashMap, HashSet};
use crate::listing::Read;
use crate::scene::{Captured, Scene};
use crate::schema::Schema;
use crate::tree::{Cell, Contents, Node, Tree, handle_of_id};

/// What a saved name stands for.
#[derive(Clone, Copy)]
enum Meaning {
    Column(u32),
    Retired(Read<()>),
}

pub(super) struct Draft<'s, C> {
    meanings: HashMap<&'s str, Meaning>,
    /// The names in a binary file.
    pub(super) keys: Vec<String>,
    pub(super) world: Option<WorldPart<'static>>,
    contents: Contents<C>,
    /// In the order of the file, each with its `id` and `parent`.
    nodes: Vec<(Node, [Option<u64>; 2])>,
}

/// An entity is called by its place in the list, since it may have no id.
fn at(position: usize) -> String {
    format!("entity number {} of the list", position + 1)
}

impl<'s, C: 'static> Draft<'s, C> {
    pub(super) fn new(schema: &'s Schema<C>) -> Result<Self, Error> {
        let retired =
            schema.retired.iter().map(|(name, read)| (name.as_str(), Meaning::Retired(*read)));
        let listed = schema.listed().flat_map(|column| {
            schema.listings[column as usize]
                .names()
                .iter()
                .map(move |it| (it.as_str(), Meaning::Column(column)))
        });
        let (meanings, contents) =
            (retired.chain(listed).collect(), Contents::new(schema.new_columns()?));
        Ok(Self { meanings, keys: Vec::new(), world: None, contents, nodes: Vec::new() })
    }

    pub(super) fn read_component(
        &mut self,
        name: &str,
        from: &mut dyn erased_serde::Deserializer<'_>,
    ) -> Result<(), String> {
        let (outcome, has_references) = match self.meanings.get(name) {
            Some(&Meaning::Column(column)) => {
                let values = &mut self.contents.columns[column as usize];
                self.contents.cells.push(Cell { column, index: values.len() as u32 });
                (values.read(from), values.listing().has_references())
            }
            Some(Meaning::Retired(read)) => (read(from), false),
            None => return Err(self.unknown_component(name)),
        };
        outcome.map_err(|error| {
            let hint = " (in a tree, a reference to the id n is the number 4294967296 + n)";
            let hint = if has_references { hint } else { "" };
            format!("in the {name:?} of {}: {error}{hint}", at(self.nodes.len()))
        })
    }

    fn unknown_component(&self, name: &str) -> String {
        let listings = self.contents.columns.iter().map(|column| column.listing());
        let mut known = Vec::from_iter(listings.filter_map(|it| it.names().first()));
        known.sort_unstable();
        format!(
            "{} has the component {name:?}, which the schema does not know; give a component that name with \
             `Entry::saved_as`, or drop it with `Schema::pass_over`. It knows {known:?}",
            at(self.nodes.len())
        )
    }

    /// Call after its components.
    pub(super) fn end_entity(&mut self, header: &Header<'_>) -> Result<(), String> {
        let (position, contents) = (self.nodes.len(), &mut self.contents);
        let mut node = Node::new(Entity::DANGLING, 0, header.dependency);
        node.cells =
            self.nodes.last().map_or(0, |last| last.0.cells.end)..contents.cells.len() as u32;
        let cells = &mut contents.cells[node.cells.start as usize..];
        cells.sort_unstable_by_key(|cell| cell.column);
        if let Some(pair) = cells.windows(2).find(|pair| pair[0].column == pair[1].column) {
            let name = &contents.columns[pair[0].column as usize].listing().names()[0];
            return Err(format!("{} has the component {name:?} twice", at(position)));
        }
        let [destructors, finalizers] =
            [&header.destructors, &header.finalizers].map(|it| it.iter().map(|it| &**it));
        node.callbacks = contents.add_callbacks(destructors, finalizers);
        let mut seen = HashSet::default();
        if let Some(callback) = contents.callbacks_of(&node).iter().find(|it| !seen.insert(it.name))
        {
            return Err(format!(
                "{} has the callback {:?} twice",
                at(position),
                contents.names[callback.name as usize]
            ));
        }
        node.timer = match header.timer {
            Some(seconds @ 0.0..) => {
                Some(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
            }
            Some(other) => return Err(format!("{} has a timer of {other} seconds", at(position))),
            None => None,
        };
        self.nodes.push((node, [header.id, header.parent]));
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Scene<C>, String> {
        Ok(Scene(match self.world.take() {
            Some(world) => Captured::World(Arc::new(self.into_world(world)?)),
            None => Captured::Tree(Arc::new(self.into_tree()?)),
        }))
    }

    fn into_tree(mut self) -> Result<Tree<C>, String> {
        let mut positions = HashMap::default();
        for (position, (node, [id, _])) in self.nodes.iter_mut().enumerate() {
            let Some(id) = *id else { continue };
            let small = u32::try_from(id).map_err(|_| {
                format!("the id {id} is too large: in a tree the limit is {}", u32::MAX)
            })?;
            node.handle = handle_of_id(small);
            if positions.insert(id, position).is_some() {
                return Err(format!("two entities have the id {id}"));
            }
        }

        let (mut root, mut children) = (None, Vec::with_capacity(self.nodes.len()));
        for (position, (node, [_, parent])) in self.nodes.iter().enumerate() {
            match (*parent, root) {
                (Some(id), _) => {
                    let parent = positions.get(&id).ok_or_else(|| {
                        format!("{} has the parent {id}, and no entity has that id", at(position))
                    })?;
                    children.push((*parent, position));
                }
                (None, None) if node.is_dependency => {
                    return Err(format!("{} is a dependency of no parent", at(position)));
                }
                (None, None) => root = Some(position),
                (None, Some(first)) => {
                    return Err(format!(
                        "a tree has one root, but neither {} nor {} has a parent",
                        at(first),
                        at(position)
                    ));
                }
            }
        }
        let root = root.ok_or("a tree needs one entity that has no parent")?;

        children.sort_unstable();
        let (mut nodes, mut is_reached, mut stack) =
            (Vec::new(), vec![false; self.nodes.len()], vec![(root, 0)]);
        while let Some((position, parent)) = stack.pop() {
            let [start, end] =
                [position, position + 1].map(|it| children.partition_point(|pair| pair.0 < it));
            stack
                .extend(children[start..end].iter().rev().map(|pair| (pair.1, nodes.len() as u32)));
            nodes.push(Node { parent, ..self.nodes[position].0.clone() });
            is_reached[position] = true;
        }
        match is_reached.iter().position(|&it| !it) {
            Some(position) => Err(format!("the parents of {} form a cycle", at(position))),
            None => Ok(Tree::new(nodes, self.contents, true)),
        }
    }

    fn into_world(
        self,
        WorldPart { archetypes, free, engine }: WorldPart<'_>,
    ) -> Result<Checkpoint<C>, String> {
        let mut entities = Vec::with_capacity(self.nodes.len());
        for (position, (node, [id, parent])) in self.nodes.iter().enumerate() {
            if parent.is_some()
                || node.is_dependency
                || node.timer.is_some()
                || !node.callbacks.is_empty()
            {
                return Err(format!(
                    "{} has more than an id and components, which in a whole world is all it can",
                    at(position)
                ));
            }
            let handle = id.and_then(Entity::from_bits);
            entities.push(handle.ok_or_else(|| {
                format!("{} is in a whole world, and its id is no handle", at(position))
            })?);
        }
        check_ids(&entities, &free)?;
        let destroyables: HashSet<_> = engine.entities().collect();
        check_snapshot(&engine, &entities, &free, &destroyables)
            .map_err(|error| error.to_string())?;

        // An archetype is only a place in the order, so one with an unknown name can go.
        let layouts = archetypes.iter().filter_map(|saved| {
            let mut columns = Vec::new();
            for name in &saved.components {
                if let Meaning::Column(column) = self.meanings.get(&**name)? {
                    columns.push(*column);
                }
            }
            columns.sort_unstable();
            columns.dedup();
            Some(Layout { columns, is_destroyable: saved.destroyable })
        });
        let mut runs: Vec<_> = layouts.map(|layout| (layout, 0)).collect();
        for ((node, _), entity) in self.nodes.iter().zip(&entities) {
            let (columns, is_destroyable) = (
                self.contents.cells_of(node).iter().map(|it| it.column),
                destroyables.contains(entity),
            );
            match runs.last_mut() {
                Some((last, len))
                    if last.is_destroyable == is_destroyable
                        && columns.clone().eq(last.columns.iter().copied()) =>
                {
                    *len += 1
                }
                _ => runs.push((Layout { columns: columns.collect(), is_destroyable }, 1)),
            }
        }
        let (columns, free, snapshot) =
            (self.contents.columns, free.into_owned(), engine.into_owned());
        Ok(Checkpoint { entities, runs, columns, free, snapshot })
    }
}

/// Restores it on a world of bare handles, so that the real restore cannot fail half way.
fn check_snapshot(
    snapshot: &Snapshot,
    entities: &[Entity],
    free: &[Entity],
    destroyables: &HashSet<Entity>,
) -> Result<(), ebbtide::Error> {
    let (mut engine, mut world, anything) =
        (Engine::new(), World::new(), SharedDestructor::new(|_| ()));
    snapshot.callback_names().try_for_each(|name| engine.name_destructor(name, &anything))?;
    let (ours, plain): (Vec<_>, Vec<_>) = entities.iter().partition(|it| destroyables.contains(it));
    let batches = [
        Snapshot::batch_with_blanks(ColumnBatchType::new(), ours.len() as u32),
        ColumnBatchType::new().into_batch(plain.len() as u32),
    ];
    for (handles, batch) in [ours, plain].iter().zip(batches) {
        world.set_freelist(handles);
        world.spawn_column_batch(batch.build().expect("it has no column to fill"));
    }
    world.set_freelist(free);
    engine.restore(&mut world, snapshot)
}
