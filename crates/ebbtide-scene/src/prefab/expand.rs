//! One file, with the prefabs that it uses already resolved, as a [`Prefab`].

use std::mem;
use std::sync::Arc;

use super::file::MOST_MISTAKES;
use super::links::drop_loose_ends;
use super::overlay::Typing;
use super::resolved::{OwnRow, Prefab, Slot, retargeted};
use crate::contents::{Named, Paths};
use crate::file::{LinkField, Meanings, Policies, Row, Settings, TreeLinks, Word};
use crate::hash::HashSet;
use crate::schema::{Columns, Member, Revision};
use crate::value::{Flaw, NOWHERE};

/// A row or one of its overrides, with the slot that it speaks of.
#[derive(Clone, Copy)]
struct Statement<'a> {
    slot: u32,
    settings: &'a Settings<'a>,
    row: &'a Row<'a>,
    /// For an override.
    path: Option<&'a Word<'a>>,
    is_removal: bool,
}

impl Statement<'_> {
    fn blame(&self, flaw: Flaw) -> Flaw {
        self.row.blame(match self.path {
            Some(path) => {
                let whole = format!("{}/{}", self.row.id().unwrap_or_default(), path.text);
                flaw.at(path.at).in_entity(format_args!("{whole:?}"))
            }
            None => flaw,
        })
    }
}

#[derive(Default)]
struct Expansion {
    paths: Paths,
    slots: Vec<Slot>,
    policies: Policies,
    mistakes: Vec<Flaw>,
}

/// `inners` has the prefab of each row that is an instance.
pub(super) fn expand<C: 'static>(
    revision: Revision,
    rows: &[Row<'_>],
    inners: Vec<Option<Arc<Prefab>>>,
    meanings: &Meanings<'_, C>,
    columns: &mut Columns<C>,
) -> Result<Prefab, Vec<Flaw>> {
    let root = find_root(rows)?;
    let own_rows = lay_out(rows, inners, root);
    let mut expansion = Expansion::default();
    let names = expansion.name(rows, &own_rows, root);
    expansion.inherit_policies(rows, &own_rows);
    expansion.check()?;
    expansion.add_slots(&own_rows, &names, &revision);
    let statements = expansion.statements(rows, &own_rows);
    expansion.each(&statements, Expansion::attach);
    expansion.each(&statements, Expansion::order_children);
    let order = expansion.prune(&statements);
    expansion.each(&statements, Expansion::check_not_removed);
    expansion.each(&statements, Expansion::set_lifetime);
    expansion.each(&statements, Expansion::set_links);
    let is_removed = Vec::from_iter(expansion.slots.iter().map(|it| it.is_removed));
    drop_loose_ends(expansion.slots.iter_mut().map(|it| &mut it.links).collect(), &is_removed);
    // After a mistake in a list, each of its targets would seem to have one too.
    if expansion.mistakes.is_empty() {
        expansion.each(&statements, Expansion::check_sources);
    }
    expansion.set_components(&statements, meanings, columns);
    expansion.check()?;
    Ok(Prefab {
        revision,
        paths: Arc::new(expansion.paths),
        slots: expansion.slots,
        order,
        rows: own_rows,
        policies: expansion.policies,
    })
}

fn find_root(rows: &[Row<'_>]) -> Result<usize, Vec<Flaw>> {
    let mut roots = (0..rows.len()).filter(|&it| rows[it].settings.parent.is_none());
    let root = roots
        .next()
        .ok_or_else(|| vec![Flaw::new("a prefab needs one entity that has no parent")])?;
    let second =
        |it: usize| rows[it].blame(Flaw::new("it has no `parent`, and a prefab has one root"));
    let others = Vec::from_iter(roots.take(MOST_MISTAKES).map(second));
    if others.is_empty() { Ok(root) } else { Err(others) }
}

fn lay_out(rows: &[Row<'_>], inners: Vec<Option<Arc<Prefab>>>, root: usize) -> Vec<OwnRow> {
    let size = |inner: &Option<Arc<Prefab>>| inner.as_ref().map_or(1, |it| it.slots.len() as u32);
    let mut next = size(&inners[root]);
    let own_rows = rows.iter().zip(inners).enumerate().map(|(index, (row, inner))| {
        let end = next + size(&inner);
        let slot = if index == root { 0 } else { mem::replace(&mut next, end) };
        let was = row.was.iter().map(|it| it.text.to_string()).collect();
        OwnRow { id: row.id().map(str::to_owned), was, slot, inner }
    });
    own_rows.collect()
}

impl Expansion {
    fn check(&mut self) -> Result<(), Vec<Flaw>> {
        self.mistakes.sort_by_key(|it| it.0.at.get());
        if self.mistakes.is_empty() { Ok(()) } else { Err(mem::take(&mut self.mistakes)) }
    }

    fn is_full(&self) -> bool {
        self.mistakes.len() >= MOST_MISTAKES
    }

    fn each(
        &mut self,
        all: &[Statement<'_>],
        apply: fn(&mut Self, &Statement<'_>) -> Result<(), Flaw>,
    ) {
        for statement in all {
            if !self.is_full()
                && let Err(flaw) = apply(self, statement)
            {
                self.mistakes.push(statement.blame(flaw));
            }
        }
    }

    /// Fills the paths, and returns what they call each row. One without an id is called by its turn among those.
    fn name(&mut self, rows: &[Row<'_>], own_rows: &[OwnRow], root: usize) -> Vec<String> {
        self.paths.base = own_rows[root].inner.as_ref().map(|it| Arc::clone(&it.paths));
        let mut turns = 0..;
        let names = rows.iter().zip(own_rows).map(|(row, own)| {
            let named =
                Named { slot: own.slot, inner: own.inner.as_ref().map(|it| Arc::clone(&it.paths)) };
            for id in row.id.iter().chain(&row.was) {
                if let Err(flaw) = self.paths.add(id, named.clone()) {
                    self.mistakes
                        .extend((self.mistakes.len() < MOST_MISTAKES).then(|| row.blame(flaw)));
                }
            }
            own.id.clone().unwrap_or_else(|| {
                let turn = (own.slot > 0).then(|| turns.next()).flatten();
                let name = turn.map_or("~".to_owned(), |it: u32| format!("~{it}"));
                self.paths.ids.insert(name.clone(), named);
                name
            })
        });
        names.collect()
    }

    fn inherit_policies(&mut self, rows: &[Row<'_>], own_rows: &[OwnRow]) {
        for (row, own) in rows.iter().zip(own_rows) {
            if let Some(inner) = own.inner.as_ref().filter(|_| !self.is_full())
                && let Err(words) = self.policies.add_all(&inner.policies)
            {
                let name = &inner.revision.name;
                self.mistakes
                    .push(row.blame(Flaw::new(format_args!("its prefab {name:?} {words}"))));
            }
        }
    }

    fn add_slots(&mut self, own_rows: &[OwnRow], names: &[String], revision: &Revision) {
        let mut in_turn = Vec::from_iter(own_rows.iter().zip(names));
        in_turn.sort_by_key(|it| it.0.slot);
        for (row, name) in in_turn {
            let Some(inner) = &row.inner else {
                self.slots.push(Slot::new(Member { path: name.clone(), prefab: None }));
                continue;
            };
            for slot in &inner.slots {
                let path = match slot.member.path.as_str() {
                    "" => name.clone(),
                    // So an entity has the same path in a variant as in its base.
                    path if row.slot == 0
                        && path
                            .split('/')
                            .next()
                            .is_some_and(|it| !self.paths.ids.contains_key(it)) =>
                    {
                        path.to_owned()
                    }
                    path => format!("{name}/{path}"),
                };
                let shift = |it: u32| it + row.slot;
                self.slots.push(Slot {
                    member: Arc::new(Member { path, prefab: slot.member.prefab.clone() }),
                    parent: slot.parent.map(shift),
                    children: slot.children.iter().copied().map(shift).collect(),
                    callbacks: slot.callbacks.clone(),
                    links: slot.links.shifted(row.slot),
                    components: slot
                        .components
                        .iter()
                        .map(|it| (it.0, retargeted(&it.1, shift)))
                        .collect(),
                    ..*slot
                });
            }
        }
        self.slots[0].member =
            Arc::new(Member { path: String::new(), prefab: Some(revision.clone()) });
    }

    /// The rows, and then the overrides.
    fn statements<'a>(&mut self, rows: &'a [Row<'a>], own_rows: &[OwnRow]) -> Vec<Statement<'a>> {
        let of_row = |(row, own): (&'a Row<'a>, &OwnRow)| Statement {
            slot: own.slot,
            settings: &row.settings,
            row,
            path: None,
            is_removal: false,
        };
        let (mut all, mut seen) =
            (Vec::from_iter(rows.iter().zip(own_rows).map(of_row)), HashSet::default());
        for (row, own) in rows.iter().zip(own_rows) {
            for it in &row.overrides {
                if self.is_full() {
                    break;
                }
                let (settings, path, is_removal) = (&it.settings, Some(&it.path), it.is_removed);
                let statement = Statement { slot: own.slot, settings, row, path, is_removal };
                match overridden(own, &it.path).map(|slot| (slot, seen.insert(slot))) {
                    Ok((slot, true)) => all.push(Statement { slot, ..statement }),
                    Ok(_) => {
                        self.mistakes.push(statement.blame(Flaw::new("it is overridden twice")))
                    }
                    Err(flaw) => self.mistakes.push(statement.blame(flaw)),
                }
            }
        }
        all
    }

    fn find(&self, path: &Word<'_>) -> Result<u32, Flaw> {
        self.paths.resolve(&path.text).map_err(|it| path.flaw(it))
    }

    fn attach(
        &mut self,
        &Statement { slot, settings, is_removal, .. }: &Statement<'_>,
    ) -> Result<(), Flaw> {
        if slot == 0
            && (settings.parent.is_some() || is_removal || settings.dependency == Some(true))
        {
            return Err(Flaw::new(
                "the root of a file can have no parent, be no dependency, and not be removed",
            ));
        }
        let own = &mut self.slots[slot as usize];
        own.is_dependency = settings.dependency.unwrap_or(own.is_dependency);
        let Some(path) = &settings.parent else { return Ok(()) };
        let parent = self.find(path).and_then(|it| match self.slots[it as usize].is_removed {
            true => Err(path.flaw("its parent is removed")),
            false => Ok(it),
        });
        // Without a parent it hangs on the root, so that its other mistakes are still found and no more.
        let above = *parent.as_ref().unwrap_or(&0);
        if self.slots[slot as usize].parent.replace(above) != Some(above) {
            self.slots[above as usize].children.push(slot);
        }
        parent.map(drop)
    }

    fn order_children(
        &mut self,
        &Statement { slot, settings, .. }: &Statement<'_>,
    ) -> Result<(), Flaw> {
        let (mut first, mut seen) = (Vec::new(), HashSet::default());
        for path in &settings.children {
            let child = self.find(path)?;
            if self.slots[child as usize].parent != Some(slot) || !seen.insert(child) {
                return Err(
                    path.flaw(format_args!("{:?} is not its child, or is listed twice", path.text))
                );
            }
            first.push(child);
        }
        if !first.is_empty() {
            let children = &mut self.slots[slot as usize].children;
            first.extend(children.iter().filter(|it| !seen.contains(it)));
            *children = first;
        }
        Ok(())
    }

    /// Removes what the file says to, with all below it. Returns the rest, parents first.
    fn prune(&mut self, statements: &[Statement<'_>]) -> Vec<u32> {
        let removals: HashSet<_> =
            statements.iter().filter(|it| it.is_removal && it.slot > 0).map(|it| it.slot).collect();
        let (mut order, mut is_reached, mut stack) =
            (Vec::new(), vec![false; self.slots.len()], vec![(0, false)]);
        is_reached[0] = true;
        while let Some((number, is_removed)) = stack.pop() {
            // `children` may have listed one that an inner file has removed.
            let is_removed = is_removed || self.slots[number as usize].is_removed;
            let mut children = mem::take(&mut self.slots[number as usize].children);
            // One that has been moved is still in the list of its former parent.
            children.retain(|&it| {
                self.slots[it as usize].parent == Some(number)
                    && !mem::replace(&mut is_reached[it as usize], true)
            });
            stack
                .extend(children.iter().rev().map(|it| (*it, is_removed || removals.contains(it))));
            children.retain(|it| !is_removed && !removals.contains(it));
            let slot = &mut self.slots[number as usize];
            (slot.children, slot.is_removed) = (children, is_removed);
            order.extend((!is_removed).then_some(number));
        }
        for it in statements.iter().filter(|it| it.settings.parent.is_some() && !it.is_removal) {
            let cause =
                match (is_reached[it.slot as usize], self.slots[it.slot as usize].is_removed) {
                    _ if self.is_full() => break,
                    (false, _) => "its parents form a cycle",
                    (true, true) => "its parent is removed",
                    (true, false) => continue,
                };
            self.mistakes.push(it.blame(Flaw::new(cause)));
        }
        // What is left is in a cycle of entities that are all removed.
        self.slots.iter_mut().zip(is_reached).for_each(|(slot, is_reached)| {
            slot.is_removed |= !is_reached && self.mistakes.is_empty()
        });
        order
    }

    fn check_not_removed(
        &mut self,
        &Statement { slot, settings, is_removal, .. }: &Statement<'_>,
    ) -> Result<(), Flaw> {
        let is_removed = |slot: u32| self.slots[slot as usize].is_removed;
        if is_removed(slot) {
            // `prune` has reported one that is given a parent.
            let is_lost = !is_removal && settings.parent.is_none();
            return if is_lost { Err(Flaw::new("an entity above it is removed")) } else { Ok(()) };
        }
        match settings.children.iter().find(|it| self.paths.find(&it.text).is_some_and(is_removed))
        {
            Some(path) => Err(path.flaw(format_args!("the entity {:?} is removed", path.text))),
            None => Ok(()),
        }
    }

    fn set_lifetime(
        &mut self,
        &Statement { slot, settings, .. }: &Statement<'_>,
    ) -> Result<(), Flaw> {
        let slot = &mut self.slots[slot as usize];
        slot.timer = settings.timer.unwrap_or(slot.timer);
        slot.has_pause = settings.paused.unwrap_or(slot.has_pause);
        for (names, said) in
            slot.callbacks.iter_mut().zip([&settings.destructors, &settings.finalizers])
        {
            if let Some(said) = said {
                *names = said.iter().map(|it| it.text.to_string()).collect();
            }
        }
        let mut seen = HashSet::default();
        match slot.callback_names().find(|&it| !seen.insert(it)) {
            Some(name) => Err(Flaw::new(format_args!("it has the callback {name:?} twice"))),
            None => Ok(()),
        }
    }

    fn set_links(&mut self, &Statement { slot, settings, .. }: &Statement<'_>) -> Result<(), Flaw> {
        for (at, list) in &settings.links {
            if list.field != LinkField::Sources {
                let outcome = self.policies.add(&list.name, list.field);
                outcome.map_err(|words| Flaw::new(format_args!("it {words}")).at(*at))?;
            }
            let mut seen = HashSet::default();
            let ends = list.ends.iter().map(|path| match self.find(path)? {
                end if self.slots[end as usize].is_removed => {
                    Err(path.flaw(format_args!("the entity {:?} is removed", path.text)))
                }
                end if !seen.insert(end) => {
                    Err(path.flaw(format_args!("the entity {:?} is listed twice", path.text)))
                }
                end => Ok(end),
            });
            let list = list.with_ends(ends.collect::<Result<Vec<_>, _>>()?);
            self.slots[slot as usize].links.set(list);
        }
        Ok(())
    }

    /// Refuses one that has been dropped as a loose end.
    fn check_sources(
        &mut self,
        &Statement { slot, settings, .. }: &Statement<'_>,
    ) -> Result<(), Flaw> {
        for (_, list) in settings.links.iter().filter(|it| it.1.field == LinkField::Sources) {
            let mut kept = self.slots[slot as usize].links.first_sources_of(&list.name).iter();
            let is_dropped = |path: &&Word<'_>| self.paths.find(&path.text) != kept.next().copied();
            if let Some(path) = list.ends.iter().find(is_dropped) {
                return Err(
                    path.flaw(format_args!("{:?} has no link {:?} to it", path.text, list.name))
                );
            }
        }
        Ok(())
    }

    fn set_components<C: 'static>(
        &mut self,
        statements: &[Statement<'_>],
        meanings: &Meanings<'_, C>,
        columns: &mut Columns<C>,
    ) {
        let is_removed = Vec::from_iter(self.slots.iter().map(|it| it.is_removed));
        if is_removed.contains(&true) {
            for (_, value) in self.slots.iter_mut().flat_map(|it| &mut it.components) {
                *value = retargeted(value, |it| if is_removed[it as usize] { NOWHERE } else { it });
            }
        }
        let resolve = &|path: &str| match self.paths.resolve_reference(path)? {
            slot if is_removed.get(slot as usize) == Some(&true) => {
                Err(format!("the entity {path:?} is removed"))
            }
            slot => Ok(slot),
        };
        let links = &TreeLinks { resolve, slot_count: self.slots.len() as u32, is_strict: true };
        let (mut typing, mut found) = (Typing { columns, links }, Vec::new());
        for statement in statements {
            if self.mistakes.len() < MOST_MISTAKES {
                typing.apply(
                    statement.settings,
                    &mut self.slots[statement.slot as usize],
                    meanings,
                    &mut found,
                );
                self.mistakes.extend(
                    found
                        .drain(..)
                        .take(MOST_MISTAKES)
                        .map(|it| statement.blame(self.paths.with_suggestion(it))),
                );
            }
        }
    }
}

/// The slot that an override of `row` speaks of.
fn overridden(row: &OwnRow, path: &Word<'_>) -> Result<u32, Flaw> {
    let inner = row
        .inner
        .as_ref()
        .ok_or_else(|| Flaw::new("only an entity with a `prefab` can have `overrides`"))?;
    let name = &inner.revision.name;
    let slot = inner
        .paths
        .resolve(&path.text)
        .map_err(|it| Flaw::new(format_args!("in {name:?}, {it}")))?;
    match inner.slot(slot).is_removed {
        true => Err(Flaw::new(format_args!("{name:?} has removed it"))),
        false => Ok(row.slot + slot),
    }
}
