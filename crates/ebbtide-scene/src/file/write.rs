//! Writing a scene. Text formats get named fields, without those that say nothing, and binary ones get tuples.

use std::borrow::Cow;

use ebbtide::hecs::Entity;
use serde::ser::{Error, SerializeMap, SerializeSeq, SerializeStruct};
use serde::{Serialize, Serializer};

use super::format::{ENTITY_FIELDS, Header, SavedArchetype, VERSION, WorldPart, check_ids};
use crate::checkpoint::{Checkpoint, Layout};
use crate::column::Columns;
use crate::hash::HashSet;
use crate::scene::{Captured, Scene};
use crate::tree::{Cell, Node, Tree, handle_of_id};

impl<C: 'static> Serialize for Scene<C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let writer = Writer::new(self).map_err(S::Error::custom)?;
        let world = match &self.0 {
            Captured::World(checkpoint) => {
                Some(writer.world_part(checkpoint).map_err(S::Error::custom)?)
            }
            Captured::Tree(_) => None,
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
    /// Sorted, so that a file does not depend on the order of the schema.
    names: Vec<&'a str>,
    /// For each column that has values, the index of its name.
    keys: Vec<u32>,
}

impl<'a, C: 'static> Writer<'a, C> {
    fn new(scene: &'a Scene<C>) -> Result<Self, String> {
        let columns = match &scene.0 {
            Captured::Tree(tree) => &tree.contents.columns,
            Captured::World(checkpoint) => &checkpoint.columns,
        };
        let mut named = Vec::new();
        for (number, column) in columns.iter().enumerate().filter(|it| it.1.len() > 0) {
            let name = column.listing().names().first().ok_or_else(|| {
                let (entity, component) = (first_with(scene, number as u32), column.listing().type_name());
                format!("entity {entity:?} has a `{component}`, which has no saved name; give it one with `Entry::saved_as`")
            })?;
            named.push((name.as_str(), number));
        }
        named.sort_unstable();
        let mut keys = vec![0; columns.len()];
        (0..).zip(&named).for_each(|(key, &(_, column))| keys[column] = key);
        Ok(Self { scene, columns, names: named.into_iter().map(|it| it.0).collect(), keys })
    }

    fn world_part(&self, checkpoint: &'a Checkpoint<C>) -> Result<WorldPart<'a>, String> {
        check_ids(&checkpoint.entities, &checkpoint.free)?;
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
        Captured::Tree(tree) => {
            let has_it =
                |node: &&Node| tree.contents.cells_of(node).iter().any(|it| it.column == column);
            tree.nodes.iter().find(has_it).map(|node| node.handle)
        }
        Captured::World(checkpoint) => {
            checkpoint.rows().find(|it| it.1.columns.contains(&column)).map(|it| it.0)
        }
    };
    found.expect("the column has a value")
}

impl<C: 'static> Serialize for Writer<'_, C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.scene.entity_count()))?;
        let mut write = |header, cells: &mut Vec<Cell>, tree| {
            cells.sort_unstable_by_key(|cell| self.keys[cell.column as usize]);
            list.serialize_element(&Row(header, Components { writer: self, cells, tree }))
        };
        let mut cells = Vec::new();
        match &self.scene.0 {
            Captured::Tree(tree) => {
                for (position, node) in (0..).zip(&tree.nodes) {
                    tree.contents.cells_of(node).clone_into(&mut cells);
                    write(header_of(tree, position), &mut cells, Some(&**tree))?;
                }
            }
            Captured::World(checkpoint) => {
                let mut next_values = vec![0; self.columns.len()];
                for (entity, layout) in checkpoint.rows() {
                    cells.clear();
                    for &column in &layout.columns {
                        cells.push(Cell { column, index: next_values[column as usize] });
                        next_values[column as usize] += 1;
                    }
                    write(
                        Header { id: Some(entity.to_bits().get()), ..Header::default() },
                        &mut cells,
                        None,
                    )?;
                }
            }
        }
        list.end()
    }
}

/// One that was read keeps its ids.
fn id_of<C>(tree: &Tree<C>, position: u32) -> Option<u32> {
    let handle = tree.nodes[position as usize].handle;
    if tree.index.is_from_file {
        (handle != Entity::DANGLING).then(|| handle.id())
    } else {
        Some(position)
    }
}

fn header_of<C>(tree: &Tree<C>, position: u32) -> Header<'_> {
    let (node, contents) = (&tree.nodes[position as usize], &tree.contents);
    let names = |is_finalizer| {
        let callbacks =
            contents.callbacks_of(node).iter().filter(|it| it.is_finalizer == is_finalizer);
        callbacks.map(|it| Cow::from(&contents.names[it.name as usize])).collect()
    };
    Header {
        id: id_of(tree, position).map(u64::from),
        parent: id_of(tree, node.parent).filter(|_| position > 0).map(u64::from),
        dependency: node.is_dependency,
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
            (!components.cells.is_empty()).then_some(components),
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
    tree: Option<&'a Tree<C>>,
}

impl<C: 'static> Serialize for Components<'_, C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (Self { writer, cells, tree }, is_text) = (self, serializer.is_human_readable());
        let mut rename = |entity: &mut Entity| {
            if let Some(tree) = tree {
                let id = tree.index.position_of(*entity).and_then(|position| id_of(tree, position));
                *entity = id.map_or(Entity::DANGLING, handle_of_id);
            }
        };
        let mut map = serializer.serialize_map(Some(cells.len()))?;
        for cell in *cells {
            let (key, mut outcome) = (writer.keys[cell.column as usize], Ok(()));
            writer.columns[cell.column as usize].write(
                cell.index as usize,
                &mut rename,
                &mut |value| {
                    outcome = match is_text {
                        true => map.serialize_entry(writer.names[key as usize], value),
                        false => map.serialize_entry(&key, value),
                    };
                },
            );
            outcome?;
        }
        map.end()
    }
}
