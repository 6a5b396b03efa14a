//! The components that a row or an override gives an entity, on top of those that it has from its prefab.

use std::sync::Arc;

use ebbtide::hecs::Entity;

use super::resolved::{SharedValue, Slot};
use crate::file::{
    Meaning, Meanings, Root, Settings, TreeLinks, Word, read_migrated, read_value, value_of,
};
use crate::hash::HashSet;
use crate::schema::{Cell, Columns, Origin, Unknown};
use crate::value::{Flaw, Group, Kind, Overlay, Value, from_value, lost_fields, merge, suggestion};

/// Takes values through their Rust types, so that each is checked and has one form, whatever its format.
pub(super) struct Typing<'a, C> {
    /// They hold nothing between calls.
    pub(super) columns: &'a mut Columns<C>,
    pub(super) links: &'a TreeLinks<'a>,
}

impl<C: 'static> Typing<'_, C> {
    /// The component that `patch` makes of `base`.
    pub(super) fn read_over(
        &mut self,
        column: u32,
        base: Option<&Value<'_>>,
        patch: &Value<'_>,
    ) -> Result<Value<'static>, Flaw> {
        let Some(base) = base else { return self.read(column, patch) };
        self.read(column, &merge(base, patch, Overlay::Add)).or_else(|flaw| {
            self.read(column, &merge(base, patch, Overlay::Replace)).map_err(|_| flaw)
        })
    }

    fn read(&mut self, column: u32, written: &Value<'_>) -> Result<Value<'static>, Flaw> {
        let read = self.through_type(column, written)?;
        // serde passes over a field that it does not know. Such a one can hold anything, and nothing changes.
        let mut tried = HashSet::default();
        for lost in lost_fields(written, &read).into_iter().filter(|it| it.key.at.get().is_some()) {
            let name = lost.key.as_str().unwrap_or_default();
            if !tried.insert((name, lost.route.len())) {
                continue;
            }
            let mut probe = written.clone();
            let nonsense =
                [Kind::Bytes(b"\xFF".into()), Kind::Unit, Kind::Bool(true)].map(Value::from);
            *lost.route.iter().fold(&mut probe, |it, &index| &mut it.children_mut()[index]) =
                Value::group(Group::List, nonsense.into());
            if self.through_type(column, &probe).is_ok_and(|it| it == read) {
                let hint = suggestion(name, lost.beside.iter().filter_map(|it| it[0].as_str()));
                return Err(
                    Flaw::new(format_args!("there is no field `{name:.80}`{hint}")).at(lost.key.at)
                );
            }
        }
        Ok(read)
    }

    fn through_type(&mut self, column: u32, written: &Value<'_>) -> Result<Value<'static>, Flaw> {
        let cell = read_value(self.columns, column, written, Some(self.links));
        self.take(column, cell)
    }

    fn take(&mut self, column: u32, cell: Result<Cell, Flaw>) -> Result<Value<'static>, Flaw> {
        let mut has_targets = false;
        let slot_of =
            |it: Entity| (it != Entity::DANGLING).then(|| it.id()).inspect(|_| has_targets = true);
        let value = cell.and_then(|cell| value_of(self.columns, cell, slot_of));
        self.columns[column as usize].truncate(0);
        match value? {
            value if has_targets && !value.has_references() => {
                Err(Flaw::new("in a prefab, a component has to write each `Entity` as hecs does"))
            }
            value => Ok(value),
        }
    }

    /// Goes on after a mistake, which it adds to `mistakes`.
    pub(super) fn apply(
        &mut self,
        settings: &Settings<'_>,
        slot: &mut Slot,
        meanings: &Meanings<'_, C>,
        mistakes: &mut Vec<Flaw>,
    ) {
        for name in &settings.without {
            mistakes.extend(
                self.remove(name, slot, meanings).err().map(|it| it.in_component(&name.text)),
            );
        }
        let (mut given, mut unknown) = (Vec::new(), Vec::new());
        for entry @ [key, value] in settings.components {
            let name = key.as_str().unwrap_or_default();
            let outcome = match meanings.get(name) {
                Some(meaning) => self.give(meaning, value, slot, &mut given),
                None => meanings.check_kept(name).map(|()| unknown.extend_from_slice(entry)),
            };
            mistakes.extend(outcome.err().map(|it| it.at(key.at).in_component(name)));
        }
        if !unknown.is_empty() {
            let all = Value::group(Group::Map, unknown);
            mistakes
                .extend(self.give(&Meaning::Column(Unknown::COLUMN), &all, slot, &mut given).err());
        }
    }

    fn give(
        &mut self,
        meaning: &Meaning<'_>,
        value: &Value<'_>,
        slot: &mut Slot,
        given: &mut Vec<u32>,
    ) -> Result<(), Flaw> {
        let values = match meaning {
            // A copy of an instance was saved as this file, which is now a prefab of its own.
            Meaning::Column(Origin::COLUMN) | Meaning::Retired(_) => Vec::new(),
            Meaning::Root if from_value::<Root>(value, None)?.plain => {
                return Err(Flaw::new("the root of a prefab cannot be a plain entity"));
            }
            Meaning::Root => Vec::new(),
            &Meaning::Column(column) => {
                vec![(
                    column,
                    self.read_over(column, slot.component(column).map(|it| &**it), value)?,
                )]
            }
            Meaning::Old(heirs) => {
                let migrated = heirs.iter().map(|heir| {
                    if self.columns[heir.column as usize].listing().names().is_empty() {
                        return Err(Flaw::new("what it migrates to has no saved name"));
                    }
                    let cell = read_migrated(self.columns, heir, value, Some(self.links));
                    Ok((heir.column, self.take(heir.column, cell)?))
                });
                migrated.collect::<Result<_, _>>()?
            }
        };
        for (column, value) in values {
            if given.contains(&column) {
                return Err(Flaw::new("the entity has it under another of its names too"));
            }
            given.push(column);
            set(slot, column, Some(Arc::new(value)));
        }
        Ok(())
    }

    fn remove(
        &self,
        name: &Word<'_>,
        slot: &mut Slot,
        meanings: &Meanings<'_, C>,
    ) -> Result<(), Flaw> {
        let absent =
            || name.flaw("`without` names it, and the prefab does not give the entity one");
        let Some(meaning) = meanings.get(&name.text) else {
            meanings.check_kept(&name.text).map_err(|it| it.at(name.at))?;
            let all =
                slot.component(Unknown::COLUMN).and_then(|it| it.entries()).unwrap_or_default();
            let rest = Vec::from_iter(
                all.iter().filter(|it| it[0].as_str() != Some(&name.text)).flatten().cloned(),
            );
            if rest.len() == 2 * all.len() {
                return Err(absent());
            }
            set(
                slot,
                Unknown::COLUMN,
                (!rest.is_empty()).then(|| Arc::new(Value::group(Group::Map, rest))),
            );
            return Ok(());
        };
        let columns = meaning.columns();
        if !columns.is_empty() && columns.iter().all(|&it| slot.component(it).is_none()) {
            return Err(absent());
        }
        columns.into_iter().for_each(|it| set(slot, it, None));
        Ok(())
    }
}

fn set(slot: &mut Slot, column: u32, value: Option<SharedValue>) {
    slot.components.retain(|it| it.0 != column);
    slot.components.extend(value.map(|it| (column, it)));
    slot.components.sort_unstable_by_key(|it| it.0);
}
