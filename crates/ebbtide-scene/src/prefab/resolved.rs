//! A prefab with all that it contains, as one flat list.

use std::borrow::Cow;
use std::sync::Arc;

use ebbtide::LinkKind;

use super::links::SlotLinks;
use crate::contents::{FileIds, Paths, handle_of_id};
use crate::error::Error;
use crate::file::{Additions, Draft, Header, Policies, TreeLinks, read_value};
use crate::make::Scene;
use crate::schema::{Cell, Member, Origin, Revision, Schema};
use crate::value::{Flaw, Value};

/// It never changes: an edit makes another.
pub(super) struct Prefab {
    pub(super) revision: Revision,
    pub(super) paths: Arc<Paths>,
    /// The root is the first.
    pub(super) slots: Vec<Slot>,
    /// The slots that are not removed, parents first.
    pub(super) order: Vec<u32>,
    /// In the order of its own file.
    pub(super) rows: Vec<OwnRow>,
    /// Of each link that any of its files names.
    pub(super) policies: Policies,
}

pub(super) struct OwnRow {
    pub(super) id: Option<String>,
    pub(super) was: Vec<String>,
    pub(super) slot: u32,
    pub(super) inner: Option<Arc<Prefab>>,
}

/// A component as its type writes it. The targets of its references are slots.
pub(super) type SharedValue = Arc<Value<'static>>;

#[derive(Clone)]
pub(super) struct Slot {
    pub(super) member: Arc<Member>,
    pub(super) is_removed: bool,
    pub(super) parent: Option<u32>,
    pub(super) is_dependency: bool,
    /// In the order that they are attached.
    pub(super) children: Vec<u32>,
    /// In seconds.
    pub(super) timer: Option<f64>,
    pub(super) has_pause: bool,
    pub(super) links: SlotLinks,
    /// Destructors and finalizers.
    pub(super) callbacks: [Arc<[String]>; 2],
    /// By column.
    pub(super) components: Vec<(u32, SharedValue)>,
}

impl Slot {
    pub(super) fn new(member: Member) -> Self {
        Self {
            member: Arc::new(member),
            is_removed: false,
            parent: None,
            is_dependency: false,
            children: Vec::new(),
            timer: None,
            has_pause: false,
            links: SlotLinks::default(),
            callbacks: Default::default(),
            components: Vec::new(),
        }
    }

    pub(super) fn component(&self, column: u32) -> Option<&SharedValue> {
        self.components.iter().find(|it| it.0 == column).map(|it| &it.1)
    }

    pub(super) fn callback_names(&self) -> impl Iterator<Item = &str> {
        self.callbacks.iter().flat_map(|it| it.iter().map(String::as_str))
    }
}

/// `value`, or a copy whose references have other targets.
pub(super) fn retargeted(value: &SharedValue, new_target: impl FnMut(u32) -> u32) -> SharedValue {
    let mut value = Arc::clone(value);
    if value.has_references() {
        Arc::make_mut(&mut value).retarget(new_target);
    }
    value
}

impl Prefab {
    pub(super) fn slot(&self, slot: u32) -> &Slot {
        &self.slots[slot as usize]
    }

    /// The slot of the entity that an origin calls `path`, unless that is removed.
    pub(super) fn find(&self, path: &str) -> Option<u32> {
        let slot = if path.is_empty() { 0 } else { self.paths.find(path)? };
        (!self.slot(slot).is_removed).then_some(slot)
    }

    pub(super) fn link_kind(&self, name: &str) -> Option<LinkKind> {
        Some(LinkKind::new(name, self.policies.0.get(name)?.policy()?))
    }

    /// `in_file` makes an error of a flaw, which only a type that cannot read what it writes has.
    pub(super) fn to_scene<C: 'static>(
        &self,
        schema: &Schema<C>,
        in_file: impl Fn(Flaw) -> Error,
    ) -> Result<Scene<C>, Error> {
        let mut draft = Draft::new(schema)?;
        for &slot in &self.order {
            let path = &self.slot(slot).member.path;
            self.add_to(&mut draft, slot)
                .map_err(|it| in_file(it.in_entity(format_args!("{path:?}"))))?;
        }
        let mut labels = Vec::from_iter(self.slots.iter().map(|it| Some(it.member.path.clone())));
        labels[0] = self.rows.iter().find(|it| it.slot == 0).and_then(|it| it.id.clone());
        let ids = FileIds { paths: Arc::clone(&self.paths), labels, is_flat: false };
        Ok(draft.finish(Some(ids)).expect("the slots are one tree"))
    }

    fn add_to<C: 'static>(&self, draft: &mut Draft<'_, C>, number: u32) -> Result<(), Flaw> {
        let (slot, contents) = (self.slot(number), &mut draft.contents);
        let resolve = &|_: &str| Err("it writes a reference as text".to_owned());
        let links = TreeLinks { resolve, slot_count: self.slots.len() as u32, is_strict: false };
        for (column, value) in &slot.components {
            let cell = read_value(&mut contents.columns, *column, value, Some(&links));
            let name = &contents.columns[*column as usize].listing().names()[0];
            contents.cells.push(cell.map_err(|it| it.in_component(name))?);
        }
        let origins = Origin::column_mut(&mut contents.columns);
        contents.cells.push(Cell { column: Origin::COLUMN, index: origins.len() as u32 });
        origins.push(Origin { root: handle_of_id(0), member: Arc::clone(&slot.member) });
        let [destructors, finalizers] =
            slot.callbacks.each_ref().map(|it| it.iter().map(Cow::from).collect());
        let (id, parent) = (Some(number.into()), slot.parent.map(u64::from));
        let header = Header {
            id,
            parent,
            dependency: slot.is_dependency,
            timer: slot.timer,
            destructors,
            finalizers,
        };
        let additions =
            Additions { paused: slot.has_pause, links: slot.links.lists(&self.policies) };
        draft.end_entity(&header, additions).map_err(Flaw::new)
    }
}
