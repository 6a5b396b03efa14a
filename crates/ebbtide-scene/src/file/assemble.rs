//! Collects what is parsed from a file, and checks that it is a tree or a world. hecs sees nothing before that.

use ebbtide::hecs::{ColumnBatchType, Entity, World};
use ebbtide::{Engine, SharedDestructor, Snapshot};

use super::components::{TreeLinks, read_migrated, read_value};
use super::document::duration_of;
use super::format::{Additions, Header, ROOT, Root, WorldPart, check_ids};
use super::link_order::links_of;
use super::links::LinkList;
use super::meanings::{Meaning, Meanings};
use crate::contents::{Checkpoint, Contents, FileIds, Layout, Node, Placement, SavedLinks, Trees};
use crate::contents::{handle_of_id, whole_free_list};
use crate::error::Error;
use crate::hash::{HashMap, HashSet};
use crate::make::Scene;
use crate::schema::{Cell, Schema, Unknown};
use crate::value::{Flaw, Group, Value, from_value};

/// An entity as the file has it. Its node has neither a handle nor a placement yet.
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
        self.node.timer.is_some() || !self.node.callbacks.is_empty() || self.node.has_pause
    }
}

pub(crate) struct Draft<'s, C> {
    meanings: Meanings<'s, C>,
    /// The names in a binary file.
    pub(super) keys: Vec<String>,
    /// Whether each entity of a binary file has additions.
    pub(super) has_additions: bool,
    pub(super) world: Option<WorldPart<'static>>,
    pub(crate) contents: Contents<C>,
    /// In the order of the file.
    rows: Vec<Row>,
    /// Each with the index of its row.
    links: Vec<(usize, LinkList<u64>)>,
    /// That of the entity that is being read.
    root: Option<Root>,
}

/// Why entities are no scene, with the position in the list of the one that shows it.
#[derive(Debug)]
pub(crate) struct Refusal(pub(super) Option<usize>, pub(super) String);

impl From<String> for Refusal {
    fn from(cause: String) -> Self {
        Self(None, cause)
    }
}

/// An entity is called by its place in the list, since it may have no id.
fn at(position: usize) -> String {
    format!("entity number {} of the list", position + 1)
}

fn refusal(position: usize, words: impl std::fmt::Display) -> Refusal {
    Refusal(Some(position), format!("{} {words}", at(position)))
}

impl<'s, C: 'static> Draft<'s, C> {
    pub(crate) fn new(schema: &'s Schema<C>) -> Result<Self, Error> {
        let (contents, (keys, has_additions, world, rows, links, root)) =
            (Contents::new(schema.new_columns()?), Default::default());
        Ok(Self {
            meanings: Meanings::new(schema)?,
            keys,
            has_additions,
            world,
            contents,
            rows,
            links,
            root,
        })
    }

    /// From a format that the game has brought.
    pub(super) fn read_component(
        &mut self,
        name: &str,
        from: &mut dyn erased_serde::Deserializer<'_>,
    ) -> Result<(), String> {
        let Contents { columns, cells, .. } = &mut self.contents;
        let mut has_references = false;
        let outcome = match self.meanings.get(name) {
            Some(&Meaning::Column(column)) => {
                let values = &mut columns[column as usize];
                cells.push(Cell { column, index: values.len() as u32 });
                has_references = values.listing().has_references();
                values.read(from)
            }
            Some(Meaning::Old(heirs))
                if heirs.iter().any(|it| it.old.type_id != heirs[0].old.type_id) =>
            {
                return Err(format!(
                    "the entries that migrate from {name:?} take it for different types"
                ));
            }
            Some(Meaning::Old(heirs)) => (heirs[0].old.read)(from).map(|old| {
                cells.extend(heirs.iter().map(|it| it.push(columns, &*old)));
            }),
            Some(Meaning::Retired(read)) => read(from),
            Some(Meaning::Root) => erased_serde::deserialize(from).map(|it| self.root = Some(it)),
            None if self.meanings.schema.keeps_unknown => {
                columns[Unknown::COLUMN as usize].read(from)
            }
            None => {
                let advice = self.meanings.advice(name);
                return Err(format!(
                    "{} has the component {name:?}, which {advice}",
                    at(self.rows.len())
                ));
            }
        };
        outcome.map_err(|error| {
            let hint = " (in a tree, a reference to the id n is the number 4294967296 + n)";
            let hint = if has_references { hint } else { "" };
            format!("in the {name:?} of {}: {error}{hint}", at(self.rows.len()))
        })
    }

    /// All of one entity, by name. A world has no `links`.
    pub(super) fn read_values(
        &mut self,
        components: &[[Value<'_>; 2]],
        links: Option<&TreeLinks<'_>>,
    ) -> Result<(), Flaw> {
        let Contents { columns, cells, .. } = &mut self.contents;
        let mut unknown = Vec::new();
        for entry @ [key, value] in components {
            let name = key.as_str().unwrap_or_default();
            let outcome = match self.meanings.get(name) {
                Some(&Meaning::Column(column)) => {
                    read_value(columns, column, value, links).map(|it| cells.push(it))
                }
                Some(Meaning::Old(heirs)) => heirs.iter().try_for_each(|heir| {
                    read_migrated(columns, heir, value, links).map(|it| cells.push(it))
                }),
                Some(Meaning::Retired(_)) => Ok(()),
                Some(Meaning::Root) => from_value(value, None).map(|it| self.root = Some(it)),
                None => self.meanings.check_kept(name).map(|()| unknown.extend_from_slice(entry)),
            };
            outcome.map_err(|it| it.at(key.at).in_component(name))?;
        }
        if !unknown.is_empty() {
            cells.push(read_value(
                columns,
                Unknown::COLUMN,
                &Value::group(Group::Map, unknown),
                links,
            )?);
        }
        Ok(())
    }

    /// Call after its components.
    pub(crate) fn end_entity(
        &mut self,
        header: &Header<'_>,
        additions: Additions,
    ) -> Result<(), String> {
        let (position, contents) = (self.rows.len(), &mut self.contents);
        let mut node = Node::new(Entity::DANGLING, Placement::Root);
        node.cells =
            self.rows.last().map_or(0, |last| last.node.cells.end)..contents.cells.len() as u32;
        let cells = &mut contents.cells[node.cells.start as usize..];
        cells.sort_unstable_by_key(|cell| cell.column);
        if let Some(pair) = cells.windows(2).find(|pair| pair[0].column == pair[1].column) {
            let listing = contents.columns[pair[0].column as usize].listing();
            let name = listing.names().first().map_or(listing.component().name, String::as_str);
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
        let timer = header.timer.map(duration_of).transpose();
        node.timer = timer.map_err(|words| refusal(position, words).1)?;
        node.has_pause = additions.paused;
        self.links.extend(additions.links.into_iter().map(|it| (position, it)));
        let Header { id, parent, dependency: is_dependency, .. } = *header;
        self.rows.push(Row { node, id, parent, is_dependency, root: self.root.take() });
        Ok(())
    }

    /// With `ids`, the id of each entity has been its slot.
    pub(crate) fn finish(mut self, ids: Option<FileIds>) -> Result<Scene<C>, Refusal> {
        Ok(match self.world.take() {
            Some(world) => Scene::of_world(self.into_world(world)?),
            None => Scene::of_trees(self.into_trees(ids)?),
        })
    }

    fn into_trees(mut self, ids: Option<FileIds>) -> Result<Trees<C>, Refusal> {
        let mut positions = HashMap::default();
        for (position, Row { node, id, .. }) in self.rows.iter_mut().enumerate() {
            let Some(id) = *id else { continue };
            let small = u32::try_from(id).map_err(|_| {
                format!("the id {id} is too large: in a tree the limit is {}", u32::MAX)
            })?;
            node.handle = handle_of_id(small);
            if positions.insert(id, position).is_some() {
                return Err(format!("two entities have the id {id}").into());
            }
        }

        let (mut roots, mut children) = (Vec::<usize>::new(), Vec::with_capacity(self.rows.len()));
        for (position, row) in self.rows.iter().enumerate() {
            let Some(id) = row.parent else {
                self.check_root(position, roots.first().copied())
                    .map_err(|it| Refusal(Some(position), it))?;
                roots.push(position);
                continue;
            };
            let &parent = positions.get(&id).ok_or_else(|| {
                format!("{} has the parent {id}, and no entity has that id", at(position))
            })?;
            if row.root.is_some() {
                return Err(refusal(position, format_args!("has both a parent and an {ROOT:?}")));
            } else if self.rows[parent].is_plain() {
                return Err(refusal(position, "has a parent which is a plain entity"));
            }
            children.push((parent, position));
        }
        if roots.is_empty() {
            return Err("a tree needs one entity that has no parent".to_owned().into());
        }

        children.sort_unstable();
        let as_root = |it: usize| {
            (it, if self.rows[it].is_plain() { Placement::Plain } else { Placement::Root })
        };
        let mut stack: Vec<_> = roots.into_iter().rev().map(as_root).collect();
        let (mut nodes, mut node_of_row) = (Vec::new(), vec![None; self.rows.len()]);
        while let Some((position, placement)) = stack.pop() {
            let [start, end] =
                [position, position + 1].map(|it| children.partition_point(|pair| pair.0 < it));
            let as_child =
                |it: usize| (it, Placement::under(nodes.len() as u32, self.rows[it].is_dependency));
            stack.extend(children[start..end].iter().rev().map(|pair| as_child(pair.1)));
            node_of_row[position] = Some(nodes.len() as u32);
            nodes.push(Node { placement, ..self.rows[position].node.clone() });
        }
        if let Some(position) = node_of_row.iter().position(Option::is_none) {
            let cause = format!("the parents of {} form a cycle", at(position));
            return Err(Refusal(Some(position), cause));
        }
        let links =
            self.saved_links(&positions, &Vec::from_iter(node_of_row.into_iter().flatten()))?;
        Ok(Trees { links, ..Trees::new(nodes, self.contents, true, ids) })
    }

    fn saved_links(
        &self,
        row_of_id: &HashMap<u64, usize>,
        node_of_row: &[u32],
    ) -> Result<SavedLinks, Refusal> {
        let mut lists = Vec::with_capacity(self.links.len());
        for &(row, ref list @ LinkList { ref name, .. }) in &self.links {
            if self.rows[row].is_plain() {
                return Err(refusal(
                    row,
                    format_args!("is a plain entity, which cannot have the link {name:?}"),
                ));
            }
            let ends = list.ends.iter().map(|id| match row_of_id.get(id) {
                Some(&end) if self.rows[end].is_plain() => {
                    Err(format!("has the link {name:?} with {}, which is a plain entity", at(end)))
                }
                Some(&end) => Ok(node_of_row[end]),
                None => Err(format!("has the link {name:?} with {id}, and no entity has that id")),
            });
            let ends = ends.collect::<Result<Vec<_>, _>>().map_err(|it| refusal(row, it))?;
            lists.push((node_of_row[row], list.with_ends(ends)));
        }
        links_of(lists).map_err(|(node, words)| {
            refusal(node_of_row.iter().position(|&it| it == node).expect("it has a row"), words)
        })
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
                "{} is a plain entity, which can have no timer, no callback and no pause",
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
            let has_links = self.links.first().is_some_and(|it| it.0 == position);
            if row.parent.is_some()
                || row.is_dependency
                || row.root.is_some()
                || row.has_lifetime()
                || has_links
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
                match self.meanings.get(name) {
                    Some(meaning) => columns.extend(meaning.columns()),
                    None => {
                        columns.push(self.meanings.schema.keeps_unknown.then_some(Unknown::COLUMN)?)
                    }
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
        let Schema { rolled_back, requires_exact_replay, .. } = self.meanings.schema;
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
