//! Which row of a file each entity of a captured tree is written in.

use std::cell::Cell;
use std::sync::Arc;

use super::library::Library;
use super::resolved::{Prefab, Slot};
use super::written::Written;
use crate::contents::{Named, Paths, Trees};
use crate::error::Error;
use crate::hash::HashMap;
use crate::schema::Origin;

pub(super) struct Row {
    pub(super) id: String,
    /// One that its file gave no id gets one only if something refers to it.
    pub(super) needs_id: Cell<bool>,
    pub(super) was: Vec<String>,
    pub(super) inner: Option<Arc<Prefab>>,
    /// The position of the entity in each slot of that. The first is the row's own, and is always there.
    pub(super) members: Vec<Option<u32>>,
    /// Whether the file had it, with that id.
    had_id: bool,
}

pub(super) struct Rows {
    pub(super) all: Vec<Row>,
    /// The prefab that the root is an instance of.
    pub(super) own: Option<Arc<Prefab>>,
    /// For each position, its row and its slot there.
    places: Vec<Option<(usize, u32)>>,
    /// Those of the file that is written, and the position at each of its slots.
    paths: Paths,
    positions: Vec<Option<u32>>,
}

impl Rows {
    /// A root that `is_nested` in another instance has that one's overrides, which must not get into its own prefab.
    pub(super) fn new<C: 'static>(
        library: &Library<C>,
        trees: &Trees<C>,
        is_nested: bool,
    ) -> Result<Self, Error> {
        let origin_at = |position: u32| {
            let cells = trees.contents.cells_of(&trees.nodes[position as usize]);
            let cell = cells.iter().find(|it| it.column == Origin::COLUMN)?;
            let origin = &Origin::column(&trees.contents.columns)[cell.index as usize];
            trees.index.position_of(origin.root).map(|_| origin)
        };
        let positions = 0..trees.nodes.len() as u32;
        let mut instances = HashMap::<_, Vec<_>>::default();
        for (position, origin) in positions.clone().filter_map(|it| Some((it, origin_at(it)?))) {
            instances.entry(origin.root).or_default().push((position, origin.member.path.as_str()));
        }
        let (all, paths) = Default::default();
        let mut rows = Self {
            all,
            own: None,
            places: vec![None; trees.nodes.len()],
            paths,
            positions: Vec::new(),
        };

        for position in positions {
            if rows.places[position as usize].is_some() {
                continue;
            }
            let origin = origin_at(position);
            let revision = origin.and_then(|it| it.member.prefab.as_ref());
            let prefab = revision.map(|it| library.made_from(it)).transpose()?.flatten();
            let members = match origin.zip(prefab.as_ref()) {
                Some((origin, prefab)) => {
                    rows.members(position, &origin.member.path, prefab, &instances[&origin.root])
                }
                None => vec![Some(position)],
            };
            match prefab {
                Some(prefab) if position == 0 && !is_nested => rows.add_own(prefab, &members),
                inner => rows.add(None, Vec::new(), inner, members, true),
            }
        }
        rows.name(trees);
        Ok(rows)
    }

    /// Those of the instance of `prefab` whose root is at `position`, and at `prefix` in the outermost instance.
    fn members(
        &self,
        position: u32,
        prefix: &str,
        prefab: &Prefab,
        outermost: &[(u32, &str)],
    ) -> Vec<Option<u32>> {
        let mut members = vec![None; prefab.slots.len()];
        for &(position, path) in outermost.iter().filter(|it| self.places[it.0 as usize].is_none())
        {
            let path = if prefix.is_empty() {
                Some(path)
            } else {
                path.strip_prefix(prefix).and_then(|it| it.strip_prefix('/'))
            };
            if let Some(slot) = path.and_then(|it| prefab.find(it)) {
                members[slot as usize] = Some(position);
            }
        }
        members[0] = Some(position);
        members
    }

    fn add_own(&mut self, prefab: Arc<Prefab>, members: &[Option<u32>]) {
        for row in prefab.rows.iter().filter(|it| members[it.slot as usize].is_some()) {
            let members = members[row.slot as usize..]
                [..row.inner.as_ref().map_or(1, |it| it.slots.len())]
                .to_vec();
            self.add(row.id.clone(), row.was.clone(), row.inner.clone(), members, false);
        }
        self.own = Some(prefab);
    }

    fn add(
        &mut self,
        id: Option<String>,
        was: Vec<String>,
        inner: Option<Arc<Prefab>>,
        members: Vec<Option<u32>>,
        is_new: bool,
    ) {
        for (slot, position) in (0..).zip(&members).filter_map(|(slot, it)| Some((slot, (*it)?))) {
            self.places[position as usize] = Some((self.all.len(), slot));
        }
        let needs_id = Cell::new(is_new || id.is_some());
        let had_id = id.is_some();
        self.all.push(Row { id: id.unwrap_or_default(), needs_id, was, inner, members, had_id });
    }

    /// A new id comes from the entity's handle, so that it does not depend on the entities before it. It is none that
    /// the file had, or other instances would take one entity for another.
    fn name<C>(&mut self, trees: &Trees<C>) {
        let mut in_turn = Vec::from_iter(&mut self.all);
        in_turn.sort_by_key(|it| it.members[0] != Some(0));
        self.paths.base = in_turn[0].inner.as_ref().map(|it| Arc::clone(&it.paths));
        let mut unnamed = Vec::new();
        for row in in_turn {
            let inner = row.inner.as_ref().map(|it| Arc::clone(&it.paths));
            let named = Named { slot: self.positions.len() as u32, inner };
            self.positions.extend(&row.members);
            let ids = row.was.iter().chain([&row.id]).filter(|it| !it.is_empty());
            self.paths.ids.extend(ids.map(|it| (it.clone(), named.clone())));
            if row.id.is_empty() {
                unnamed.push((row, named));
            }
        }
        for (row, named) in unnamed {
            row.id = format!("e{}", trees.nodes[row.position() as usize].handle.id());
            while self
                .own
                .iter()
                .map(|it| &*it.paths)
                .chain([&self.paths])
                .any(|it| it.find(&row.id).is_some())
            {
                row.id.push('_');
            }
            self.paths.ids.insert(row.id.clone(), named);
        }
    }

    /// Call once the file is written, which settles the rows that have ids.
    pub(super) fn written<C>(&self, trees: &Trees<C>) -> Written {
        let ids =
            Vec::from_iter(self.all.iter().map(|it| it.needs_id.get().then(|| it.id.clone())));
        let (mut entities, mut turns) = (Vec::new(), 0_u32..);
        for (row, id) in self.all.iter().zip(&ids).filter(|it| !it.0.had_id && it.0.position() > 0)
        {
            let name =
                id.clone().unwrap_or_else(|| format!("~{}", turns.next().unwrap_or_default()));
            for (slot, position) in
                (0..).zip(&row.members).filter_map(|(slot, it)| Some((slot, (*it)?)))
            {
                entities.push((trees.nodes[position as usize].handle, row.path(&name, slot)));
            }
        }
        Written { ids, entities }
    }

    pub(super) fn place(&self, position: u32) -> (usize, u32) {
        self.places[position as usize].expect("each entity has a row")
    }

    /// What the file calls the entity at `position`.
    pub(super) fn path_of(&self, position: u32) -> String {
        let (row, slot) = self.place(position);
        let row = &self.all[row];
        row.needs_id.set(true);
        row.path(&row.id, slot)
    }

    pub(super) fn position_at(&self, path: &str) -> Option<u32> {
        self.positions[self.paths.find(path)? as usize]
    }
}

impl Row {
    pub(super) fn position(&self) -> u32 {
        self.members[0].expect("it is always there")
    }

    /// That of `slot`, if the row is called `name`.
    fn path(&self, name: &str, slot: u32) -> String {
        match self.base(slot).filter(|_| slot > 0) {
            Some(base) => format!("{name}/{}", base.member.path),
            None => name.to_owned(),
        }
    }

    /// What its prefab says of `slot`.
    pub(super) fn base(&self, slot: u32) -> Option<&Slot> {
        self.inner.as_ref().map(|it| it.slot(slot))
    }
}
