//! `Serialize` for a scene. Text formats get named fields, without those that say nothing, and binary ones get tuples.

use ebbtide::hecs::Entity;
use serde::ser::{Error, SerializeMap, SerializeSeq, SerializeStruct};
use serde::{Serialize, Serializer};

use super::format::{Additions, ENTITY_FIELDS, Header, STREAMED_VERSION, VERSION_WITH_ADDITIONS};
use super::links::{LinkField, LinkList};
use super::outline::{Entry, Outline};
use crate::contents::handle_of_id;
use crate::make::Scene;

impl<C: 'static> Serialize for Scene<C> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let writer = Outline::new(self).map_err(S::Error::custom)?;
        let world = writer.world_part().map_err(S::Error::custom)?;
        if !serializer.is_human_readable() {
            let version =
                if writer.has_additions { VERSION_WITH_ADDITIONS } else { STREAMED_VERSION };
            return (version, &writer.names, &writer, world).serialize(serializer);
        }
        let mut file = serializer.serialize_struct("Scene", 2 + usize::from(world.is_some()))?;
        file.serialize_field("version", &STREAMED_VERSION)?;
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
        let Self(header, components @ Components(outline, entry)) = self;
        let id_at = |&position: &u32| outline.numbers[position as usize].map(u64::from);
        let links = entry.links.iter().map(|it| it.with_ends(it.ends.iter().filter_map(id_at)));
        let additions = Additions { paused: entry.has_pause, links: links.collect() };
        match (serializer.is_human_readable(), outline.has_additions) {
            (false, false) => return (header, components).serialize(serializer),
            (false, true) => return (header, components, additions).serialize(serializer),
            (true, _) => {}
        }
        let links = LinkField::ALL.map(|it| Lists(&additions.links, it));
        let [weak, needs, owns, sources] =
            links.each_ref().map(|it| it.iter().next().map(|_| it as _));
        let Header { id, parent, dependency, timer, destructors, finalizers } = header;
        let fields: [Option<&dyn erased_serde::Serialize>; 11] = [
            id.as_ref().map(|it| it as _),
            parent.as_ref().map(|it| it as _),
            dependency.then_some(dependency),
            timer.as_ref().map(|it| it as _),
            (!destructors.is_empty()).then_some(destructors),
            (!finalizers.is_empty()).then_some(finalizers),
            additions.paused.then_some(&additions.paused),
            weak,
            needs,
            owns,
            sources,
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

/// Those that stand in that field, as a map.
struct Lists<'a>(&'a [LinkList<u64>], LinkField);

impl Lists<'_> {
    fn iter(&self) -> impl Iterator<Item = (&String, &Vec<u64>)> {
        self.0.iter().filter(|it| it.field == self.1).map(|it| (&it.name, &it.ends))
    }
}

impl Serialize for Lists<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // Some formats need the length first.
        serializer.collect_map(Vec::from_iter(self.iter()))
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
