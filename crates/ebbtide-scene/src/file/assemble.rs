//! Collects what is parsed from a file, and checks that it is a tree or a world. hecs sees nothing before that.

use std::time::Duration;

use ebbtide::hecs::{ColumnBatchType, Entity, World};
use ebbtide::{Engine, SharedDestructor, Snapshot};

use super::format::{Header, ROOT, Root, WorldPart, check_ids};
use crate::contents::{Checkpoint, Contents, Layout, Link, Node, Trees};
use crate::contents::{handle_of_id, whole_free_list};
use crate::error::Error;
use crate::hash::{HashMap, HashSet};
use crate::make::Scene;
use crate::schema::{Cell, Read, Schema};

/// What a saved name stands for.
#[derive(Clone, Copy)]
enum Meaning {
    Column(u32),
    Retired(Read<()>),
    Root,
}

/// An entity as the file has it. Its node has neither a handle nor a link yet.
struct Row {
    node: Node,
    id: Option<u64>,
    parent: Option<u64>,
    is_dependency: bool,
    root: Option<Root>,
}

impl Row {
    fn is_plain(&self) -> bool {
        self.root.is_some_and(|it| it.plain)
    }

    /// Whether it has what only a destroyable can.
    fn has_lifetime(&self) -> bool {
        self.node.timer.is_some() || !self.node.callbacks.is_empty()
    }
}

pub(super) struct Draft<'s, C> {
    schema: &'s Schema<C>,
    meanings: HashMap<&'s str, Meaning>,
    /// The names in a binary file.
    pub(super) keys: Vec<String>,
    pub(super) world: Option<WorldPart<'static>>,
    contents: Contents<C>,
    /// In the order of the file.
    rows: Vec<Row>,
    /// That of the entity that is being read.
    root: Option<Root>,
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
        let meanings = [(ROOT, Meaning::Root)].into_iter().chain(retired).chain(listed).collect();
        let (contents, (keys, world, rows, root)) =
            (Contents::new(schema.new_columns()?), Default::default());
        Ok(Self { schema, meanings, keys, world, contents, rows, root })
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
            Some(Meaning::Root) => {
                (erased_serde::deserialize(from).map(|it| self.root = Some(it)), false)
            }
            None => return Err(self.unknown_component(name)),
        };
        outcome.map_err(|error| {
            let hint = " (in a tree, a reference to the id n is the number 4294967296 + n)";
            let hint = if has_references { hint } else { "" };
            format!("in the {name:?} of {}: {error}{hint}", at(self.rows.len()))
        })
    }

    fn unknown_component(&self, name: &str) -> String {
        let listings = self.contents.columns.iter().map(|column| column.listing());
        let mut known = Vec::from_iter(listings.filter_map(|it| it.names().first()));
        known.sort_unstable();
        format!(
            "{} has the component {name:?}, which the schema does not know; give a component that name with \
             `Entry::saved_as`, or drop it with `Schema::pass_over`. It knows {known:?}",
            at(self.rows.len())
        )
    }

    /// Call after its components.
    pub(super) fn end_entity(&mut self, header: &Header<'_>) -> Result<(), String> {
        let (position, contents) = (self.rows.len(), &mut self.contents);
        let mut node = Node::new(Entity::DANGLING, Link::Root);
        node.cells =
            self.rows.last().map_or(0, |last| last.node.cells.end)..contents.cells.len() as u32;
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
        let Header { id, parent, dependency: is_dependency, .. } = *header;
        self.rows.push(Row { node, id, parent, is_dependency, root: self.root.take() });
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Scene<C>, String> {
        Ok(match self.world.take() {
            Some(world) => Scene::of_world(self.into_world(world)?),
            None => Scene::of_trees(self.into_trees()?),
        })
    }

    fn into_trees(mut self) -> Result<Trees<C>, String> {
        let mut positions = HashMap::default();
        for (position, Row { node, id, .. }) in self.rows.iter_mut().enumerate() {
            let Some(id) = *id else { continue };
            let small = u32::try_from(id).map_err(|_| {
                format!("the id {id} is too large: in a tree the limit is {}", u32::MAX)
            })?;
            node.handle = handle_of_id(small);
            if positions.insert(id, position).is_some() {
                return Err(format!("two entities have the id {id}"));
            }
        }

        let (mut roots, mut children) = (Vec::<usize>::new(), Vec::with_capacity(self.rows.len()));
        for (position, row) in self.rows.iter().enumerate() {
            let Some(id) = row.parent else {
                self.check_root(position, roots.first().copied())?;
                roots.push(position);
                continue;
            };
            let &parent = positions.get(&id).ok_or_else(|| {
                format!("{} has the parent {id}, and no entity has that id", at(position))
            })?;
            if row.root.is_some() {
                return Err(format!("{} has both a parent and an {ROOT:?}", at(position)));
            } else if self.rows[parent].is_plain() {
                return Err(format!(
                    "{} has the parent {id}, which is a plain entity",
                    at(position)
                ));
            }
            children.push((parent, position));
        }
        if roots.is_empty() {
            return Err("a tree needs one entity that has no parent".into());
        }

        children.sort_unstable();
        let as_root =
            |it: usize| (it, if self.rows[it].is_plain() { Link::Plain } else { Link::Root });
        let mut stack: Vec<_> = roots.into_iter().rev().map(as_root).collect();
        let (mut nodes, mut is_reached) = (Vec::new(), vec![false; self.rows.len()]);
        while let Some((position, link)) = stack.pop() {
            let [start, end] =
                [position, position + 1].map(|it| children.partition_point(|pair| pair.0 < it));
            let as_child =
                |it: usize| (it, Link::under(nodes.len() as u32, self.rows[it].is_dependency));
            stack.extend(children[start..end].iter().rev().map(|pair| as_child(pair.1)));
            nodes.push(Node { link, ..self.rows[position].node.clone() });
            is_reached[position] = true;
        }
        match is_reached.iter().position(|&it| !it) {
            Some(position) => Err(format!("the parents of {} form a cycle", at(position))),
            None => Ok(Trees::new(nodes, self.contents, true)),
        }
    }

    /// For an entity with no parent. `first` is the first such, if that is another.
    fn check_root(&self, position: usize, first: Option<usize>) -> Result<(), String> {
        let row = &self.rows[position];
        match first {
            Some(first) if row.root.is_none() || self.rows[first].root.is_none() => Err(format!(
                "a tree has one root, but neither {} nor {} has a parent; for several trees, give each root the \
                 component {ROOT:?}",
                at(first),
                at(position)
            )),
            _ if row.is_dependency => Err(format!("{} is a dependency of no parent", at(position))),
            _ if row.is_plain() && row.has_lifetime() => Err(format!(
                "{} is a plain entity, which can have no timer and no callback",
                at(position)
            )),
            _ => Ok(()),
        }
    }

    fn into_world(
        self,
        WorldPart { archetypes, free, engine }: WorldPart<'_>,
    ) -> Result<Checkpoint<C>, String> {
        let mut entities = Vec::with_capacity(self.rows.len());
        for (position, row) in self.rows.iter().enumerate() {
            if row.parent.is_some() || row.is_dependency || row.root.is_some() || row.has_lifetime()
            {
                return Err(format!(
                    "{} has more than an id and components, which in a whole world is all it can",
                    at(position)
                ));
            }
            let handle = row.id.and_then(Entity::from_bits);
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
        for (Row { node, .. }, entity) in self.rows.iter().zip(&entities) {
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
        let Schema { rolled_back, requires_exact_replay, .. } = self.schema;
        let (rolled_back, requires_exact_replay) = (rolled_back.clone(), *requires_exact_replay);
        Ok(Checkpoint {
            entities,
            runs,
            columns,
            free,
            snapshot,
            rolled_back,
            requires_exact_replay,
        })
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
    world.set_freelist(&whole_free_list(entities, free));
    engine.restore(&mut world, snapshot)
}
