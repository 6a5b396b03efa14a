//! One component between a column and a value, with its references.

use std::cell::Cell as Counter;

use ebbtide::hecs::Entity;

use super::meanings::Heir;
use crate::contents::handle_of_id;
use crate::hash::HashSet;
use crate::schema::{AnyListing, Cell, Columns};
use crate::value::{Flaw, Links, NOWHERE, Value, placeholder, placeholder_target};

/// How the references of a tree are read. Each becomes the handle of its target's slot.
pub(crate) struct TreeLinks<'a> {
    /// Gives the slot for what follows a `#`.
    pub(crate) resolve: &'a dyn Fn(&str) -> Result<u32, String>,
    pub(crate) slot_count: u32,
    /// Whether a number that names no entity is a mistake. In version 1 it dangles.
    pub(crate) is_strict: bool,
}

impl TreeLinks<'_> {
    /// Gives the references in `cell` their handles, and counts those that were paths.
    fn settle<C: 'static>(&self, columns: &mut Columns<C>, cell: Cell) -> Result<usize, Flaw> {
        let (mut paths, mut stray) = (0, None);
        columns[cell.column as usize].visit(cell.index as usize, &mut |entity| {
            let bits = entity.to_bits().get();
            let slot = placeholder_target(bits).inspect(|_| paths += 1).or_else(|| {
                let is_id = *entity == handle_of_id(entity.id());
                let slot = is_id.then(|| (self.resolve)(&entity.id().to_string()).ok()).flatten();
                if slot.is_none() && self.is_strict && *entity != Entity::DANGLING {
                    stray = Some(bits);
                }
                slot
            });
            *entity =
                slot.filter(|&it| it < self.slot_count).map_or(Entity::DANGLING, handle_of_id);
        });
        match stray {
            Some(bits) => Err(Flaw::new(format_args!(
                "{bits} names no entity; a reference is written \"#id\""
            ))),
            None => Ok(paths),
        }
    }
}

/// Adds `value` to `column`.
pub(crate) fn read_value<C: 'static>(
    columns: &mut Columns<C>,
    column: u32,
    value: &Value<'_>,
    links: Option<&TreeLinks<'_>>,
) -> Result<Cell, Flaw> {
    read_with(columns, links, |columns, links| {
        let cell = Cell { column, index: columns[column as usize].len() as u32 };
        columns[column as usize].push_value(value, links).map(|()| cell)
    })
}

/// Adds what `heir` makes of `value`.
pub(crate) fn read_migrated<C: 'static>(
    columns: &mut Columns<C>,
    heir: &Heir<'_>,
    value: &Value<'_>,
    links: Option<&TreeLinks<'_>>,
) -> Result<Cell, Flaw> {
    read_with(columns, links, |columns, links| {
        Ok(heir.push(columns, &*(heir.old.from_value)(value, links)?))
    })
}

fn read_with<C: 'static>(
    columns: &mut Columns<C>,
    links: Option<&TreeLinks<'_>>,
    push: impl FnOnce(&mut Columns<C>, Links<'_>) -> Result<Cell, Flaw>,
) -> Result<Cell, Flaw> {
    let Some(links) = links else { return push(columns, None) };
    let paths = Counter::new(0);
    let resolve = |path: &str| (links.resolve)(path).inspect(|_| paths.update(|it| it + 1));
    let cell = push(columns, Some(&resolve))?;
    let may_be_unsettled = links.settle(columns, cell)? != paths.get() && paths.get() > 0;
    let values = &columns[cell.column as usize];
    let is_unsettled = &mut |it: &Value<'_>| it.as_u64().and_then(placeholder_target).is_some();
    if may_be_unsettled
        && !values.listing().names().is_empty()
        && values.to_value(cell.index as usize, &mut |_| ())?.has_leaf(is_unsettled)
    {
        return Err(Flaw::new(format_args!(
            "it has a path where the entry of `{}` shows no `Entity`; list each with `Entry::with_entities`",
            values.listing().component().name
        )));
    }
    Ok(cell)
}

/// The value in `cell` of a tree, with a reference for each `Entity` that its entry visits.
pub(crate) fn value_of<C: 'static>(
    columns: &Columns<C>,
    cell: Cell,
    mut target_of: impl FnMut(Entity) -> Option<u32>,
) -> Result<Value<'static>, Flaw> {
    let mut targets = HashSet::default();
    let mut value = columns[cell.column as usize].to_value(cell.index as usize, &mut |entity| {
        let target = target_of(*entity).unwrap_or(NOWHERE);
        targets.insert(target);
        *entity = Entity::from_bits(placeholder(target)).expect("its generation is not zero");
    })?;
    if !targets.is_empty() {
        value.mark_references(|it| targets.contains(&it));
    }
    Ok(value)
}

/// Refuses an `Entity` in a value from [`value_of`]: it would name a stranger in a copy.
///
/// serde shows a handle as a bare number, so each large number is tried with one that hecs refuses as a handle.
pub(crate) fn check_no_handle<C: 'static>(
    listing: &dyn AnyListing<C>,
    value: &Value<'_>,
) -> Result<(), Flaw> {
    /// Where another type refuses small numbers too, this many are tried one by one.
    const MOST_TRIED: u64 = 64;
    let is_large = |it: &Value<'_>| it.as_u64().is_some_and(|it| it >> 32 > 0);
    if !value.has_leaf(&mut |it| is_large(it)) {
        return Ok(());
    }
    let read_with = |base: u64, only: Option<u64>| {
        let (mut probe, mut count) = (value.clone(), 0);
        probe.for_each_leaf(&mut |leaf| {
            if is_large(leaf) {
                count += 1;
                if only.is_none_or(|it| it == count) {
                    *leaf = Value::number(base + count);
                }
            }
        });
        listing.reread(&probe, Links::None).err().map(|it| it.to_string())
    };
    let is_handle = |only| {
        read_with(0, only).is_some_and(|refusal| {
            // An untagged enum does not say why no variant matches.
            refusal.contains("`Entity`")
                || refusal.contains("untagged") && read_with(1 << 32, only).is_none()
        })
    };
    match read_with(0, None).is_some()
        && (is_handle(None) || (1..=MOST_TRIED).any(|it| is_handle(Some(it))))
    {
        true => Err(Flaw::new(format_args!(
            "`{}` holds an `Entity` that its entry does not visit, which would name a stranger in a copy; list it \
             with `Entry::with_entities`",
            listing.component().name
        ))),
        false => Ok(()),
    }
}
