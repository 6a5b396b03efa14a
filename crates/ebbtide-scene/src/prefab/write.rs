//! A living tree as a prefab file, with each instance as its prefab and what differs.

use std::collections::BTreeMap;

use ebbtide::Engine;
use ebbtide::hecs::{Entity, World};

use super::library::Library;
use super::overlay::Typing;
use super::resolved::{Slot, retargeted};
use super::rows::{Row, Rows};
use crate::contents::Trees;
use crate::encoding::{Encoder, Format, Source};
use crate::error::Error;
use crate::file::{LinkField, LinkList, LinkLists, Policies, link_fields};
use crate::file::{TreeLinks, cannot_hold, check_no_handle, duration_of, id_value, name_entity};
use crate::file::{names_value, spell_paths, struct_of, value_of};
use crate::make::Captured;
use crate::schema::{Cell, Columns, Origin, Unknown};
use crate::value::{Flaw, Group, Kind, NOWHERE, Value, difference, first_mismatch};

impl<C: 'static> Library<C> {
    /// The tree of `root` as a prefab file, for an editor to save. Each instance in it is written as its prefab and
    /// what differs. If `root` was spawned from a prefab, this is that prefab's file, with the same ids and order. If it
    /// is nested in another instance, this is a variant of its prefab.
    ///
    /// Comments are not kept. Each component has one line, so one change to the game changes one place in the text.
    ///
    /// # Errors
    ///
    /// As [`Schema::capture_tree`](crate::Schema::capture_tree) and [`Scene::to_bytes`](crate::Scene::to_bytes).
    pub fn write(
        &self,
        engine: &Engine<C>,
        world: &World,
        context: &C,
        root: Entity,
        format: Format,
    ) -> Result<Vec<u8>, Error> {
        let scene = self.schema().capture_tree(engine, world, context, root)?;
        let Captured::Trees(blueprint) = &scene.0 else { unreachable!("it is a tree") };
        let (trees, scratch) = (&blueprint.trees, self.schema().new_columns()?);
        let is_nested = world.get::<&Origin>(root).is_ok_and(|it| !it.member.path.is_empty());
        let rows = &Rows::new(self, trees, is_nested)?;
        let mut children = vec![Vec::new(); trees.nodes.len()];
        for (position, node) in (0..).zip(&trees.nodes) {
            node.placement.parent().into_iter().for_each(|it| children[it as usize].push(position));
        }
        let write = || {
            let (links, policies) =
                (LinkLists::new(&trees.links).map_err(Flaw::new)?, inherited_policies(rows)?);
            Writer { trees, rows, children, links, policies, format, scratch }.file()
        };
        let bytes = write().map_err(|it| Source::none().error(it))?;

        if let Some(own) = &rows.own {
            self.memory().written.insert((root, own.revision.hash), rows.written(trees));
        }
        Ok(bytes)
    }
}

type Fields = Vec<(&'static str, Option<Value<'static>>)>;

struct Writer<'a, C> {
    trees: &'a Trees<C>,
    rows: &'a Rows,
    /// Of each position.
    children: Vec<Vec<u32>>,
    links: LinkLists,
    /// Those of the prefabs that it uses. The game's may be newer, and a file can have only one for a name.
    policies: Policies,
    format: Format,
    scratch: Columns<C>,
}

fn list_of(items: Vec<Value<'static>>, group: Group) -> Option<Value<'static>> {
    (!items.is_empty()).then(|| Value::group(group, items))
}

fn inherited_policies(rows: &Rows) -> Result<Policies, Flaw> {
    let mut policies = Policies::default();
    for inner in rows.all.iter().filter_map(|it| it.inner.as_ref()) {
        let outcome = policies.add_all(&inner.policies);
        outcome
            .map_err(|it| Flaw::new(format_args!("the prefab {:?} {it}", inner.revision.name)))?;
    }
    Ok(policies)
}

impl<C: 'static> Writer<'_, C> {
    fn file(mut self) -> Result<Vec<u8>, Flaw> {
        let mut encoder = Encoder::new(self.format)?;
        // Only after all of them is it known which need an id.
        let bodies = self.rows.all.iter().map(|it| self.body(it)).collect::<Result<Vec<_>, _>>()?;
        for (row, body) in self.rows.all.iter().zip(bodies) {
            let was = list_of(row.was.iter().map(|it| id_value(it)).collect(), Group::List);
            let head = [("id", row.needs_id.get().then(|| id_value(&row.id))), ("was", was)];
            encoder.add(&struct_of(head.into_iter().chain(body)))?;
        }
        encoder.finish(None)
    }

    fn body(&mut self, row: &Row) -> Result<Fields, Flaw> {
        let mut fields = self.settings(row, 0, row.position())?;
        let Some(inner) = &row.inner else { return Ok(fields) };
        fields.insert(1, ("prefab", Some(Value::text(inner.revision.name.clone()))));
        let mut overrides = Vec::new();
        for &slot in &inner.order[1..] {
            let base = inner.slot(slot);
            let has_parent = base.parent.is_some_and(|it| row.members[it as usize].is_some());
            let said = struct_of(match row.members[slot as usize] {
                Some(position) => self.settings(row, slot, position)?,
                None => vec![("removed", has_parent.then(|| Kind::Bool(true).into()))],
            });
            if !said.children().is_empty() {
                overrides.extend([Value::text(base.member.path.clone()), said]);
            }
        }
        fields.push(("overrides", list_of(overrides, Group::Map)));
        Ok(fields)
    }

    /// Whether the entity at `position` has the parent that its prefab gives it.
    fn is_in_place(&self, position: u32) -> bool {
        let (row, slot) = self.rows.place(position);
        let row = &self.rows.all[row];
        let parent = row.base(slot).and_then(|it| row.members[it.parent? as usize]);
        self.trees.nodes[position as usize].placement.parent() == parent
    }

    /// What differs in the entity at `position` from `slot` of the prefab of `row`, or from an empty one.
    fn settings(&mut self, row: &Row, slot: u32, position: u32) -> Result<Fields, Flaw> {
        let (trees, base) = (self.trees, row.base(slot));
        let node = &trees.nodes[position as usize];
        let parent = node.placement.parent().filter(|_| !self.is_in_place(position));
        let is_dependency = node.placement.is_dependency();
        let has_own_timer = node.timer != base.and_then(|it| duration_of(it.timer?).ok());
        let timer = node.timer.map_or(Kind::None, |it| Kind::F64(it.as_secs_f64().to_bits()));
        let [destructors, finalizers] = [false, true].map(|is_finalizer| {
            let callbacks = trees
                .contents
                .callbacks_of(node)
                .iter()
                .filter(|it| it.is_finalizer == is_finalizer);
            let names = Vec::from_iter(callbacks.map(|it| &trees.contents.names[it.name as usize]));
            let inherited = base.map_or(&[][..], |it| &it.callbacks[usize::from(is_finalizer)]);
            (!names.iter().copied().eq(inherited)).then(|| names_value(&names))
        });
        let (components, without) = self.components(row, base, position).map_err(|flaw| {
            flaw.in_entity(format_args!(
                "{} ({:?})",
                name_entity(Some(&self.rows.path_of(position)), 0),
                node.handle
            ))
        })?;
        let has_own_pause = node.has_pause != base.is_some_and(|it| it.has_pause);
        let mut fields = vec![
            ("parent", parent.map(|it| id_value(&self.rows.path_of(it)))),
            (
                "dependency",
                (is_dependency != base.is_some_and(|it| it.is_dependency))
                    .then(|| Kind::Bool(is_dependency).into()),
            ),
            ("timer", has_own_timer.then(|| timer.into())),
            ("destructors", destructors),
            ("finalizers", finalizers),
            ("paused", has_own_pause.then(|| Kind::Bool(node.has_pause).into())),
        ];
        fields.extend(link_fields(&self.links(row, base, position), |it| {
            Some(self.rows.path_of(it))
        }));
        fields.extend([
            ("children", self.order_of_children(position)),
            ("without", list_of(without, Group::List)),
            ("components", list_of(components, Group::Map)),
        ]);
        Ok(fields)
    }

    /// The lists of targets that differ from those of `base`. The order of sources is left out, or one new link would
    /// change two places.
    fn links(&self, row: &Row, base: Option<&Slot>, position: u32) -> Vec<LinkList<u32>> {
        let mut lists = BTreeMap::new();
        for name in base.into_iter().flat_map(|it| it.links.targets.keys()) {
            lists.insert(name, (self.policies.0[name], &[][..]));
        }
        for list in self.links.at(position).iter().filter(|it| it.field != LinkField::Sources) {
            let field = self.policies.0.get(&list.name).unwrap_or(&list.field);
            lists.insert(&list.name, (*field, &list.ends));
        }
        lists.retain(|name, (_, live)| {
            let inherited = base.into_iter().flat_map(|it| it.links.targets_of(name));
            !inherited.filter_map(|&it| row.members[it as usize].as_ref()).eq(*live)
        });
        let list = |(name, (field, ends)): (&String, (_, &[u32]))| LinkList {
            field,
            name: name.clone(),
            ends: ends.into(),
        };
        lists.into_iter().map(list).collect()
    }

    /// `None` if they would get their order anyway.
    fn order_of_children(&self, parent: u32) -> Option<Value<'static>> {
        let (row, slot) = self.rows.place(parent);
        let (row, children) = (&self.rows.all[row], &self.children[parent as usize]);
        let inherited = row.base(slot).into_iter().flat_map(|it| &it.children);
        let inherited =
            inherited.filter_map(|&it| row.members[it as usize]).filter(|&it| self.is_in_place(it));
        // Then come rows, and then what overrides have moved here.
        let mut added =
            Vec::from_iter(children.iter().copied().filter(|&it| !self.is_in_place(it)));
        added.sort_by_cached_key(|&child| {
            let (row, slot) = self.rows.place(child);
            let order = self.rows.all[row].inner.iter().flat_map(|it| &it.order);
            (slot > 0, row, order.take_while(|&&it| it != slot).count())
        });
        let mut natural = Vec::from_iter(inherited.chain(added));
        natural.sort_by_key(|&it| self.trees.nodes[it as usize].placement.is_dependency());
        let paths = children.iter().map(|&it| id_value(&self.rows.path_of(it)));
        (natural != *children).then(|| Value::group(Group::List, paths.collect()))
    }

    /// Names and values in turn, and the names for `without`.
    fn components(
        &mut self,
        row: &Row,
        base: Option<&Slot>,
        position: u32,
    ) -> Result<(Vec<Value<'static>>, Vec<Value<'static>>), Flaw> {
        let contents = &self.trees.contents;
        let cells = contents.cells_of(&self.trees.nodes[position as usize]);
        let (mut components, mut without) = (Vec::new(), Vec::new());
        for &cell in cells.iter().filter(|it| it.column != Origin::COLUMN) {
            let listing = contents.columns[cell.column as usize].listing();
            let name = listing.names().first().ok_or_else(|| {
                let cause = "has no saved name; give it one with `Entry::saved_as`";
                Flaw::new(format_args!("its `{}` {cause}", listing.component().name))
            })?;
            let inherited = base.and_then(|it| it.component(cell.column));
            let inherited = inherited
                .map(|it| retargeted(it, |slot| row.members[slot as usize].unwrap_or(NOWHERE)));
            let said =
                self.component(cell, inherited.as_deref()).map_err(|it| it.in_component(name))?;
            let Some((value, is_whole)) = said else { continue };
            without.extend(
                inherited.iter().filter(|_| is_whole).flat_map(|it| self.names_in(cell.column, it)),
            );
            match value.entries().filter(|_| cell.column == Unknown::COLUMN) {
                Some(kept) => components.extend_from_slice(kept),
                None => components.push([Value::text(name.clone()), value]),
            }
        }
        let lost = base
            .into_iter()
            .flat_map(|it| &it.components)
            .filter(|it| cells.iter().all(|cell| cell.column != it.0));
        without.extend(lost.flat_map(|(column, value)| self.names_in(*column, value)));
        components.sort_unstable();
        without.sort_unstable();
        Ok((components.into_flattened(), without))
    }

    fn names_in(&self, column: u32, value: &Value<'static>) -> Vec<Value<'static>> {
        match column {
            Unknown::COLUMN => value.children().iter().step_by(2).cloned().collect(),
            _ => vec![Value::text(self.scratch[column as usize].listing().names()[0].clone())],
        }
    }

    /// What the file has to say of `cell`, if anything, and whether that is the whole value.
    fn component(
        &mut self,
        cell: Cell,
        inherited: Option<&Value<'static>>,
    ) -> Result<Option<(Value<'static>, bool)>, Flaw> {
        let columns = &self.trees.contents.columns;
        let live = value_of(columns, cell, |it| self.trees.index.position_of(it))?;
        if cell.column != Unknown::COLUMN {
            check_no_handle(columns[cell.column as usize].listing(), &live)?;
        }
        if let Some(inherited) = inherited {
            // With other targets, a set of references may have another order.
            if *inherited == live
                || inherited.has_references()
                    && self.read_over(cell.column, None, inherited)? == live
            {
                return Ok(None);
            } else if let Ok(patch) =
                self.spelled(cell.column, Some(inherited), difference(inherited, &live), &live)
            {
                return Ok(Some((patch, false)));
            }
        }
        let whole = self.spelled(cell.column, None, live.clone(), &live);
        whole.map(|it| Some((it, true))).map_err(|it| cannot_hold(self.format, it))
    }

    /// `said` with its paths, if reading that from the file, on top of `base`, gives `live`.
    fn spelled(
        &mut self,
        column: u32,
        base: Option<&Value<'_>>,
        mut said: Value<'static>,
        live: &Value<'_>,
    ) -> Result<Value<'static>, Flaw> {
        let rows = self.rows;
        spell_paths(
            &mut said,
            |it| Some(rows.path_of(it)),
            |it| it.is_empty() || rows.position_at(it).is_some(),
        );
        let mut encoder = Encoder::new(self.format)?;
        encoder.check(&said)?;
        let read = self.read_over(column, base, &encoder.add(&said)?)?;
        first_mismatch(live, &read).map_or(Ok(said), Err)
    }

    fn read_over(
        &mut self,
        column: u32,
        base: Option<&Value<'_>>,
        patch: &Value<'_>,
    ) -> Result<Value<'static>, Flaw> {
        let resolve = &|path: &str| match path {
            "" => Ok(NOWHERE),
            _ => self.rows.position_at(path).ok_or_else(String::new),
        };
        let links =
            &TreeLinks { resolve, slot_count: self.trees.nodes.len() as u32, is_strict: true };
        Typing { columns: &mut self.scratch, links }.read_over(column, base, patch)
    }
}
