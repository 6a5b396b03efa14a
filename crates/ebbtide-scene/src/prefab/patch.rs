//! One component of a living entity, with what has changed in its file.

use ebbtide::hecs::{Entity, EntityRef};

use super::changes::ComponentChange;
use super::instances::Outdated;
use super::resolved::{SharedValue, retargeted};
use crate::file::value_of;
use crate::hash::HashMap;
use crate::make::{Edit, Edits};
use crate::schema::{Cell, Columns};
use crate::value::{Flaw, NOWHERE, Overlay, Value, apply_changes, placeholder_target};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Target {
    Entity(Entity),
    /// The new slot of one that the game has destroyed. Two of those differ, though both dangle.
    Lost(u32),
}

/// Gives the references of the game and of both revisions one numbering, so that they can be compared.
#[derive(Default)]
struct Targets {
    all: Vec<Target>,
    numbers: HashMap<Target, u32>,
}

impl Targets {
    fn number(&mut self, target: Target) -> u32 {
        if target == Target::Entity(Entity::DANGLING) {
            return NOWHERE;
        }
        *self.numbers.entry(target).or_insert_with(|| {
            self.all.push(target);
            self.all.len() as u32 - 1
        })
    }

    fn get(&self, placeholder: Entity) -> Option<Target> {
        self.all.get(placeholder_target(placeholder.to_bits().get())? as usize).copied()
    }

    /// A value of a prefab whose slots have `entities`. `heir` gives the new slot for each.
    fn renumbered(
        &mut self,
        value: &SharedValue,
        entities: &[Option<Entity>],
        heir: impl Fn(u32) -> u32,
    ) -> SharedValue {
        retargeted(value, |slot| {
            self.number(entities[slot as usize].map_or(Target::Lost(heir(slot)), Target::Entity))
        })
    }
}

/// Takes the value in `cell`, which is the last of its column.
fn pop<C: 'static>(
    columns: &mut Columns<C>,
    cell: Cell,
    number: impl FnMut(Entity) -> Option<u32>,
) -> Result<Value<'static>, Flaw> {
    let value = value_of(columns, cell, number);
    columns[cell.column as usize].truncate(cell.index as usize);
    value
}

/// With other numbers, a set of references has another order.
fn sorted<C: 'static>(
    value: SharedValue,
    columns: &mut Columns<C>,
    cell: Cell,
) -> Result<SharedValue, Flaw> {
    if !value.has_references() {
        return Ok(value);
    }
    columns[cell.column as usize].push_value(&value, None)?;
    pop(columns, cell, |it| placeholder_target(it.to_bits().get())).map(SharedValue::new)
}

impl Outdated {
    /// Adds the edit that `change` means for the entity of `row`, if any.
    pub(super) fn patch<C: 'static>(
        &self,
        row: EntityRef<'_>,
        &ComponentChange { column, ref old, ref new }: &ComponentChange,
        edits: &mut Edits<C>,
        context: &C,
    ) -> Result<(), Flaw> {
        let (entity, columns, mut targets) = (row.entity(), &mut edits.columns, Targets::default());
        let has_it = row.component_types().any(|it| it == columns.component(column).id);
        let Some(new) = new else {
            edits.removals.extend(has_it.then_some((entity, column)));
            return Ok(());
        };
        let cell = Cell { column, index: columns[column as usize].len() as u32 };
        let new = targets.renumbered(new, &self.new, |it| it);
        if has_it {
            columns[column as usize].capture(row, context);
            let live = pop(columns, cell, |it| Some(targets.number(Target::Entity(it))))?;
            let old = old
                .as_ref()
                .map(|it| targets.renumbered(it, &self.old, |it| self.changes.heir(it)));
            let (old, new) =
                (old.map(|it| sorted(it, columns, cell)).transpose()?, sorted(new, columns, cell)?);
            let mixed = |overlay| {
                old.as_ref().map_or_else(
                    || Value::clone(&new),
                    |old| apply_changes(&live, old, &new, overlay),
                )
            };
            let (value, values) = (mixed(Overlay::Add), &mut columns[column as usize]);
            if value == live {
                return Ok(());
            }
            // Play may have made a tagged enum another variant, which the changed fields do not fit.
            (values.push_value(&value, None))
                .or_else(|_| values.push_value(&mixed(Overlay::Replace), None))
                .or_else(|_| values.push_value(&new, None))?;
        } else if old.is_none() {
            columns[column as usize].push_value(&new, None)?;
        } else {
            // The game has taken it away.
            return Ok(());
        }
        let mut may_fail = false;
        columns[column as usize].visit(cell.index as usize, &mut |it| {
            let target = targets.get(*it);
            may_fail |= matches!(target, Some(Target::Lost(_)));
            *it = if let Some(Target::Entity(entity)) = target { entity } else { Entity::DANGLING };
        });
        edits.values.push(Edit { entity, cell, may_fail });
        Ok(())
    }
}
