//! `Serialize` for a scene. Text formats get named fields, without those that say nothing, and binary ones get tuples.

use ebbtide::hecs::Entity;
use serde::ser::{Error, SerializeMap, SerializeSeq, SerializeStruct};
use serde::{Serialize, Serializer};

use super::format::{ENTITY_FIELDS, Header, STREAMED_VERSION as VERSION};
use super::outline::{Entry, Outline};
use crate::contents::handle_of_id;
use crate::make::Scene;

impl<C: 'static> Serialize for Scene<C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let writer = Outline::new(self).map_err(S::Error::custom)?;
        let world = writer.world_part().map_err(S::Error::custom)?;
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

/// As the list of entities.
impl<C: 'static> Serialize for Outline<'_, C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.scene.entity_count()))?;
        self.for_each_entity(|row| {
            list.serialize_element(&Row(&row.header, Components(self, &row)))
        })?;
        list.end()
    }
}

struct Row<'a, C>(&'a Header<'a>, Components<'a, C>);

impl<C: 'static> Serialize for Row<'_, C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(header, components) = self;
        if !serializer.is_human_readable() {
            return (header, components).serialize(serializer);
        }
        let Header { id, parent, dependency, timer, destructors, finalizers } = header;
        let fields: [Option<&dyn erased_serde::Serialize>; 6] = [
            id.as_ref().map(|it| it as _),
            parent.as_ref().map(|it| it as _),
            dependency.then_some(dependency),
            timer.as_ref().map(|it| it as _),
            (!destructors.is_empty()).then_some(destructors),
            (!finalizers.is_empty()).then_some(finalizers),
        ];
        let components = (components.len() > 0).then_some(components);
        let len = fields.iter().flatten().count() + usize::from(components.is_some());
        let mut row = serializer.serialize_struct("Entity", len)?;
        for (&name, value) in ENTITY_FIELDS.iter().zip(fields) {
            value.map_or(Ok(()), |value| row.serialize_field(name, value))?;
        }
        // With its type, or erased-serde would hide a format's failure from `Watched`.
        components.map_or(Ok(()), |it| row.serialize_field("components", it))?;
        row.end()
    }
}

struct Components<'a, C>(&'a Outline<'a, C>, &'a Entry<'a>);

impl<C> Components<'_, C> {
    fn len(&self) -> usize {
        self.1.cells.len() + usize::from(self.1.root.is_some())
    }
}

impl<C: 'static> Serialize for Components<'_, C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (&Self(outline, entry), is_text) = (self, serializer.is_human_readable());
        let mut rename = |entity: &mut Entity| {
            if let Some(trees) = outline.trees {
                let id =
                    trees.index.position_of(*entity).and_then(|it| outline.numbers[it as usize]);
                *entity = id.map_or(Entity::DANGLING, handle_of_id);
            }
        };
        let mut map = serializer.serialize_map(Some(self.len()))?;
        let mut write = |key: u32, value: &dyn erased_serde::Serialize| {
            let (name, value) = (outline.names[key as usize], Watched(value, false.into()));
            match is_text {
                true => map.serialize_entry(name, &value)?,
                false => map.serialize_entry(&key, &value)?,
            }
            match value.1.get() {
                true => Err(S::Error::custom(format_args!(
                    "this format would leave out the {name:?} of entity {}, as TOML does with a `None`",
                    outline.describe(entry)
                ))),
                false => Ok(()),
            }
        };
        for cell in entry.cells {
            let (key, mut outcome) = (outline.keys[cell.column as usize], Ok(()));
            let out = &mut |value: &dyn erased_serde::Serialize| outcome = write(key, value);
            outline.columns[cell.column as usize].write(cell.index as usize, &mut rename, out);
            outcome?;
        }
        entry.root.iter().try_for_each(|(key, root)| write(*key, root))?;
        map.end()
    }
}

/// A value, and whether the last try to write it has failed. A format may pass over a failure, and the entry with it.
/// TOML fails a first try on purpose, to learn what kind of value it is.
struct Watched<'a>(&'a dyn erased_serde::Serialize, std::cell::Cell<bool>);

impl Serialize for Watched<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let outcome = self.0.serialize(serializer);
        self.1.set(outcome.is_err());
        outcome
    }
}
