//! Writing a scene. Text formats get named fields, without those that say nothing, and binary ones get tuples.

use std::borrow::Cow;

use ebbtide::hecs::Entity;
use serde::ser::{Error, SerializeMap, SerializeSeq, SerializeStruct};
use serde::{Serialize, Serializer};

use super::format::{ENTITY_FIELDS, Header, ROOT, Root, SavedArchetype, VERSION};
use super::format::{WorldPart, check_ids};
use crate::contents::{Checkpoint, Layout, Link, Node, Trees, handle_of_id};
use crate::hash::HashSet;
use crate::make::{Captured, Scene};
use crate::schema::{Cell, Columns};

impl<C: 'static> Serialize for Scene<C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let writer = Writer::new(self).map_err(S::Error::custom)?;
        let world = match &self.0 {
            Captured::World(saved) => {
                Some(writer.world_part(&saved.checkpoint).map_err(S::Error::custom)?)
            }
            Captured::Trees(_) => None,
        };
        if !serializer.is_human_readable() {
            return (VERSION, &writer.names, &writer, world).serialize(serializer);
        }
        let mut file = serializer.serialize_struct("Scene", 2 + usize::from(world.is_some()))?;
        file.serialize_field("version", &VERSION)?;
        file.serialize_field("entities", &writer)?;
        world.map_or(Ok(()), |world| file.serialize_field("world", &world))?;
        file.end()
    }
}

/// It is written as the list of entities.
struct Writer<'a, C> {
    scene: &'a Scene<C>,
    columns: &'a Columns<C>,
    /// Sorted, so that a file does not depend on the order of the schema. Then [`ROOT`], if it is used.
    names: Vec<&'a str>,
    /// For each column that has values, the index of its name.
    keys: Vec<u32>,
    /// That of [`ROOT`], if the roots need it.
    root_key: Option<u32>,
}

impl<'a, C: 'static> Writer<'a, C> {
    fn new(scene: &'a Scene<C>) -> Result<Self, String> {
        let columns = match &scene.0 {
            Captured::Trees(blueprint) => &blueprint.trees.contents.columns,
            Captured::World(saved) => &saved.checkpoint.columns,
        };
        let mut named = Vec::new();
        for (number, column) in columns.iter().enumerate().filter(|it| it.1.len() > 0) {
            let name = column.listing().names().first().ok_or_else(|| {
                let (entity, component) = (first_with(scene, number as u32), column.listing().component().name);
                format!("entity {entity:?} has a `{component}`, which has no saved name; give it one with `Entry::saved_as`")
            })?;
            named.push((name.as_str(), number));
        }
        named.sort_unstable();
        let mut keys = vec![0; columns.len()];
        (0..).zip(&named).for_each(|(key, &(_, column))| keys[column] = key);
        let mut names: Vec<_> = named.into_iter().map(|it| it.0).collect();
        let is_one_tree =
            |it: &Trees<C>| it.index.roots.len() == 1 && it.nodes[0].link == Link::Root;
        let marks_roots = matches!(&scene.0, Captured::Trees(it) if !is_one_tree(&it.trees));
        let root_key = marks_roots.then_some(names.len() as u32);
        names.extend(root_key.map(|_| ROOT));
        Ok(Self { scene, columns, names, keys, root_key })
    }

    fn world_part(&self, checkpoint: &'a Checkpoint<C>) -> Result<WorldPart<'a>, String> {
        check_ids(&checkpoint.entities, &checkpoint.free)?;
        let mut used = checkpoint.runs.iter().flat_map(|run| &run.0.columns);
        if checkpoint.requires_exact_replay
            && let Some(&column) =
                used.find(|&&it| self.columns[it as usize].listing().names().is_empty())
        {
            return Err(format!(
                "a `{}` has been in the world and has no saved name, so a replay from the file could differ; give \
                 it one with `Entry::saved_as`",
                self.columns.component(column).name
            ));
        }
        let saved = |layout: &Layout| {
            let name = |&column: &u32| {
                Some(self.columns[column as usize].listing().names().first()?.into())
            };
            let mut components: Vec<_> = layout.columns.iter().map(name).collect::<Option<_>>()?;
            components.sort_unstable();
            Some(SavedArchetype { destroyable: layout.is_destroyable, components })
        };
        let mut seen = HashSet::default();
        let layouts = checkpoint.runs.iter().map(|run| &run.0).filter(|&it| seen.insert(it));
        Ok(WorldPart {
            archetypes: layouts.filter_map(saved).collect(),
            free: Cow::Borrowed(&checkpoint.free),
            engine: Cow::Borrowed(&checkpoint.snapshot),
        })
    }
}

fn first_with<C>(scene: &Scene<C>, column: u32) -> Entity {
    let found = match &scene.0 {
        Captured::Trees(blueprint) => {
            let tree = &blueprint.trees;
            let has_it =
                |node: &&Node| tree.contents.cells_of(node).iter().any(|it| it.column == column);
            tree.nodes.iter().find(has_it).map(|node| node.handle)
        }
        Captured::World(saved) => {
            let runs = saved.checkpoint.runs();
            let mut having =
                runs.filter(|run| run.first_cells.iter().any(|it| it.column == column));
            having.find_map(|run| run.entities.first().copied())
        }
    };
    found.expect("the column has a value")
}

impl<C: 'static> Serialize for Writer<'_, C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.scene.entity_count()))?;
        let mut write = |header, cells: &mut Vec<Cell>, tree, root| {
            cells.sort_unstable_by_key(|cell| self.keys[cell.column as usize]);
            list.serialize_element(&Row(header, Components { writer: self, cells, tree, root }))
        };
        let mut cells = Vec::new();
        match &self.scene.0 {
            Captured::Trees(blueprint) => {
                let tree = &blueprint.trees;
                for (position, node) in (0..).zip(&tree.nodes) {
                    tree.contents.cells_of(node).clone_into(&mut cells);
                    let key = self.root_key.filter(|_| node.link.parent().is_none());
                    let root = key.map(|key| (key, Root { plain: node.link == Link::Plain }));
                    write(header_of(tree, position), &mut cells, Some(tree), root)?;
                }
            }
            Captured::World(saved) => {
                for run in saved.checkpoint.runs() {
                    for (row, entity) in run.entities.iter().enumerate() {
                        cells.splice(.., run.cells(row));
                        let header =
                            Header { id: Some(entity.to_bits().get()), ..Header::default() };
                        write(header, &mut cells, None, None)?;
                    }
                }
            }
        }
        list.end()
    }
}

/// One that was read keeps its ids.
fn id_of<C>(tree: &Trees<C>, position: u32) -> Option<u32> {
    let handle = tree.nodes[position as usize].handle;
    if tree.index.is_from_file {
        (handle != Entity::DANGLING).then(|| handle.id())
    } else {
        Some(position)
    }
}

fn header_of<C>(tree: &Trees<C>, position: u32) -> Header<'_> {
    let (node, contents) = (&tree.nodes[position as usize], &tree.contents);
    let names = |is_finalizer| {
        let callbacks =
            contents.callbacks_of(node).iter().filter(|it| it.is_finalizer == is_finalizer);
        callbacks.map(|it| Cow::from(&contents.names[it.name as usize])).collect()
    };
    Header {
        id: id_of(tree, position).map(u64::from),
        parent: node.link.parent().and_then(|it| id_of(tree, it)).map(u64::from),
        dependency: node.link.is_dependency(),
        timer: node.timer.map(|it| it.as_secs_f64()),
        destructors: names(false),
        finalizers: names(true),
    }
}

struct Row<'a, C>(Header<'a>, Components<'a, C>);

impl<C: 'static> Serialize for Row<'_, C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(header, components) = self;
        if !serializer.is_human_readable() {
            return (header, components).serialize(serializer);
        }
        let Header { id, parent, dependency, timer, destructors, finalizers } = header;
        let fields: [Option<&dyn erased_serde::Serialize>; 7] = [
            id.as_ref().map(|it| it as _),
            parent.as_ref().map(|it| it as _),
            dependency.then_some(dependency),
            timer.as_ref().map(|it| it as _),
            (!destructors.is_empty()).then_some(destructors),
            (!finalizers.is_empty()).then_some(finalizers),
            (components.len() > 0).then_some(components),
        ];
        let mut row = serializer.serialize_struct("Entity", fields.iter().flatten().count())?;
        for (&name, value) in ENTITY_FIELDS.iter().zip(fields) {
            value.map_or(Ok(()), |value| row.serialize_field(name, value))?;
        }
        row.end()
    }
}

struct Components<'a, C> {
    writer: &'a Writer<'a, C>,
    cells: &'a [Cell],
    tree: Option<&'a Trees<C>>,
    /// With its key.
    root: Option<(u32, Root)>,
}

impl<C> Components<'_, C> {
    fn len(&self) -> usize {
        self.cells.len() + usize::from(self.root.is_some())
    }
}

impl<C: 'static> Serialize for Components<'_, C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (Self { writer, cells, tree, root }, is_text) = (self, serializer.is_human_readable());
        let mut rename = |entity: &mut Entity| {
            if let Some(tree) = tree {
                let id = tree.index.position_of(*entity).and_then(|position| id_of(tree, position));
                *entity = id.map_or(Entity::DANGLING, handle_of_id);
            }
        };
        let mut map = serializer.serialize_map(Some(self.len()))?;
        let mut write = |key: u32, value: &dyn erased_serde::Serialize| match is_text {
            true => map.serialize_entry(writer.names[key as usize], value),
            false => map.serialize_entry(&key, value),
        };
        for cell in *cells {
            let (key, mut outcome) = (writer.keys[cell.column as usize], Ok(()));
            let out = &mut |value: &dyn erased_serde::Serialize| outcome = write(key, value);
            writer.columns[cell.column as usize].write(cell.index as usize, &mut rename, out);
            outcome?;
        }
        root.iter().try_for_each(|(key, root)| write(*key, root))?;
        map.end()
    }
}
