//! Writing a scene in one of this crate's formats.
//!
//! Each component is read back from the bytes as it is written. No list of rules could tell what an untagged enum or
//! a hand-written `Deserialize` will make of them.

use super::components::{check_no_handle, value_of};
use super::format::{Header, ROOT};
use super::ids::{id_value, spell_paths};
use super::links::link_fields;
use super::outline::{Entry, Outline};
use crate::contents::Trees;
use crate::encoding::{Encoder, Format, Source};
use crate::error::Error;
use crate::hash::HashMap;
use crate::make::Scene;
use crate::schema::{Cell, Unknown};
use crate::value::{Flaw, Group, Kind, NOWHERE, Value, first_mismatch, to_value};

impl<C: 'static> Scene<C> {
    /// The scene as a file, which [`Schema::from_bytes`](crate::Schema::from_bytes) reads back the same. It needs no
    /// engine, so it can run on any thread. Linear in the size of the scene.
    ///
    /// # Errors
    ///
    /// [`Error::File`], with the entity and the component, if that has no saved name or would be read back as
    /// anything else. In a tree, also if it holds an `Entity` that its entry does not
    /// [visit](crate::Entry::with_entities).
    pub fn to_bytes(&self, format: Format) -> Result<Vec<u8>, Error> {
        self.encode(format).map_err(|it| Source::none().error(it))
    }

    pub(super) fn encode(&self, format: Format) -> Result<Vec<u8>, Flaw> {
        let (mut encoder, outline) =
            (Encoder::new(format)?, Outline::new(self).map_err(Flaw::new)?);
        let world = outline.world_part().map_err(Flaw::new)?;
        let ids = outline.trees.map_or(Vec::new(), |trees| ids_of(trees, &outline.numbers));
        let positions = ids
            .iter()
            .zip(0..)
            .filter_map(|(id, position)| Some((id.as_deref()?, position)))
            .collect();
        let writer = Writer { outline: &outline, format, ids: &ids, positions };
        outline.for_each_entity(|entry| {
            writer.write(&entry, &mut encoder).map_err(|it| it.in_entity(outline.describe(&entry)))
        })?;
        encoder.finish(world.map(|it| to_value(&it)).transpose()?.as_ref())
    }
}

/// Trees that were read keep their ids, unless those are paths.
fn ids_of<C: 'static>(trees: &Trees<C>, numbers: &[Option<u32>]) -> Vec<Option<String>> {
    let is_flat = trees.index.ids.as_ref().is_some_and(|it| it.is_flat);
    let id = |(position, number): (u32, &Option<u32>)| match is_flat {
        true => trees.label(position).map(String::from),
        false => number.map(|it| it.to_string()),
    };
    (0..).zip(numbers).map(id).collect()
}

/// Puts words before the cause of a value that `format` does not hold.
pub(crate) fn cannot_hold(format: Format, mut flaw: Flaw) -> Flaw {
    flaw.0.cause = format!("{} cannot hold this value: {flaw}", format.name());
    // It is in a file that nobody will see.
    flaw.0.at = Default::default();
    flaw
}

pub(crate) fn names_value(names: &[impl AsRef<str>]) -> Value<'static> {
    Value::group(Group::List, names.iter().map(|it| Value::text(it.as_ref().to_owned())).collect())
}

/// A struct of the fields that have a value.
pub(crate) fn struct_of<'a>(
    fields: impl IntoIterator<Item = (&'static str, Option<Value<'a>>)>,
) -> Value<'a> {
    // Most rows have an id, a parent and components.
    let mut present = Vec::with_capacity(6);
    for (name, value) in fields {
        value.into_iter().for_each(|it| present.extend([Value::text(name), it]));
    }
    Value::group(Group::Struct, present)
}

struct Writer<'a, C> {
    outline: &'a Outline<'a, C>,
    format: Format,
    /// Of each node of a tree.
    ids: &'a [Option<String>],
    positions: HashMap<&'a str, u32>,
}

impl<'a, C: 'static> Writer<'a, C> {
    fn write(&self, entry: &Entry<'_>, encoder: &mut Encoder) -> Result<(), Flaw> {
        let (components, columns) = self.components(entry)?;
        for [name, value] in components.as_chunks().0 {
            encoder.check(value).map_err(|it| self.refusal(it, name))?;
        }
        let row = self.row(entry, components);
        let read = encoder.add(&row).map_err(|it| cannot_hold(self.format, it))?;
        // The components are the last field.
        let [written, read] =
            [&row, &read].map(|it| it.children().last().and_then(Value::entries).unwrap_or(&[]));
        for (([name, written], [_, read]), column) in written.iter().zip(read).zip(columns) {
            self.compare(column, written, read).map_err(|it| self.refusal(it, name))?;
        }
        Ok(())
    }

    fn refusal(&self, flaw: Flaw, name: &Value<'_>) -> Flaw {
        cannot_hold(self.format, flaw).in_component(name.as_str().unwrap_or_default())
    }

    fn row(&self, entry: &Entry<'_>, components: Vec<Value<'a>>) -> Value<'a> {
        let Header { id, dependency, timer, destructors, finalizers, .. } = &entry.header;
        let id_at = |position: u32| self.ids[position as usize].as_deref().map(id_value);
        let (id, parent) = match self.outline.trees {
            Some(trees) => (
                id_at(entry.position),
                trees.nodes[entry.position as usize].placement.parent().and_then(id_at),
            ),
            None => (id.map(Value::number), None),
        };
        let header = [
            ("id", id),
            ("parent", parent),
            ("dependency", dependency.then(|| Kind::Bool(true).into())),
            ("timer", timer.map(|it| Kind::F64(it.to_bits()).into())),
            ("destructors", (!destructors.is_empty()).then(|| names_value(destructors))),
            ("finalizers", (!finalizers.is_empty()).then(|| names_value(finalizers))),
            ("paused", entry.has_pause.then(|| Kind::Bool(true).into())),
        ];
        let links = link_fields(entry.links, |it| self.ids[it as usize].clone());
        let components = (!components.is_empty()).then(|| Value::group(Group::Map, components));
        struct_of(header.into_iter().chain(links).chain([("components", components)]))
    }

    /// Names and values in turn, and the column of each but a root's mark. One that is not known has none.
    fn components(&self, entry: &Entry<'_>) -> Result<(Vec<Value<'a>>, Vec<Option<u32>>), Flaw> {
        let (mut all, mut columns) = (Vec::with_capacity(2 * entry.cells.len()), Vec::new());
        let mut unknown = None;
        for &cell in entry.cells {
            let name = self.outline.names[self.outline.keys[cell.column as usize] as usize];
            let value = self.value(cell).map_err(|it| it.in_component(name))?;
            if cell.column == Unknown::COLUMN {
                unknown = Some(value);
            } else {
                all.extend([Value::text(name), value]);
                columns.push(Some(cell.column));
            }
        }
        let known = all.len();
        for kept in unknown.iter().filter_map(Value::entries).flatten() {
            // The game has since come to know the name, and has given the entity a new value.
            if !all[..known].iter().step_by(2).any(|it| *it == kept[0]) {
                all.extend_from_slice(kept);
            }
        }
        columns.resize(all.len() / 2, None);
        if let Some((_, root)) = entry.root {
            all.extend([Value::text(ROOT), to_value(&root)?]);
        }
        Ok((all, columns))
    }

    fn value(&self, cell: Cell) -> Result<Value<'static>, Flaw> {
        let values = &self.outline.columns[cell.column as usize];
        let mut value = match self.outline.trees {
            Some(trees) => value_of(self.outline.columns, cell, |it| trees.index.position_of(it))?,
            None => values.to_value(cell.index as usize, &mut |_| ())?,
        };
        if self.outline.trees.is_some() && cell.column != Unknown::COLUMN {
            check_no_handle(values.listing(), &value)?;
        }
        self.spell(&mut value);
        Ok(value)
    }

    fn target(&self, path: &str) -> Option<u32> {
        let dangling = self.outline.trees.filter(|_| path.is_empty()).map(|_| NOWHERE);
        self.positions.get(path).copied().or(dangling)
    }

    fn spell(&self, value: &mut Value<'_>) {
        spell_paths(value, |it| self.ids.get(it as usize)?.clone(), |it| self.target(it).is_some());
    }

    fn compare(
        &self,
        column: Option<u32>,
        written: &Value<'_>,
        read: &Value<'_>,
    ) -> Result<(), Flaw> {
        let Some(column) = column else { return first_mismatch(written, read).map_or(Ok(()), Err) };
        let resolve = |path: &str| self.target(path).ok_or_else(String::new);
        let links = self.outline.trees.map(|_| &resolve as _);
        let mut read = self.outline.columns[column as usize].listing().reread(read, links)?;
        if links.is_some() {
            read.mark_references(|it| it == NOWHERE || (it as usize) < self.ids.len());
        }
        self.spell(&mut read);
        first_mismatch(written, &read).map_or(Ok(()), Err)
    }
}
